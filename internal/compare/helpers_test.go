package compare

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// scenario is a database, a script of which the comparison is told nothing, and the lines of [describe].
type scenario struct{ name, before, script, want string }

func check(t *testing.T, scenarios []scenario) {
	t.Helper()
	ways := map[string]func(*testing.T, scenario) *Result{"Keep": throughKeep, "WithFile": throughFile}
	for _, s := range scenarios {
		for name, way := range ways {
			t.Run(s.name+"/"+name, func(t *testing.T) {
				if got := describe(way(t, s)); got != s.want {
					t.Errorf("\ngot  %s\nwant %s", got, s.want)
				}
			})
		}
	}
}

func throughKeep(t *testing.T, s scenario) *Result {
	t.Helper()
	conn := database(t, s.before)
	before, err := Keep(conn, schemaOf(t, conn), func(string) bool { return true })
	must(t, err)
	defer before.Release()
	must(t, conn.Exec(s.script))
	result, err := before.Compare(schemaOf(t, conn), nil)
	must(t, err)
	return result
}

func throughFile(t *testing.T, s scenario) *Result {
	t.Helper()
	conn := database(t, s.before)
	before := schemaOf(t, conn)
	path := filepath.Join(t.TempDir(), "before.db")
	must(t, conn.SaveAs(t.Context(), path))
	must(t, conn.Exec(s.script))
	result, err := WithFile(conn, path, before, schemaOf(t, conn), nil)
	must(t, err)
	return result
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func database(t *testing.T, script string) *sqlite.Conn {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory, nil)
	must(t, err)
	t.Cleanup(conn.Close)
	must(t, conn.Exec(script))
	return conn
}

func schemaOf(t *testing.T, conn *sqlite.Conn) schema.Schema {
	t.Helper()
	s, err := schema.Read(conn)
	must(t, err)
	return s
}

// rebuild replaces a table with one of other columns, filled by a query.
func rebuild(table, columns, query string) string {
	return fmt.Sprintf("CREATE TABLE fresh%s; INSERT INTO fresh %s; DROP TABLE %s; ALTER TABLE fresh RENAME TO %[3]s;", columns, query, table)
}

// facts are the parts of a description.
type facts []string

func (f *facts) add(holds bool, format string, args ...any) {
	if holds {
		*f = append(*f, fmt.Sprintf(format, args...))
	}
}

func describe(r *Result) string {
	var all facts
	for _, t := range r.Tables {
		name := t.Before.Name
		all.add(t.Lost > 0, "%s lost %d of %d", name, t.Lost, t.Had)
		all.add(t.Gone > t.Lost, "%s moved %d to %s", name, t.Gone-t.Lost, t.MovedTo)
		all.add(t.SequenceReset, "%s counts anew", name)
		for _, c := range t.Changed {
			all.add(true, "%s.%s %s", name, c.Before.Name, describeChange(c))
		}
		for _, d := range t.Dropped {
			all.add(d.MovedTo == "", "%s.%s dropped %d", name, d.Name, d.Rows)
			all.add(d.PartlyIn != "", "%s.%s lacks %d in %s", name, d.Name, d.Missing, d.PartlyIn)
			all.add(d.MovedTo != "", "%s.%s moved to %s", name, d.Name, d.MovedTo)
		}
	}
	for _, index := range r.Stale {
		all.add(!index.IsNew, "%s is stale", index.Name)
		all.add(index.IsNew, "%s is new and stale", index.Name)
	}
	byName := func(a, b schema.Place) int { return strings.Compare(a.String(), b.String()) }
	for _, place := range slices.SortedFunc(maps.Keys(r.Renames), byName) {
		all.add(true, "%s is now %s", place, r.Renames[place])
	}
	return strings.Join(all, "; ")
}

func describeChange(c Changed) string {
	var all facts
	all.add(c.Rows > 0, "changed %d", c.Rows)
	all.add(c.Filled > 0, "filled %d", c.Filled)
	all.add(c.Nulled > 0, "nulled %d", c.Nulled)
	all.add(c.Truncated > 0, "truncated %d", c.Truncated)
	all.add(c.Respelt > 0, "respelt %d", c.Respelt)
	all.add(c.Collapsed, "collapsed")
	all.add(c.Holds != "", "holds %s", c.Holds)
	all.add(c.MovedTo != "", "moved to %s", c.MovedTo)
	return strings.Join(all, ", ")
}
