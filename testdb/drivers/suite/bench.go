package suite

import (
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/testdb"
)

const (
	rounds      = 15
	batchLength = 160 * time.Millisecond // ten ticks of the coarsest clock, that of Windows
)

// sample ends a test's resources on demand.
type sample struct {
	testing.TB
	cleanups []func()
}

func (s *sample) Cleanup(f func()) { s.cleanups = append(s.cleanups, f) }

func (s *sample) end() {
	for _, cleanup := range slices.Backward(s.cleanups) {
		cleanup()
	}
}

// way is one way to give a test its file.
type way struct {
	name  string
	path  func(testing.TB) string
	times []time.Duration
}

// Benchmark times one test: a file, a constructor, an insert, Close and clean-up.
func (d Driver) Benchmark(b *testing.B) {
	schema, err := os.ReadFile("../../../schema.sql")
	must(b, err)
	source := filepath.Join(b.TempDir(), "source.db")
	must(b, d.execOn(source, "PRAGMA journal_mode = WAL; BEGIN;"+string(schema)+
		"CREATE TABLE history (version INTEGER PRIMARY KEY); INSERT INTO history VALUES (9); COMMIT"))
	content, err := os.ReadFile(source)
	must(b, err)

	ways := []*way{
		{name: "copy", path: func(tb testing.TB) string { return copyToDisk(tb, content) }},
		{name: "path", path: testdb.FromFile(source).Path},
	}
	for round := range rounds + 1 {
		for _, w := range ways {
			if each := w.batch(b, d.Name); round > 0 { // the first warms up
				w.times = append(w.times, each)
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	for _, w := range ways {
		b.ReportMetric(w.median(), w.name+"-µs")
	}
	b.ReportMetric(ways[0].median()/ways[1].median(), "path-×")
}

func copyToDisk(tb testing.TB, content []byte) string {
	folder, err := os.MkdirTemp("", "peer")
	must(tb, err)
	tb.Cleanup(func() { must(tb, os.RemoveAll(folder)) })
	path := filepath.Join(folder, "test.db")
	must(tb, os.WriteFile(path, content, 0o644))
	return path
}

// batch runs tests one after another, and returns the time for one.
func (w *way) batch(b *testing.B, driver string) time.Duration {
	start := time.Now()
	for tests := 1; ; tests++ {
		test := &sample{TB: b}
		db := construct(b, driver, w.path(test))
		exec(b, db, "INSERT INTO households (name, email) VALUES ('Example', 'home@example.test')")
		must(b, db.Close())
		test.end()
		if took := time.Since(start); took >= batchLength {
			return took / time.Duration(tests)
		}
	}
}

func construct(tb testing.TB, driver, path string) *sql.DB {
	db := open(tb, driver, path)
	exec(tb, db, "PRAGMA journal_mode = WAL")
	exec(tb, db, "PRAGMA foreign_keys = ON")
	exec(tb, db, "PRAGMA busy_timeout = 5000")
	var version int
	must(tb, db.QueryRow("SELECT max(version) FROM history").Scan(&version))
	return db
}

func (w *way) median() float64 {
	slices.Sort(w.times)
	return w.times[len(w.times)/2].Seconds() * 1e6
}
