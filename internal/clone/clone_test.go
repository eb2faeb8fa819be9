package clone

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path, script string) *sqlite.Conn {
	t.Helper()
	conn, err := sqlite.Open(sqlite.URI(path, "_sync=OFF"), nil)
	must(t, err)
	t.Cleanup(conn.Close)
	must(t, conn.Exec(script))
	return conn
}

func TestALargeTemplateIsStreamedWhole(t *testing.T) {
	template := filepath.Join(t.TempDir(), "template.db")
	open(t, template, fmt.Sprintf("CREATE TABLE a AS SELECT zeroblob(%d) UNION ALL SELECT 'last'", piece+12345)).Close()
	var share float64
	result, err := Many(t.Context(), template, Options{Dir: t.TempDir(), N: 1, Progress: func(done float64) { share = done }})
	must(t, err)
	want, _ := os.ReadFile(template)
	if got, _ := os.ReadFile(result.Clones[0]); len(want) <= piece || !bytes.Equal(got, want) || share != 1 {
		t.Errorf("%d of %d bytes, at progress %v", len(got), len(want), share)
	}
}

func TestALiveDatabaseIsClonedWhole(t *testing.T) {
	for mode, script := range map[string]string{
		"commits in the log":   "PRAGMA journal_mode = WAL; CREATE TABLE a(x); INSERT INTO a VALUES (1); BEGIN; INSERT INTO a VALUES (2)",
		"a journal being kept": "CREATE TABLE a(x); INSERT INTO a VALUES (1); BEGIN; INSERT INTO a VALUES (2)",
	} {
		live := filepath.Join(t.TempDir(), "live.db")
		open(t, live, script)
		result, err := Many(t.Context(), live, Options{Dir: t.TempDir(), N: 2})
		must(t, err)
		rows, err := open(t, result.Clones[1], "").Query("SELECT x FROM a")
		if fmt.Sprint(rows) != "[[1]]" || result.Method != "backup" {
			t.Errorf("%s: %v, %v by %s", mode, rows, err, result.Method)
		}
	}
}

func TestAnInterruptedCloneLeavesNothing(t *testing.T) {
	template, parent := filepath.Join(t.TempDir(), "template.db"), t.TempDir()
	open(t, template, "CREATE TABLE a(x)").Close()
	for _, dir := range []string{parent, parent + "/new"} {
		ctx, cancel := context.WithCancel(t.Context())
		_, err := Many(ctx, template, Options{Dir: dir, N: 50, Progress: func(done float64) {
			if done > 0.5 {
				cancel()
			}
		}})
		if left, _ := os.ReadDir(parent); !errors.Is(err, context.Canceled) || len(left) > 0 {
			t.Errorf("%v, and left %v", err, left)
		}
		cancel()
	}
}

func TestClonesAreWritableAndNoMoreReadable(t *testing.T) {
	template := filepath.Join(t.TempDir(), "template.db")
	open(t, template, "CREATE TABLE a(x)").Close()
	must(t, os.Chmod(template, 0o400))
	result, err := Many(t.Context(), template, Options{Dir: t.TempDir(), N: 1})
	must(t, err)
	want := os.FileMode(0o600)
	if runtime.GOOS == "windows" {
		want = 0o666 // it knows only read-only and writable
	}
	if info, err := os.Stat(result.Clones[0]); err != nil || info.Mode().Perm() != want {
		t.Errorf("%v, %v", info.Mode(), err)
	}
}

func TestSidecarsOfTheTemplate(t *testing.T) {
	for name, c := range map[string]struct{ script, sidecar, template string }{
		"a crash is rolled back in the clone": {"CREATE TABLE a AS SELECT 1 AS x; PRAGMA cache_size = 1; BEGIN; UPDATE a SET x = 2; CREATE TABLE b AS SELECT zeroblob(99999)", "-journal", ""},
		"another database's log is ignored":   {"CREATE TABLE a AS SELECT 1 AS x; PRAGMA journal_mode = WAL; UPDATE a SET x = 2", "-wal", "CREATE TABLE a AS SELECT 1 AS x"},
	} {
		t.Run(name, func(t *testing.T) {
			other, template := filepath.Join(t.TempDir(), "other.db"), filepath.Join(t.TempDir(), "template.db")
			open(t, other, c.script)
			if c.template == "" {
				must(t, copyFile(other, template))
			} else {
				open(t, template, c.template).Close()
			}
			must(t, copyFile(other+c.sidecar, template+c.sidecar))
			before, _ := os.ReadFile(template)

			result, err := Many(t.Context(), template, Options{Dir: t.TempDir(), N: 1})
			must(t, err)
			rows, err := open(t, result.Clones[0], "").Query("SELECT x, (SELECT count(*) FROM sqlite_master) FROM a")
			if after, _ := os.ReadFile(template); fmt.Sprint(rows) != "[[1 1]]" || !bytes.Equal(before, after) {
				t.Errorf("%v, %v; the template is unchanged: %v", rows, err, bytes.Equal(before, after))
			}
		})
	}
}
