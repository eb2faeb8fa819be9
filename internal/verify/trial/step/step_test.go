package step

import (
	"fmt"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func of(sql string) Step { return Of(layout.Statement{SQL: sql}) }

func TestFilter(t *testing.T) {
	for query, want := range map[string]string{
		"INSERT INTO n SELECT * FROM a":                                     "",
		"INSERT INTO n SELECT * FROM a JOIN b USING (x) WHERE y":            "JOIN",
		"INSERT INTO n SELECT * FROM a, b":                                  "JOIN",
		"INSERT INTO n SELECT * FROM a LEFT JOIN b USING (x) WHERE y":       "WHERE",
		"INSERT OR IGNORE INTO n SELECT * FROM a WHERE y":                   "IGNORE",
		"INSERT INTO n SELECT * FROM a WHERE true ON CONFLICT DO NOTHING":   "IGNORE",
		"INSERT INTO n SELECT x IS DISTINCT FROM y, z FROM a ORDER BY x, y": "DISTINCT",
	} {
		if got := Filter(sqltext.Tokenize(query)); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func TestRowsOfUpdate(t *testing.T) {
	with, from := RowsOfUpdate(sqltext.Tokenize("WITH w AS (SELECT 1) UPDATE OR IGNORE t AS a SET x = (SELECT 1 FROM w WHERE 1) FROM u WHERE a.k = u.k RETURNING x;"))
	if got := with.String() + " | " + from.String(); got != "WITH w AS (SELECT 1) | FROM t AS a, u WHERE a.k = u.k" {
		t.Error(got)
	}
}

func TestReachableGoesBelowWhatChanges(t *testing.T) {
	s := schema.Schema{
		{Type: "table", Name: "a", Table: "a"},
		{Type: "table", Name: "b", Table: "b", SQL: "CREATE TABLE b(x REFERENCES a)"},
		{Type: "table", Name: "c", Table: "c", SQL: "CREATE TABLE c(x REFERENCES b)"},
		{Type: "table", Name: "d", Table: "d"},
	}
	for sql, want := range map[string]string{
		"DELETE FROM a":                      "[a b c]",
		"REPLACE INTO b VALUES (1)":          "[b c]",
		"INSERT INTO d SELECT * FROM a":      "[a d]",
		"UPDATE d SET x = (SELECT 1 FROM b)": "[b d]",
	} {
		if got := fmt.Sprint(Reachable(s, []Step{of(sql)})); got != want {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
}

// FuzzClauses wants no panic on any text, and no clause that the statement does not have.
func FuzzClauses(f *testing.F) {
	f.Add("WITH w AS (SELECT 1) UPDATE OR IGNORE t SET (a, b) = (1, 2), c = d FROM u WHERE x RETURNING y")
	f.Add("INSERT INTO t SELECT DISTINCT a AS b FROM main.u GROUP BY lower(a) ON CONFLICT DO NOTHING")
	f.Add("ALTER TABLE main.t DROP COLUMN c")
	f.Add("SET")
	f.Fuzz(func(t *testing.T, sql string) {
		code := sqltext.Tokenize(sql)
		RowsOfUpdate(code)
		Filter(code)
		Deduplicates(of(sql))
		of(sql).AlteredColumn("DROP")
		if _, ok := SelectionOf(code); ok && code.Find("FROM") < 0 {
			t.Error("a selection without FROM")
		}
		if len(Assignments(code)) > 0 && code.Find("SET") < 0 || len(GroupedColumns(code)) > 0 && code.Find("BY") < 0 {
			t.Error("a clause without its keyword")
		}
	})
}
