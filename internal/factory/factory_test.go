package factory

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

func setUp(t *testing.T, script string) (*Factory, func(query string) string) {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory+"?_fk=1", nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	if err := conn.Exec(script); err != nil {
		t.Fatal(err)
	}
	f, err := New(conn)
	if err != nil {
		t.Fatal(err)
	}
	return f, func(query string) string {
		rows, err := conn.Query(query)
		if err != nil {
			t.Fatal(err)
		}
		return fmt.Sprint(rows)
	}
}

var schemas = map[string]string{
	"required and unique": "CREATE TABLE t(id TEXT PRIMARY KEY, a INT NOT NULL UNIQUE, b BLOB NOT NULL UNIQUE, c REAL NOT NULL, d DATETIME NOT NULL UNIQUE, e NOT NULL)",
	"a unique default":    "CREATE TABLE t(a TEXT NOT NULL DEFAULT 'x' UNIQUE)",
	"odd names":           `CREATE TABLE t("a ""b" TEXT NOT NULL CHECK ("a ""b" <> ''), [order] INT NOT NULL, rowid TEXT NOT NULL)`,
	"lists and ranges":    "CREATE TABLE t(a TEXT NOT NULL CHECK (a IN ('x', 'y')), b INT NOT NULL UNIQUE CHECK (b BETWEEN 100 AND 200), c REAL NOT NULL CHECK (c > 0 AND c < 1), d INT NOT NULL CHECK (d < -5))",
	"lengths and patterns": `CREATE TABLE t(a TEXT NOT NULL UNIQUE CHECK (length(a) = 3 AND a = upper(a)), b TEXT NOT NULL UNIQUE CHECK (b GLOB '[A-Z][A-Z]-[0-9][0-9]'),
		c TEXT NOT NULL CHECK (c LIKE '%_@_%.__%'), d BLOB NOT NULL CHECK (length(d) = 32), e TEXT NOT NULL CHECK (length(e) >= 40))`,
	"json and dates": "CREATE TABLE t(a TEXT NOT NULL CHECK (json_valid(a)), b TEXT NOT NULL CHECK (b IS date(b)), c TEXT NOT NULL CHECK (json_type(c) = 'array'))",
	"tied columns": `CREATE TABLE t(lo INT NOT NULL, hi INT NOT NULL, kind TEXT NOT NULL, x TEXT, y TEXT, CHECK (hi > lo),
		CHECK (kind = 'a' AND x IS NOT NULL AND y IS NULL OR kind = 'b' AND y IS NOT NULL AND x IS NULL))`,
	"generated":         "CREATE TABLE t(doc TEXT NOT NULL, kind TEXT NOT NULL AS (json_extract(doc, '$.kind')))",
	"an index on json":  "CREATE TABLE t(doc TEXT NOT NULL); CREATE INDEX i ON t(json_extract(doc, '$.a'))",
	"strict":            "CREATE TABLE t(a INTEGER NOT NULL, b TEXT NOT NULL, c ANY NOT NULL, d BLOB NOT NULL, PRIMARY KEY (a, b)) STRICT, WITHOUT ROWID",
	"one to one":        "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t(id INTEGER PRIMARY KEY REFERENCES p)",
	"a join table":      "CREATE TABLE p(id TEXT PRIMARY KEY); CREATE TABLE t(a NOT NULL REFERENCES p, b NOT NULL REFERENCES p, PRIMARY KEY (a, b), CHECK (a <> b))",
	"either parent":     "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t(a REFERENCES p, b REFERENCES p, CHECK ((a IS NULL) <> (b IS NULL)))",
	"a nullable target": "CREATE TABLE p(code TEXT UNIQUE); CREATE TABLE t(code NOT NULL REFERENCES p(code))",
	"a default parent":  "CREATE TABLE p(code TEXT PRIMARY KEY); CREATE TABLE t(code TEXT NOT NULL DEFAULT 'new' REFERENCES p)",
	"fixed parents":     "CREATE TABLE p(code TEXT PRIMARY KEY CHECK (code IN ('a'))); INSERT INTO p VALUES ('a'); CREATE TABLE t(code NOT NULL REFERENCES p)",
	"shared key columns": `CREATE TABLE org(id INTEGER PRIMARY KEY); CREATE TABLE p(org NOT NULL REFERENCES org, n INT NOT NULL, PRIMARY KEY (org, n));
		CREATE TABLE t(org NOT NULL REFERENCES org, n NOT NULL, FOREIGN KEY (org, n) REFERENCES p)`,
	"itself":             "CREATE TABLE t(id INTEGER PRIMARY KEY, boss NOT NULL REFERENCES t)",
	"a cycle":            "CREATE TABLE p(id INTEGER PRIMARY KEY, t NOT NULL REFERENCES t); CREATE TABLE t(id TEXT PRIMARY KEY, p NOT NULL REFERENCES p)",
	"gaps":               "CREATE TABLE t(n INT NOT NULL UNIQUE); INSERT INTO t WITH r(n) AS (SELECT 41 UNION ALL SELECT n + 1 FROM r WHERE n < 80) SELECT n FROM r",
	"a moved key":        "CREATE TABLE t(k TEXT PRIMARY KEY) WITHOUT ROWID; CREATE TRIGGER m AFTER INSERT ON t BEGIN UPDATE t SET k = '#' || k WHERE k = NEW.k; END",
	"made by its parent": "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t(p NOT NULL UNIQUE REFERENCES p); CREATE TRIGGER m AFTER INSERT ON p BEGIN INSERT INTO t VALUES (NEW.id); END",
	"a future date":      "CREATE TABLE t(ends TEXT NOT NULL CHECK (ends > '2100'), doc TEXT NOT NULL CHECK (doc ->> 'n2' NOT NULL), b BLOB NOT NULL CHECK (json_valid(b, 8)))",
	"virtual":            "CREATE VIRTUAL TABLE t USING fts4(body)",
}

