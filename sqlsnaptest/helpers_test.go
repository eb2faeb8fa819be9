package sqlsnaptest_test

import (
	"context"
	"database/sql"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/sqlsnaptest"
)

var club = sqlsnaptest.FromDir("../migrations")

// cacheVariables choose the cache folder on Linux, macOS and Windows.
var cacheVariables = []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"}

// TestMain keeps the tests out of the user's cache folder.
func TestMain(m *testing.M) {
	dir, err := os.MkdirTemp("", "sqlsnaptest-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	for _, name := range cacheVariables {
		if err := os.Setenv(name, dir); err != nil {
			panic(err)
		}
	}
	m.Run()
}

// scope is a test inside a test: it ends on demand, and may fail on its own.
type scope struct {
	testing.TB
	cleanups []func()
	log      []string
	failed   bool
}

func (s *scope) Cleanup(f func())             { s.cleanups = append(s.cleanups, f) }
func (s *scope) Failed() bool                 { return s.failed }
func (s *scope) Logf(format string, a ...any) { s.log = append(s.log, fmt.Sprintf(format, a...)) }

func (s *scope) Errorf(format string, a ...any) {
	s.failed = true
	s.Logf(format, a...)
}

func (s *scope) Fatalf(format string, a ...any) {
	s.Errorf(format, a...)
	runtime.Goexit()
}

func (s *scope) end() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
	s.cleanups = s.cleanups[:0]
}

// failure runs a test that must fail, and returns its log.
func failure(t *testing.T, test func(testing.TB)) string {
	t.Helper()
	s, done := &scope{TB: t}, make(chan struct{})
	go func() {
		defer close(done)
		defer s.end()
		test(s)
	}()
	if <-done; !s.failed {
		t.Fatal("the inner test passed")
	}
	return strings.Join(s.log, "\n")
}

func must(tb testing.TB, err error) {
	tb.Helper()
	if err != nil {
		tb.Fatal(err)
	}
}

type execer interface {
	ExecContext(context.Context, string, ...any) (sql.Result, error)
}

func exec(tb testing.TB, db execer, script string, args ...any) {
	tb.Helper()
	_, err := db.ExecContext(context.Background(), script, args...)
	must(tb, err)
}

// ask returns a query's rows or its error, as text.
func ask(db sqlsnaptest.Queryer, query string) string {
	rows, err := sqlite.Over{Queryer: db}.Query(query)
	if err != nil {
		return "error: " + err.Error()
	}
	return fmt.Sprint(rows)
}

func expect(tb testing.TB, db sqlsnaptest.Queryer, query, want string) {
	tb.Helper()
	if got := ask(db, query); got != want {
		tb.Errorf("%s\n got %s\nwant %s", query, got, want)
	}
}

func contains(tb testing.TB, got any, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(fmt.Sprint(got), part) {
			tb.Errorf("%q lacks %q", fmt.Sprint(got), part)
		}
	}
}
