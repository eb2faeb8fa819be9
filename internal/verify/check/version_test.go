package check

import (
	"flag"
	"os/exec"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

var shells = flag.String("shells", "sqlite3", "SQLite's command, or those of several versions with commas")

const table = "CREATE TABLE t(a UNIQUE, b);"

func needs(t *testing.T, sql string) string {
	plan, err := migrator.Load(migrator.Options{SQL: sql})
	if err != nil {
		t.Fatal(err)
	}
	return Needs(&Input{Facts: &trial.Facts{Plan: plan}})
}

func TestEachExampleIsRecognized(t *testing.T) {
	for _, f := range features {
		if got := needs(t, f.example); got != f.since && !f.wasOptional {
			t.Errorf("%s needs %s, want %s", f.example, got, f.since)
		}
	}
}

func TestNamesAreNoFeatures(t *testing.T) {
	const old = `CREATE TABLE format(strict, log, sign TEXT DEFAULT 'iif()', x REFERENCES t ON DELETE SET NULL, CHECK (CAST(log AS TEXT)));
		ALTER TABLE format RENAME TO concat; CREATE INDEX i ON concat(log); DROP TABLE IF EXISTS t;
		CREATE VIEW v AS WITH c AS (SELECT 1) SELECT * FROM c; UPDATE t SET a = (SELECT 1 FROM t)`
	if got := needs(t, old); got != oldest {
		t.Error(got)
	}
}

// Each example must fail on a real SQLite exactly if that is older than the table says.
func TestTheTableAgainstRealSQLites(t *testing.T) {
	for shell := range strings.SplitSeq(*shells, ",") {
		output, err := exec.Command(shell, ":memory:", "SELECT sqlite_version()").Output()
		if err != nil {
			t.Skipf("no %s: %v", shell, err)
		}
		version := strings.TrimSpace(string(output))
		for _, f := range features {
			output, err := exec.Command(shell, ":memory:", table+f.example).CombinedOutput()
			if isOld := isNewer(f.since, version); (err != nil) != isOld && (!isOld || !f.wasOptional) {
				t.Errorf("%s is listed for %s, but on %s: %v %s", f.example, f.since, version, err, output)
			}
		}
	}
}
