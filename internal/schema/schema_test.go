package schema

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func database(t *testing.T, script string) (*sqlite.Conn, Schema) {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	if err := conn.Exec(script); err != nil {
		t.Fatalf("%v in:\n%s", err, script)
	}
	s, err := Read(conn)
	if err != nil {
		t.Fatal(err)
	}
	return conn, s
}

func dump(t *testing.T, conn *sqlite.Conn) string {
	t.Helper()
	text, err := Dump(conn, DumpOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return text
}

// generate builds a random schema on conn, with the names and endings that trip dumps.
func generate(rng *rand.Rand, conn *sqlite.Conn) {
	pick := func(options ...string) string { return options[rng.IntN(len(options))] }
	name := func() string {
		return sqltext.Ident(pick("a", "B", "order", "sqlite1", "x y", `q"t`, "é;", "docs", "docs_notes", "--", "it's", "a\r\nb") + pick("", "", "2", "_data"))
	}
	const defensive = 1010 // or a shadow table could be dropped
	conn.Set(defensive, true)
	tables := []string{name()}
	for range 40 {
		fresh, old := name(), pick(tables...)
		statement := pick(
			"CREATE TABLE "+fresh+pick("(id INTEGER PRIMARY KEY AUTOINCREMENT, x)", "(id, x DEFAULT ';\r\n' /* ; */ UNIQUE)",
				"(id TEXT PRIMARY KEY, x INT REFERENCES "+old+") STRICT, WITHOUT ROWID", " AS SELECT 1 AS id, 2 AS x", "(id,\r\n x AS (id + 1) -- why\r\n)"),
			"CREATE VIRTUAL TABLE "+fresh+pick(" USING fts4(id, x)", " USING fts5(id, x)", " USING rtree(id, x, y)"),
			"CREATE "+pick("", "UNIQUE ")+"INDEX "+fresh+" ON "+old+pick("(x)", "(x DESC) WHERE id > 0"),
			"CREATE VIEW "+fresh+" AS SELECT id, x FROM "+pick(old, "(SELECT * FROM "+old+")", "main."+old),
			"CREATE TRIGGER "+fresh+pick(" AFTER", " BEFORE", " INSTEAD OF")+" INSERT ON "+old+" BEGIN SELECT CASE 1 WHEN 1 THEN ';' END; END",
			"ALTER TABLE "+old+pick(" RENAME TO "+fresh, " ADD COLUMN "+fresh+" TEXT"),
			pick("ANALYZE", "PRAGMA user_version = 3", "PRAGMA application_id = -2", "DROP TABLE "+old),
		) + pick("", ";", " -- end", " /* open", "\n")
		if conn.Exec(statement) == nil { // SQLite's refusal only makes the schema smaller
			tables = append(tables, fresh)
		}
	}
}

func TestAnySchemaDumpsLoadsAndDumpsTheSame(t *testing.T) {
	objects := 0
	for seed := range uint64(150) {
		original, _ := database(t, "")
		generate(rand.New(rand.NewPCG(seed, 1)), original)
		first := dump(t, original)
		loaded, is := database(t, first)
		if second := dump(t, loaded); second != first {
			t.Fatalf("seed %d:\n%s", seed, TextDiff("first", first, second))
		}
		was, err := Read(original)
		if err != nil || len(was) != len(is) {
			t.Fatalf("seed %d: %d objects became %d (%v)\n%s", seed, len(was), len(is), err, first)
		}
		objects += len(is)
	}
	if objects < 1000 {
		t.Errorf("the generator made only %d objects", objects)
	}
}

func TestDumpOrder(t *testing.T) {
	conn, _ := database(t, `CREATE TABLE b(x); CREATE TABLE a(x); CREATE INDEX z ON a(x);
		CREATE VIEW w AS SELECT * FROM a; CREATE VIEW v AS SELECT * FROM w;
		CREATE TRIGGER second AFTER INSERT ON b BEGIN SELECT 1; END;
		CREATE TRIGGER later AFTER INSERT ON a BEGIN SELECT 1; END; CREATE TRIGGER early AFTER INSERT ON a BEGIN SELECT 1; END;`)
	var names []string
	for _, st := range sqltext.Split(dump(t, conn), 1) {
		names = append(names, sqltext.Head(st.SQL, 3)[2].Text)
	}
	if got := strings.Join(names, " "); got != "a z b w v later early second" {
		t.Error(got)
	}
}

func TestChangesAsLines(t *testing.T) {
	const base = `CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE a(x VARCHAR(9) NOT NULL DEFAULT 'v' CHECK (x <> ''), p INT REFERENCES p);
		CREATE INDEX i ON a(x);`
	for name, c := range map[string]struct{ other, want string }{
		"wording is no difference": {`CREATE TABLE "P"([id] integer NOT NULL, PRIMARY KEY (id));
			CREATE TABLE "a"(p INTEGER, "x" text not null default ('v'), check("a"."x"<>''), FOREIGN KEY (p) REFERENCES "p"(id)); create index "i" on "a" ("x" asc);`, ""},
		"a column":     {base + "ALTER TABLE a ADD y TEXT", "+ column a.y TEXT"},
		"a table":      {base + "CREATE TABLE b(x)", "+ table b: x"},
		"an index":     {strings.Replace(base, "INDEX", "UNIQUE INDEX", 1), "- index i: on a(x)\n+ index i: unique on a(x)"},
		"a constraint": {strings.Replace(base, " NOT NULL", "", 1), "- column a.x VARCHAR(9) NOT NULL DEFAULT 'v'\n+ column a.x VARCHAR(9) DEFAULT 'v'"},
		"an action":    {strings.Replace(base, "REFERENCES p", "REFERENCES p ON DELETE CASCADE", 1), "- a: FOREIGN KEY (p) REFERENCES p (id)\n+ a: FOREIGN KEY (p) REFERENCES p (id) ON DELETE CASCADE"},
	} {
		t.Run(name, func(t *testing.T) {
			if got := Diff(schemaOf(t, base), schemaOf(t, c.other)).String(); got != c.want {
				t.Errorf("got %s\nwant %s", got, c.want)
			}
		})
	}
}
