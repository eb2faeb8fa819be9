package suite

import (
	"fmt"
	"math/rand"
	"os"
	"path/filepath"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

const (
	seeds        = 2
	testsPerSeed = 30
	stepsPerTest = 6
)

// setting is how an application comes to its journal mode.
type setting struct {
	name, journal, query, startUp string
	switches                      bool // from the template's mode to WAL, so that no connection is kept
}

func (d Driver) settings() []setting {
	return []setting{
		{name: "wal", journal: "wal", startUp: "PRAGMA journal_mode = WAL; PRAGMA foreign_keys = ON"},
		{name: "rollback", journal: "delete", startUp: "CREATE TABLE IF NOT EXISTS history (version)"},
		{name: "wal by pragma", journal: "delete", startUp: "PRAGMA journal_mode = WAL", switches: true},
		{name: "wal by query", journal: "delete", query: d.WALQuery, startUp: "PRAGMA foreign_keys = ON", switches: true},
	}
}

// Differential runs random tests through testdb and on fresh files, and requires the same answers.
func (d Driver) Differential(t *testing.T) {
	for _, s := range d.settings() {
		t.Run(s.name, func(t *testing.T) {
			source := filepath.Join(t.TempDir(), "source.db")
			must(t, d.migrate(s.journal)(source))
			must(t, os.Chmod(source, 0o644)) // as the fresh files have it
			content, err := os.ReadFile(source)
			must(t, err)
			before := testdb.Reuse()
			t.Run("seeds", func(t *testing.T) {
				app := testdb.FromFile(source)
				for seed := range int64(seeds) {
					t.Run(fmt.Sprint(seed), func(t *testing.T) {
						t.Parallel()
						d.compare(t, s, app, content, rand.New(rand.NewSource(seed)))
					})
				}
			})
			if reused := testdb.Reuse().Reused - before.Reused; keepsConnections && !s.switches && reused < seeds*testsPerSeed/4 {
				t.Errorf("only %d connections were reused, which proves little\n%s", reused, testdb.Reuse())
			}
		})
	}
}

func (d Driver) compare(t *testing.T, s setting, app *testdb.Template, content []byte, random *rand.Rand) {
	// This serves only for folders in memory, where syncs are quick.
	folders := testdb.FromFunc(d.migrate("delete"), testdb.Name("unused.db"))
	tests := testsPerSeed
	if s.switches {
		tests /= 5 // no test inherits anything there
	}
	for n := range tests {
		steps := d.randomSteps(random)
		var want, got []string
		t.Run(fmt.Sprint(n), func(t *testing.T) {
			fresh := filepath.Join(filepath.Dir(folders.Path(t)), "fresh", "db", "test.db")
			must(t, os.MkdirAll(filepath.Dir(fresh), 0o700))
			must(t, os.WriteFile(fresh, content, 0o644))
			want = d.play(t, s, d.Name, fresh, content, steps)
			got = d.play(t, s, testdb.Driver(d.Name), app.Path(t), content, steps)
		})
		for i := range min(len(want), len(got)) {
			if got[i] != want[i] {
				t.Fatalf("test %d, after %q:\n got %s\nwant %s", n, steps, got[i], want[i])
			}
		}
	}
}
