package snapshot

import (
	"crypto/sha256"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// buildAt returns "built", "cached" or the error.
func buildAt(t *testing.T, path, script string) string {
	plan, err := migrator.Load(migrator.Options{SQL: script})
	must(t, err)
	cached, err := Build(t.Context(), plan, path, Options{})
	if err != nil {
		return err.Error()
	}
	if cached {
		return "cached"
	}
	return "built"
}

func expect(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

const first, second = "CREATE TABLE a(x)", "CREATE TABLE b(x)"

func TestKillBetweenTheTwoRenames(t *testing.T) {
	for _, next := range []string{first, second} {
		path := filepath.Join(t.TempDir(), "template.db")
		buildAt(t, path, first)
		old, err := os.ReadFile(path)
		must(t, err)
		buildAt(t, path, second)
		must(t, os.WriteFile(path, old, 0o666)) // the new stamp beside the old template
		must(t, os.MkdirAll(workDir(path)+"/123", 0o777))

		expect(t, buildAt(t, path, next), "built")
		expect(t, buildAt(t, path, next), "cached")
		if left, _ := os.ReadDir(filepath.Dir(path)); len(left) != 2 {
			t.Errorf("left: %v", left)
		}
	}
}

// Users have stamps of this form, so every release must go on reading it.
func TestStampFormat1(t *testing.T) {
	path := filepath.Join(t.TempDir(), "template.db")
	buildAt(t, path, first)
	data, err := os.ReadFile(path)
	must(t, err)
	plan, err := migrator.Load(migrator.Options{SQL: first})
	must(t, err)
	for _, c := range [][2]string{
		{fmt.Sprintf(`{"format": 1, "key": "%s", "sha256": "%x"}`, plan.Key, sha256.Sum256(data)), "cached"},
		{fmt.Sprintf(`{"format": 1, "key": "of an older release", "sha256": "%x"}`, sha256.Sum256(data)), "built"},
		{fmt.Sprintf(`{"format": 1, "key": "%s", "sha256": "00", "previous": "%x"}`, plan.Key, sha256.Sum256(data)), "built"},
		{`{"format": 1, "key": "`, "sqlsnap did not write it"},
	} {
		must(t, os.WriteFile(path+".stamp", []byte(c[0]), 0o666))
		expect(t, buildAt(t, path, first), c[1])
	}
}

func TestAWriteStillInTheLogCountsAsAChange(t *testing.T) {
	const script = "PRAGMA journal_mode = WAL;" + first
	path := filepath.Join(t.TempDir(), "template.db")
	buildAt(t, path, script)
	conn, err := sqlite.Open(sqlite.URI(path), nil)
	must(t, err)
	defer conn.Close()
	expect(t, buildAt(t, path, script), "cached")
	must(t, conn.Exec("INSERT INTO a VALUES ('precious')"))
	expect(t, buildAt(t, path, script), "has changed since")
}

func TestStaleSidecarsDoNotReachANewTemplate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "template.db")
	for _, want := range []string{"built", "cached"} {
		for _, ending := range sqlite.Sidecars {
			must(t, os.WriteFile(path+ending, []byte("stale"), 0o666))
		}
		expect(t, buildAt(t, path, first), want)
		if left, _ := filepath.Glob(path + "-*"); len(left) > 0 {
			t.Errorf("%s, and left %v", want, left)
		}
	}
}

func TestPruneRemovesOnlyOldBuilds(t *testing.T) {
	dir, old := t.TempDir(), time.Now().Add(-2*cacheLife)
	a, b := strings.Repeat("a", 32)+".db", strings.Repeat("b", 32)+".db"
	for name, at := range map[string]time.Time{a: old, a + ".stamp": old, b: time.Now(), "notes.db": old} {
		must(t, os.WriteFile(filepath.Join(dir, name), nil, 0o666))
		must(t, os.Chtimes(filepath.Join(dir, name), at, at))
	}
	prune(dir)
	left, _ := os.ReadDir(dir)
	expect(t, fmt.Sprint(left), "[- "+b+" - notes.db]")
}
