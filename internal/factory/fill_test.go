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
	if last := costOfFailing(); last*variedAttempts > first {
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
