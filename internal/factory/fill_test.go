package factory

import (
	"fmt"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// counter counts the statements that go through it.
type counter struct {
	sqlite.Querier
	statements int
}

func (c *counter) Query(statement string, args ...any) ([]sqlite.Row, error) {
	c.statements++
	return c.Querier.Query(statement, args...)
}

func countStatements(f *Factory) *counter {
	c := &counter{Querier: f.q}
	f.q = c
	return c
}

func refusing(table string) string {
	return fmt.Sprintf("CREATE TRIGGER guard_%s BEFORE INSERT ON %[1]s BEGIN SELECT RAISE(ABORT, 'no'); END;", table)
}

func TestARefusalIsNotRepeatedForEachLinkOfAChain(t *testing.T) {
	script := "CREATE TABLE t0(id INTEGER PRIMARY KEY);" + refusing("t0")
	for n := 1; n <= 6; n++ {
		script += fmt.Sprintf("CREATE TABLE t%d(id INTEGER PRIMARY KEY, p NOT NULL REFERENCES t%d);", n, n-1)
	}
	f, _ := setUp(t, script)
	count := countStatements(f)
	if err := f.Fill("t6"); err == nil || !strings.Contains(err.Error(), "its parent in t0: no") {
		t.Errorf("got %v", err)
	}
	if count.statements > 500 {
		t.Errorf("%d statements", count.statements)
	}
}

func TestLimitsBoundTheWorkOnAllTables(t *testing.T) {
	f, ask := setUp(t, "CREATE TABLE hard(a); CREATE TABLE easy(a NOT NULL CHECK (a IN ('x', 'y')));"+refusing("hard"))
	f.Limits = NewLimits(t.Context())
	count := countStatements(f)
	costOfFailing := func() int {
		before := count.statements
		if f.Fill("hard") == nil {
			t.Fatal("the trigger let a row in")
		}
		return count.statements - before
	}
	first := costOfFailing()
	for range maxWork / failureWork {
		costOfFailing()
	}
	const lookups = 1 // each Fill ends by asking whether the table has rows
	if last := costOfFailing(); (last-lookups)*variedAttempts > first-lookups {
		t.Errorf("%d statements at first, and still %d", first, last)
	}
	if err := f.Fill("easy"); err != nil || ask("SELECT count(*) FROM easy") != "[[4]]" {
		t.Errorf("%v: %s", err, ask("SELECT * FROM easy"))
	}
}

func TestSharedLimitsChangeNoRows(t *testing.T) {
	for name, script := range schemas {
		shared := NewLimits(t.Context())
		rows := func(limits *Limits, profile RowProfile) string {
			f, ask := setUp(t, script)
			f.Limits = limits
			f.RowProfile = profile
			return fmt.Sprint(f.Fill("t"), ask("SELECT * FROM t"))
		}
		rows(shared, RowProfile{JSON: true})
		rows(shared, RowProfile{Twins: true})
		if got, want := rows(shared, RowProfile{}), rows(NewLimits(t.Context()), RowProfile{}); got != want {
			t.Errorf("%s: got %s\nwant %s", name, got, want)
		}
	}
}

func TestEachListedValueIsInARow(t *testing.T) {
	var many []string
	for n := range 400 {
		many = append(many, fmt.Sprint(n))
	}
	for name, c := range map[string]struct{ columns, query, want string }{
		"two lists": {
			"a TEXT NOT NULL CHECK (a IN ('a', 'b', 'c', 'd', 'e', 'f', 'g')), b INT CHECK (b = -1 OR b = 10 OR b = 20 OR b = 30 OR b = 40)",
			"count(DISTINCT a), count(DISTINCT b)", "[[7 5]]",
		},
		"tied to another column": {
			"a TEXT NOT NULL, b TEXT, CHECK (a IN ('a', 'b', 'c', 'd') AND b NOT NULL OR a = 'e' AND b IS NULL)",
			"count(DISTINCT a)", "[[5]]",
		},
		"one for each parent": {
			"p NOT NULL UNIQUE REFERENCES p, a TEXT CHECK (a IN ('a', 'b', 'c', 'd', 'e', 'f'))",
			"count(DISTINCT a)", "[[6]]",
		},
		"already there": {"a INT NOT NULL CHECK (a IN (0, 1))", "count(*)", "[[4]]"},
		"a long list":   {"a INT CHECK (a IN (" + strings.Join(many, ", ") + "))", "count(*)", "[[304]]"},
	} {
		t.Run(name, func(t *testing.T) {
			f, ask := setUp(t, "CREATE TABLE p(id INTEGER PRIMARY KEY); CREATE TABLE t("+c.columns+")")
			f.RowProfile.EachListed = true
			if err := f.Fill("t"); err != nil || ask("SELECT "+c.query+" FROM t") != c.want {
				t.Errorf("%v: %s", err, ask("SELECT * FROM t"))
			}
		})
	}
}

func TestNextIDsAreThoseThatSQLiteGives(t *testing.T) {
	for name, c := range map[string]struct{ script, want string }{
		"after a seed":  {"CREATE TABLE t(id INTEGER PRIMARY KEY); INSERT INTO t VALUES (7)", "7,8,9,10,11"},
		"hidden":        {"CREATE TABLE t(a TEXT)", "1,2,3,4"},
		"autoincrement": {"CREATE TABLE t(id INTEGER PRIMARY KEY AUTOINCREMENT); INSERT INTO t VALUES (7); DELETE FROM t", "8,9,10,11"},
		"checked":       {"CREATE TABLE t(id INTEGER PRIMARY KEY CHECK (id > 0)); INSERT INTO t VALUES (7)", "7,8,9,10,11"},
		"itself":        {schemas["itself"], "1,2,3,4"},
	} {
		t.Run(name, func(t *testing.T) {
			f, ask := setUp(t, c.script)
			f.RowProfile = RowProfile{NextIDs: true, Offset: 1000}
			if err := f.Fill("t"); err != nil || ask("SELECT group_concat(rowid) FROM t") != "[["+c.want+"]]" {
				t.Errorf("%v: %s", err, ask("SELECT rowid, * FROM t"))
			}
		})
	}
}
