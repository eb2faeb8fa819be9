package step

import (
	"fmt"
	"maps"
	"slices"
	"testing"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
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
		if got := of(query).Filter(); got != want {
			t.Errorf("%s: got %q, want %q", query, got, want)
		}
	}
}

func TestAssignmentsEndBeforeFrom(t *testing.T) {
	s := of("WITH w AS (SELECT 1) UPDATE OR IGNORE t AS a SET x = (SELECT 1 FROM w WHERE 1) FROM u WHERE a.k = u.k RETURNING x;")
	if got := s.Target + ": " + s.Assignments()["x"].SQL; got != "t: (SELECT 1 FROM w WHERE 1)" {
		t.Error(got)
	}
}

func TestReachGoesBelowWhatChanges(t *testing.T) {
	s := schema.Schema{
		{Type: "table", Name: "a", Table: "a"},
		{Type: "table", Name: "b", Table: "b", SQL: "CREATE TABLE b(x REFERENCES a ON DELETE CASCADE)"},
		{Type: "table", Name: "c", Table: "c", SQL: "CREATE TABLE c(x REFERENCES b)"},
		{Type: "table", Name: "out_of_reach", Table: "out_of_reach", SQL: "CREATE TABLE out_of_reach(x REFERENCES c)"},
		{Type: "table", Name: "d", Table: "d"},
	}
	for sql, want := range map[string]string{
		"DELETE FROM a":                      "[a b c]",
		"REPLACE INTO b VALUES (1)":          "[b c]",
		"INSERT INTO d SELECT * FROM a":      "[a d]",
		"UPDATE d SET x = (SELECT 1 FROM b)": "[b d]",
	} {
		named := ReachOf(s, []Step{of(sql)}).Named
		maps.DeleteFunc(named, func(name string, is bool) bool { return !is || s.Table(name) == nil })
		if got := fmt.Sprint(slices.Sorted(maps.Keys(named))); got != want {
			t.Errorf("%s: got %s, want %s", sql, got, want)
		}
	}
}

// FuzzClauses wants no panic on any text, and no clause that the statement does not have.
func FuzzClauses(f *testing.F) {
	f.Add("WITH w AS (SELECT 1) UPDATE OR IGNORE t SET (a, b) = (1, 2), c = d FROM u WHERE x RETURNING y")
	f.Add("INSERT INTO t SELECT DISTINCT a AS b FROM main.u GROUP BY lower(a) ON CONFLICT DO NOTHING")
	f.Add("ALTER TABLE main.t DROP COLUMN c")
	f.Add("ALTER TABLE t RENAME a TO b")
	f.Add("ALTER TABLE t RENAME TO u")
	f.Add("INSERT INTO t(a, b) SELECT *, c FROM (SELECT a + 1 AS c FROM t)")
	f.Add("WITH w AS (SELECT 1 AS a) INSERT INTO t VALUES (1, 2)")
	f.Add("DELETE FROM t WHERE a NOT IN (SELECT min(a) OVER (PARTITION BY b) FROM t)")
	f.Add("SET")
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		f.Fatal(err)
	}
	f.Cleanup(conn.Close)
	if err := conn.Exec("CREATE TABLE t(a, b)"); err != nil {
		f.Fatal(err)
	}
	tables, err := schema.Read(conn)
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, sql string) {
		s := of(sql)
		readValues(s, conn)
		readEffects(s, tables)
		if s.Source() != "" && !s.Has("FROM") {
			t.Error("a source without FROM")
		}
		if len(s.Assignments()) > 0 && !s.Has("SET") || len(s.Grouped()) > 0 && !s.Has("BY") {
			t.Error("a clause without its keyword")
		}
	})
}

func readValues(s Step, conn *sqlite.Conn) {
	s.Listed()
	for _, value := range s.Assignments() {
		value.Names()
	}
	for _, value := range s.Values(conn) {
		value.Names()
		if s.Query() != nil {
			s.Behind(value)
		}
	}
}

func readEffects(s Step, tables schema.Schema) {
	s.Filter()
	s.Tables()
	s.MayLoop()
	s.Altered(ast.AlterAddColumn)
	s.Altered(ast.AlterDropColumn)
	s.Altered(ast.AlterRenameColumn)
	Deduplicates(s)
	ReachOf(tables, []Step{s})
	Renames(tables, []Step{s})
}
