package schema

import (
	"strings"
	"testing"
)

func diagram(t *testing.T, script string) string {
	t.Helper()
	s := schemaOf(t, script)
	return Mermaid(s, s)
}

func TestMermaidRelations(t *testing.T) {
	const parent = "CREATE TABLE P(a, b, PRIMARY KEY(a, b));"
	for _, c := range []struct{ name, child, want string }{
		{"optional", "(x REFERENCES P)", `"P" |o--o{ "c" : "x"`},
		{"required, in another case", "(x NOT NULL, FOREIGN KEY(X) REFERENCES p)", `"P" ||--o{ "c" : "x"`},
		{"unique", "(x UNIQUE REFERENCES P)", `"P" |o--o| "c" : "x"`},
		{"rowid", "(x INTEGER PRIMARY KEY REFERENCES P)", `"P" ||--o| "c" : "x"`},
		{"part of a key", "(x REFERENCES P, y, PRIMARY KEY(x, y)) WITHOUT ROWID", `"P" ||--o{ "c" : "x"`},
		{"composite", "(x NOT NULL, y UNIQUE, FOREIGN KEY(x, y) REFERENCES P)", `"P" |o--o| "c" : "x, y"`},
		{"unique index", "(x REFERENCES P); CREATE UNIQUE INDEX i ON c(x)", `"P" |o--o| "c" : "x"`},
		{"partial index", "(x REFERENCES P, y); CREATE UNIQUE INDEX i ON c(x) WHERE y", `"P" |o--o{ "c" : "x"`},
		{"expression index", "(x REFERENCES P); CREATE UNIQUE INDEX i ON c(nullif(x, 0))", `"P" |o--o{ "c" : "x"`},
		{"self", "(x REFERENCES c)", `"c" |o--o{ "c" : "x"`},
		{"missing parent", "(x REFERENCES Gone)", `"gone (missing)" |o--o{ "c" : "x"`},
	} {
		t.Run(c.name, func(t *testing.T) {
			if got := diagram(t, parent+"CREATE TABLE c"+c.child); !strings.HasSuffix(got, "    "+c.want+"\n") {
				t.Errorf("want %s in:\n%s", c.want, got)
			}
		})
	}
}

func TestMermaidShowsTablesAndKeysOnly(t *testing.T) {
	got := diagram(t, `
		CREATE VIRTUAL TABLE search USING fts5(body);
		CREATE TABLE Log(line);
		CREATE VIEW v AS SELECT 1;
		CREATE TABLE a(id INTEGER PRIMARY KEY AUTOINCREMENT, pk UNIQUE, "unit price" DECIMAL(9, 2) UNIQUE, x, y, UNIQUE(x, y));`)
	const want = `erDiagram
    direction LR
    "a" {
        INTEGER id PK
        ANY _pk UK "pk"
        NUMERIC unit_price UK "unit price"
    }
    "Log"
    "search"
`
	if got != want {
		t.Error(TextDiff("diagram", want, got))
	}
}

func TestMermaidKeepsNamesApart(t *testing.T) {
	seen := map[string]string{}
	for _, name := range []string{"", "(no name)", " ", "\u00a0", "a b", "a  b", "a_b", "a\nb", `a\nb`, `"`, "#34;", "\xff", "\xfe", "\ufffd"} {
		text := mermaidText(name)
		if other, ok := seen[text]; ok {
			t.Errorf("%q and %q are both %s", name, other, text)
		}
		seen[text] = name
	}
}
