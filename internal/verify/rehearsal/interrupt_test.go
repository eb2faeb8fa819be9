package rehearsal

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// logOf returns the log that a script leaves.
func logOf(t testing.TB, script string) []byte {
	path := filepath.Join(t.TempDir(), "a.db")
	conn, err := sqlite.Open(sqlite.URI(path), nil)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	if err := conn.Exec("PRAGMA page_size = 512; PRAGMA journal_mode = WAL;" + script); err != nil {
		t.Fatal(err)
	}
	log, err := os.ReadFile(path + "-wal")
	if err != nil {
		t.Fatal(err)
	}
	return log
}

func TestCommitEndsCountsTransactions(t *testing.T) {
	log := logOf(t, "CREATE TABLE a(x); BEGIN; CREATE TABLE b(x); INSERT INTO b VALUES (zeroblob(9000)); COMMIT; INSERT INTO a VALUES (1)")
	if ends := commitEnds(log); len(ends) != 3 || ends[2] != len(log) {
		t.Errorf("commits end at %v, in a log of %d bytes", ends, len(log))
	}
}

func TestCommitEndsLeavesOutAnEarlierRound(t *testing.T) {
	log := logOf(t, "CREATE TABLE a(x); INSERT INTO a VALUES (1); INSERT INTO a VALUES (2); PRAGMA wal_checkpoint(RESTART); INSERT INTO a VALUES (3)")
	if ends := commitEnds(log); len(ends) != 1 {
		t.Errorf("commits end at %v", ends)
	}
}

func FuzzCommitEnds(f *testing.F) {
	f.Add(logOf(f, "CREATE TABLE a(x)"))
	f.Fuzz(func(t *testing.T, log []byte) {
		if ends := commitEnds(log); !slices.IsSorted(ends) || len(ends) > 0 && ends[len(ends)-1] > len(log) {
			t.Errorf("commits end at %v, in a log of %d bytes", ends, len(log))
		}
	})
}

func TestCauseIn(t *testing.T) {
	for output, want := range map[string]string{
		"migration failed: alter table `a` add `b` - SQLITE_ERROR: duplicate column name: b\n    at run (x.js:1)": "duplicate column name: b",
		"SQLite3::ConstraintException: NOT NULL constraint failed: a.b\nmore":                                     "NOT NULL constraint failed: a.b",
		"starting\npanic: unknown settings\n":                                                                     "panic: unknown settings",
		"no errors so far":                                                                                        "",
	} {
		if got := causeIn(output); got != want {
			t.Errorf("causeIn(%q) = %q", output, got)
		}
	}
}
