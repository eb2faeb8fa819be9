package schema

import (
	"fmt"
	"slices"
	"testing"
)

func schemaOf(t *testing.T, sql string) Schema {
	t.Helper()
	_, s := database(t, sql)
	return s
}

func TestChanges(t *testing.T) {
	const parent = "CREATE TABLE p(id INTEGER PRIMARY KEY);"
	for _, c := range []struct {
		name, before, after string
		want                []string
	}{
		{
			name:   "another spelling is no change",
			before: parent + "CREATE TABLE a(x VARCHAR(9) UNIQUE, y INT REFERENCES p CHECK (y > 0)); CREATE INDEX i ON a(x);",
			after:  parent + `CREATE TABLE "A"("Y" integer, x text, UNIQUE (x), CHECK ("y">0), FOREIGN KEY (y) REFERENCES p(id)); CREATE INDEX "i" ON "A" (x ASC);`,
		},
		{
			name:   "columns",
			before: "CREATE TABLE a(x TEXT, y TEXT);",
			after:  "CREATE TABLE a(x TEXT NOT NULL, Seen DATETIME);",
			want:   []string{"changed column a x: TEXT NOT NULL; was TEXT", "added column a Seen: DATETIME", "dropped column a y: TEXT"},
		},
		{
			name:   "a whole table is one change",
			before: "CREATE TABLE a(x);",
			after:  parent + "CREATE VIRTUAL TABLE s USING fts5(body);",
			want:   []string{"dropped table a a: x", "added table p p: id INTEGER, PRIMARY KEY (id)", "added table s s: virtual using fts5(body)"},
		},
		{
			name:   "constraints",
			before: parent + "CREATE TABLE a(x REFERENCES p, y UNIQUE);",
			after:  parent + "CREATE TABLE a(x REFERENCES p ON DELETE CASCADE, y);",
			want: []string{
				"changed constraint a FOREIGN KEY (x): FOREIGN KEY (x) REFERENCES p (id) ON DELETE CASCADE; was FOREIGN KEY (x) REFERENCES p (id)",
				"dropped constraint a UNIQUE (y): UNIQUE (y)",
			},
		},
		{
			name:   "a key that no longer numbers rows",
			before: parent,
			after:  "CREATE TABLE p(id BIGINT PRIMARY KEY);",
			want:   []string{"changed column p id: BIGINT; was INTEGER (the rowid)"},
		},
		{
			name:   "indexes and views",
			before: "CREATE TABLE a(x); CREATE INDEX i ON a(x); CREATE VIEW v AS SELECT x FROM a;",
			after:  "CREATE TABLE a(x); CREATE UNIQUE INDEX i ON a(x);",
			want:   []string{"changed index a i: unique on a(x); was on a(x)", "dropped view v v: as select x from a"},
		},
	} {
		t.Run(c.name, func(t *testing.T) {
			var got []string
			for _, c := range Diff(schemaOf(t, c.before), schemaOf(t, c.after)) {
				got = append(got, fmt.Sprintf("%s %s %s %s: %s", c.Change, c.Type, c.Table, c.Name, c.Detail))
			}
			if !slices.Equal(got, c.want) {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestDiffSeesAllOfTheModel(t *testing.T) {
	const table = "CREATE TABLE t"
	const index = table + "(a, b); CREATE INDEX i ON t"
	for _, c := range []struct {
		name, form, before, after string
		differs                   bool
	}{
		{"collation of a column", table + "(a %s)", "", "COLLATE NOCASE", true},
		{"collation in a key", table + "(a, PRIMARY KEY (a %s))", "", "COLLATE NOCASE", true},
		{"collation in a key that the column has", table + "(a COLLATE NOCASE, UNIQUE (a %s))", "", "COLLATE nocase", false},
		{"collation in an index", index + "(a %s)", "", "COLLATE NOCASE", true},
		{"conflict clause of a key", table + "(a UNIQUE %s)", "", "ON CONFLICT REPLACE", true},
		{"conflict clause of NOT NULL", table + "(a NOT NULL %s)", "", "ON CONFLICT IGNORE", true},
		{"default conflict clause", table + "(a UNIQUE %s)", "", "ON CONFLICT ABORT", false},
		{"order in a key", table + "(a, b, PRIMARY KEY (%s))", "a, b", "b, a", true},
		{"order in an index", index + "(%s)", "a, b", "b, a", true},
		{"direction in a key", table + "(a, UNIQUE (a %s))", "ASC", "DESC", true},
		{"direction in an index", index + "(a %s)", "", "DESC", true},
		{"condition of an index", index + "(a) WHERE b = %s", "'x'", "'X'", true},
		{"generated expression", table + "(a, b AS (%s))", "a + 1", "a + 2", true},
		{"generated and stored", table + "(a, b AS (a) %s)", "VIRTUAL", "STORED", true},
		{"generated in more words", table + "(a, b %s AS (a))", "", "GENERATED ALWAYS", false},
		{"action on update", table + "(a REFERENCES p %s)", "ON DELETE CASCADE", "ON UPDATE CASCADE", true},
		{"default action", table + "(a REFERENCES p %s)", "", "ON DELETE NO ACTION", false},
		{"deferral", table + "(a REFERENCES p %s)", "", "DEFERRABLE INITIALLY DEFERRED", true},
		{"deferral that defers nothing", table + "(a REFERENCES p %s)", "", "DEFERRABLE", false},
		{"rowid", table + "(a INTEGER %s)", "PRIMARY KEY DESC", ", PRIMARY KEY (a DESC)", true},
		{"AUTOINCREMENT", table + "(a INTEGER PRIMARY KEY %s)", "", "AUTOINCREMENT", true},
		{"WITHOUT ROWID", table + "(a TEXT NOT NULL PRIMARY KEY) %s", "", "WITHOUT ROWID", true},
		{"STRICT", table + "(a TEXT) %s", "", "STRICT", true},
		{"case of a default", table + "(a DEFAULT %s)", `"new"`, `"NEW"`, true},
		{"option of a virtual table", "CREATE VIRTUAL TABLE s USING fts5(a %s)", "", ", tokenize = porter", true},
		{"quotes in a virtual table", "CREATE VIRTUAL TABLE s USING fts5(%s)", "a", `"a"`, false},
		{"requoted text in a CHECK", table + "(a CHECK (a <> %s))", `"New"`, "'New'", false},
		{"requoted text in a view", table + "(a); CREATE VIEW v AS SELECT %s FROM t", `"New"`, "'New'", false},
		{"a column that becomes text", table + "(a, b CHECK (b <> %s))", `"a"`, "'a'", true},
	} {
		t.Run(c.name, func(t *testing.T) {
			before := schemaOf(t, fmt.Sprintf(c.form, c.before))
			after := schemaOf(t, fmt.Sprintf(c.form, c.after))
			for _, changes := range []Changes{Diff(before, after), Diff(after, before)} {
				if len(changes) > 0 != c.differs {
					t.Errorf("got %q", changes)
				}
			}
		})
	}
}
