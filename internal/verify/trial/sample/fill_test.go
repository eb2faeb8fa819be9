package sample

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// open gives a CHECK the function never(), and counts its calls.
func open(t *testing.T, tables string, tests *int) *sqlite.Conn {
	t.Helper()
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(conn.Close)
	never := func(...any) bool {
		*tests++
		return false
	}
	if err := conn.Driver.RegisterFunc("never", never, true); err != nil {
		t.Fatal(err)
	}
	if err := conn.Exec("PRAGMA foreign_keys = ON;" + tables); err != nil {
		t.Fatal(err)
	}
	return conn
}

func fill(t *testing.T, f *Filler, conn *sqlite.Conn, profile Profile, tables ...string) {
	t.Helper()
	chosen := func(s schema.Schema) schema.Schema {
		return s.Where(func(o schema.Object) bool { return slices.Contains(tables, o.Name) })
	}
	if err := f.Fill(conn, Request{Profile: profile, Tables: chosen, For: &Occasion{File: "1.sql"}}); err != nil {
		t.Fatal(err)
	}
}

func TestTwinsHaveNullsAndChildren(t *testing.T) {
	conn := open(t, "CREATE TABLE tag(id INTEGER PRIMARY KEY, name); CREATE TABLE label(tag NOT NULL REFERENCES tag)", new(0))
	fill(t, NewFiller(t.Context()), conn, Twins, "tag", "label")
	for _, query := range []string{
		"SELECT count(*) FROM tag WHERE name IS NULL",
		"SELECT count(DISTINCT tag) FROM label JOIN tag ON tag = id WHERE name NOT NULL GROUP BY name",
	} {
		if n, err := sqlite.Int(conn, query); n != 2 {
			t.Errorf("%s: %d, %v", query, n, err)
		}
	}
}

const hard = "CREATE TABLE hard(a INT NOT NULL, b INT NOT NULL, c INT NOT NULL, d INT NOT NULL, e INT NOT NULL, CHECK (never(a, b, c, d, e, 10, 20)))"

func TestAHopelessTableIsSearchedOnce(t *testing.T) {
	f := NewFiller(t.Context())
	var first, second int
	fill(t, f, open(t, hard, &first), Usual, "hard")
	fill(t, f, open(t, hard, &second), Usual, "hard")
	if first == 0 || second != 0 {
		t.Errorf("%d tests, and then %d", first, second)
	}
	if c := f.Coverage(); c.Filled != 0 || !strings.Contains(c.Unfilled[0].Reason, "never(") {
		t.Errorf("%+v", c)
	}
}

func TestNoSearchBeginsOnceTheRunHasEnded(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var tests int
	fill(t, NewFiller(ctx), open(t, hard, &tests), Usual, "hard")
	if tests != 0 {
		t.Errorf("%d tests", tests)
	}
}

func TestGuardsDoNotLeaveATableWithoutValues(t *testing.T) {
	conn := open(t, `CREATE TABLE t(state TEXT DEFAULT 'new');
		CREATE TRIGGER guard BEFORE INSERT ON t WHEN new.state NOT NULL BEGIN SELECT RAISE(ABORT, 'set it later'); END`, new(0))
	fill(t, NewFiller(t.Context()), conn, Usual, "t")
	if n, err := sqlite.Int(conn, "SELECT count(state) FROM t"); n != 3 {
		t.Errorf("%d values, %v", n, err)
	}
}
