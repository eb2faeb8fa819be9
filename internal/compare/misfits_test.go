package compare

import (
	"fmt"
	"testing"
)

func TestMisfits(t *testing.T) {
	const rows = `CREATE TABLE parent(id INTEGER PRIMARY KEY); INSERT INTO parent VALUES (1);
		CREATE TABLE old(id INTEGER PRIMARY KEY, a, b); INSERT INTO old VALUES (1, 'x', 1), (2, 'X', 1), (3, NULL, 2), (4, NULL, NULL);`
	for _, c := range []struct{ name, table, where, want string }{
		{"all fit", "(a UNIQUE, b)", "", ""},
		{"NOT NULL", "(a NOT NULL, b)", "", "[3 4] have [NULL] in [a]"},
		{"NOT NULL of chosen rows", "(a NOT NULL, b)", "b = 2", "[3] have [NULL] in [a]"},
		{"a default fills a new column", "(a, b, c NOT NULL DEFAULT 0)", "", ""},
		{"CHECK lets NULL pass", "(a, b CHECK (b < 2))", "", "[3] have [2] in [b]"},
		{"CHECK with the column's collation", "(a COLLATE NOCASE CHECK (a = 'x'), b)", "", ""},
		{"UNIQUE", "(a, b UNIQUE)", "", "[1 2] have [1] in [b]"},
		{"UNIQUE that ignores case", "(a COLLATE NOCASE, b, UNIQUE (a, b))", "", "[1 2] have [('x', 1) ('X', 1)] in [a b]"},
		{"partial index", "(a, b); CREATE UNIQUE INDEX i ON new(b) WHERE a = 'x'", "", ""},
		{"foreign key", "(a, b REFERENCES parent)", "", "[3] have [2] in [b]"},
		{"STRICT", "(a INT, b INT) STRICT", "", "[1 2] have ['x' 'X'] in [a]"},
	} {
		t.Run(c.name, func(t *testing.T) {
			conn := database(t, rows+"CREATE TABLE new"+c.table)
			s := schemaOf(t, conn)
			candidates := Candidates{From: "old", Where: c.where, Values: map[string]string{"a": "a", "b": "b"}}
			got := ""
			if m := candidates.Misfits(conn, s, s.Table("old"), s.Table("new")); m != nil {
				got = fmt.Sprint(m.Keys, " have ", m.Values, " in ", m.Columns)
				if listed, err := conn.Query(m.Query); int64(len(listed)) != m.Rows {
					t.Errorf("%s lists %d of %d rows: %v", m.Query, len(listed), m.Rows, err)
				}
			}
			if got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}