func TestRowsAreValid(t *testing.T) {
	for name, script := range schemas {
		for way, add := range map[string]func(*Factory) error{
			"Fill": func(f *Factory) error { return f.Fill("t") },
			"Insert": func(f *Factory) (err error) {
				for i := 0; i < 12 && err == nil; i++ {
					_, err = f.Insert("t", nil)
				}
				return err
			},
		} {
			t.Run(name+"/"+way, func(t *testing.T) {
				f, ask := setUp(t, script)
				if err := add(f); err != nil {
					t.Fatal(err)
				}
				if got := ask("SELECT count(*) >= 4 FROM t") + ask("PRAGMA foreign_key_check"); got != "[[1]][]" {
					t.Errorf("%s in %s", got, ask("SELECT * FROM t"))
				}
			})
		}
	}
}

func TestInsertReturnsTheRowAsStored(t *testing.T) {
	f, ask := setUp(t, `CREATE TABLE org(id INTEGER PRIMARY KEY); CREATE TABLE team(id INTEGER PRIMARY KEY, org NOT NULL REFERENCES org);
		CREATE TABLE t(id INTEGER PRIMARY KEY, org NOT NULL REFERENCES org, team NOT NULL REFERENCES team, coach REFERENCES team,
			n INT, state DEFAULT 'new', twice AS (2 * n), seen);
		CREATE TRIGGER mark AFTER INSERT ON t BEGIN UPDATE t SET seen = 1 WHERE id = NEW.id; END`)
	row, err := f.Insert("T", Values{"N": "21"})
	if want := "map[coach:<nil> id:1 n:21 org:1 seen:1 state:new team:1 twice:42]"; err != nil || fmt.Sprint(row) != want {
		t.Errorf("got %v, %v\nwant %s", row, err, want)
	}
	if got := ask("SELECT count(*) FROM org"); got != "[[1]]" {
		t.Errorf("the row and its team are in %s organisations", got)
	}
	if _, err := f.Insert("t", Values{"team": 70}); err != nil || ask("SELECT id FROM team") != "[[1] [70]]" {
		t.Errorf("a named parent was not made: %v", err)
	}
}

func TestFillLeavesSomeNulls(t *testing.T) {
	f, ask := setUp(t, "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t(a DEFAULT 1, p REFERENCES p)")
	if err := f.Fill("t"); err != nil || ask("SELECT count(*), count(DISTINCT a), count(DISTINCT p) FROM t") != "[[4 3 2]]" {
		t.Errorf("%v: %s", err, ask("SELECT * FROM t"))
	}
}

func TestObstaclesAreNamedAndLeaveNothing(t *testing.T) {
	for want, c := range map[string]struct {
		columns string
		given   Values
	}{
		"CHECK (a > 5 AND a < 3)":       {"a INT NOT NULL CHECK (a > 5 AND a < 3)", nil},
		"CHECK (a > 5)":                 {"a INT CHECK (a > 5)", Values{"a": 1}},
		`no column "nope"`:              {"a", Values{"nope": 1}},
		"NOT NULL constraint failed: t": {"a NOT NULL", Values{"a": nil}},
		"no such table: gone":           {"a NOT NULL REFERENCES gone", nil},
	} {
		f, ask := setUp(t, "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t(p NOT NULL REFERENCES p, "+c.columns+")")
		if _, err := f.Insert("t", c.given); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
		if got := ask("SELECT * FROM p"); got != "[]" {
			t.Errorf("%s: parents were left: %s", want, got)
		}
	}
}

func TestGivenValuesAreJudgedAsStored(t *testing.T) {
	for column, value := range map[string]any{
		"INT CHECK (v < 10)":                      "7",
		"TEXT CHECK (v = '7')":                    7,
		"REAL CHECK (v / 2 = 3.5)":                7,
		"NUMERIC CHECK (typeof(v) = 'integer')":   7.0,
		"TEXT COLLATE NOCASE CHECK (v = 'seven')": "SEVEN",
		"INT CHECK (v = 7)":                       sql.NullInt64{Int64: 7, Valid: true},
	} {
		f, _ := setUp(t, "CREATE TABLE t(v "+column+")")
		if _, err := f.Insert("t", Values{"v": value}); err != nil {
			t.Errorf("%s: %v", column, err)
		}
	}
}

func TestTypedNullsMakeNoParents(t *testing.T) {
	f, ask := setUp(t, "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t(p REFERENCES p)")
	for _, null := range []any{sql.NullTime{}, (*string)(nil), []byte(nil)} {
		if _, err := f.Insert("t", Values{"p": null}); err != nil || ask("SELECT * FROM p") != "[]" {
			t.Errorf("%#v: %v, %s", null, err, ask("SELECT * FROM p"))
		}
	}
}

func TestMadeUpValuesReplaceNoRow(t *testing.T) {
	f, ask := setUp(t, "CREATE TABLE t(n INT NOT NULL UNIQUE ON CONFLICT REPLACE, mark); INSERT INTO t VALUES (2, 'old')")
	if _, err := f.Insert("t", nil); err != nil || ask("SELECT count(*), max(mark) FROM t") != "[[2 old]]" {
		t.Errorf("%v: %s", err, ask("SELECT * FROM t"))
	}
}

func TestACycleLeavesKeysImmediate(t *testing.T) {
	f, ask := setUp(t, schemas["a cycle"]+"; BEGIN")
	if _, err := f.Insert("t", nil); err != nil || ask("PRAGMA defer_foreign_keys") != "[[0]]" {
		t.Errorf("%v, or keys are still deferred", err)
	}
}
