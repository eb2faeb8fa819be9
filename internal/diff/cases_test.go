package diff

import (
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

func TestAlterOrRebuild(t *testing.T) {
	const parent = "CREATE TABLE p (id INTEGER PRIMARY KEY);"
	for _, tt := range []struct {
		old, next string
		rebuilds  bool
	}{
		{"a", "a, b", false},
		{"a", "b, a", false},
		{"a", "a, b NOT NULL DEFAULT -1 CHECK (b < 0)", false},
		{"a", "a, b DEFAULT x'00' COLLATE NOCASE", false},
		{"a", "a, b REFERENCES p ON DELETE CASCADE", false},
		{"a", "a, b AS (a + 1)", false},
		{"a, b CHECK (b > 0)", "a", false},
		{"a, b REFERENCES p", "a", false},
		{"a", "a, b AS (a + 1) STORED", true},
		{"a", "a, b DEFAULT CURRENT_TIMESTAMP", true},
		{"a", "a, b DEFAULT (1 + 1)", true},
		{"a", "a, b UNIQUE", true},
		{"a", "a, b DEFAULT 1 REFERENCES p", true},
		{"a", "b", false},
		{"a, b UNIQUE", "a", true},
		{"a", "a NOT NULL", true},
		{"a", "a DEFAULT 1", true},
		{"a", "a TEXT", true},
		{"a", "a COLLATE NOCASE", true},
		{"a", "a CHECK (a > 0)", true},
		{"a", "a REFERENCES p", true},
		{"a INT PRIMARY KEY", "a INTEGER PRIMARY KEY", true},
		{"a INTEGER PRIMARY KEY", "a INTEGER PRIMARY KEY AUTOINCREMENT", true},
	} {
		t.Run(tt.old+" to "+tt.next, func(t *testing.T) {
			db := newDatabase(t, parent+"CREATE TABLE t ("+tt.old+"); INSERT INTO p VALUES (1); INSERT INTO t (a) VALUES (1)")
			result, err := write(t, db, parent+"CREATE TABLE t ("+tt.next+")", Options{AllowDrop: true}, true)
			if err != nil {
				t.Fatal(err)
			}
			script := result.Script.String()
			if strings.Contains(script, "DROP TABLE t;") != tt.rebuilds || strings.Contains(script, "\nALTER TABLE t ") == tt.rebuilds {
				t.Errorf("rebuilds should be %t:\n%s", tt.rebuilds, script)
			}
		})
	}
}

func TestHardChanges(t *testing.T) {
	const join = "CREATE TABLE j (p REFERENCES p ON DELETE CASCADE, q REFERENCES q ON DELETE CASCADE);"
	const child = "CREATE TABLE c (p REFERENCES p ON DELETE CASCADE);"
	const chain = "CREATE TABLE t (id INTEGER PRIMARY KEY, up REFERENCES t ON DELETE CASCADE"
	for name, tt := range map[string]struct{ old, rows, next, query, want string }{
		"both parents of a child": {
			old:   "CREATE TABLE p (id PRIMARY KEY); CREATE TABLE q (id PRIMARY KEY);" + join,
			rows:  "INSERT INTO p VALUES (1); INSERT INTO q VALUES (2); INSERT INTO j VALUES (1, 2)",
			next:  "CREATE TABLE p (id PRIMARY KEY NOT NULL); CREATE TABLE q (id PRIMARY KEY NOT NULL);" + join,
			query: "SELECT * FROM j", want: "1, 2",
		},
		"an old orphan": {
			old:   "CREATE TABLE p (id PRIMARY KEY);" + child,
			rows:  "INSERT INTO c VALUES (99)",
			next:  "CREATE TABLE p (id PRIMARY KEY NOT NULL);" + child,
			query: "SELECT * FROM c", want: "99",
		},
		"a column with a NULL becomes the rowid": {
			old:   "CREATE TABLE t (k INT, v)",
			rows:  "INSERT INTO t VALUES (10, 1), (NULL, 2), (11, 3)",
			next:  "CREATE TABLE t (k INTEGER PRIMARY KEY, v)",
			query: "SELECT k FROM t ORDER BY v", want: "10; 12; 11",
		},
		"an R*Tree gains a column": {
			old:   "CREATE VIRTUAL TABLE r USING rtree(id, a, b)",
			rows:  "INSERT INTO r VALUES (5, 1, 2)",
			next:  "CREATE VIRTUAL TABLE r USING rtree(id, a, b, +c)",
			query: "SELECT id, c FROM r WHERE b = 2", want: "5, NULL",
		},
		"FTS4 gets another tokenizer": {
			old:   "CREATE VIRTUAL TABLE f USING fts4(a)",
			rows:  "INSERT INTO f (docid, a) VALUES (7, 'running')",
			next:  "CREATE VIRTUAL TABLE f USING fts4(a, tokenize=porter)",
			query: "SELECT docid FROM f WHERE a MATCH 'run'", want: "7",
		},
		"a trigger that must go on firing last": {
			old:   "CREATE TABLE t (a); CREATE TRIGGER x AFTER INSERT ON t BEGIN SELECT 1; END; CREATE TRIGGER y AFTER INSERT ON t BEGIN SELECT 2; END",
			next:  "CREATE TABLE t (a); CREATE TRIGGER x AFTER INSERT ON t BEGIN SELECT 3; END; CREATE TRIGGER y AFTER INSERT ON t BEGIN SELECT 2; END",
			query: "SELECT name FROM sqlite_master WHERE type = 'trigger' ORDER BY rowid", want: "x; y",
		},
		"a cascade deeper than SQLite follows": {
			old:   chain + ")",
			rows:  "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 1500) INSERT INTO t SELECT i, nullif(i - 1, 0) FROM n",
			next:  chain + ", CHECK (id > 0))",
			query: "SELECT count(up) FROM t", want: "1499",
		},
	} {
		t.Run(name, func(t *testing.T) {
			db := newDatabase(t, tt.old+";"+tt.rows)
			result, err := write(t, db, tt.next, Options{}, false)
			if err != nil {
				t.Fatal(err)
			}
			db.must("PRAGMA foreign_keys = ON; %s", result.Script)
			if got := strings.Join(db.list(tt.query), "; "); got != tt.want {
				t.Errorf("got %s, want %s", got, tt.want)
			}
		})
	}
}

func TestRowsThatDoNotFitAreNamed(t *testing.T) {
	const old = `CREATE TABLE p (k INT UNIQUE); CREATE TABLE t (id INTEGER PRIMARY KEY, a, b REFERENCES p (k));
		INSERT INTO p VALUES (1), (NULL); INSERT INTO t VALUES (1, 1, 1), (2, NULL, '01'), (3, 7, NULL), (4, 7, NULL)`
	for next, want := range map[string]string{
		"INT UNIQUE; a NOT NULL":               "2",
		"INT UNIQUE; a UNIQUE":                 "3, 4",
		"INT UNIQUE; a CHECK (a > 1)":          "1",
		"INT UNIQUE; a REFERENCES p (k)":       "3, 4",
		"INT UNIQUE; a, g AS (a + 1) NOT NULL": "2",
		"INT UNIQUE; a, c DEFAULT 5 UNIQUE":    "1, 2, 3",
		"TEXT UNIQUE; a":                       "2",
	} {
		t.Run(next, func(t *testing.T) {
			key, columns, _ := strings.Cut(next, ";")
			to := "CREATE TABLE p (k " + key + "); CREATE TABLE t (id INTEGER PRIMARY KEY, " + columns + ", b REFERENCES p (k))"
			_, err := write(t, newDatabase(t, old), to, Options{}, false)
			if err == nil || !strings.Contains(fault.From(err).Detail, "with id "+want+"\n") {
				t.Errorf("got %v, want the rows %s", err, want)
			}
		})
	}
}
