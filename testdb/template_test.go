package testdb_test

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb"
)

func TestEachTestHasItsOwnFile(t *testing.T) {
	var builds int
	app := testdb.FromFunc(writes(7, &builds), testdb.Name("app.db"))
	var first string
	t.Run("first", func(t *testing.T) {
		first = app.Path(t)
		must(t, os.WriteFile(first, database(8), 0o600))
	})
	second := app.Path(t)
	if second == first || filepath.Base(second) != "app.db" || versionAt(t, second) != 7 || builds != 1 {
		t.Errorf("%s after %s and %d builds", second, first, builds)
	}
	if _, err := os.Stat(filepath.Dir(first)); err == nil {
		t.Error("the first test's folder is still there")
	}
}

func TestDeriveLeavesItsParent(t *testing.T) {
	parent := testdb.FromFunc(writes(1, new(int)))
	child := parent.Derive(func(path string) error {
		return os.WriteFile(path, database(versionAt(t, path)+1), 0o600)
	})
	if versionAt(t, child.Path(t)) != 2 || versionAt(t, parent.Path(t)) != 1 {
		t.Error("the layers are mixed up")
	}
}

func TestBadTemplatesAreExplained(t *testing.T) {
	leaves := func(suffix string, content []byte) func(string) error {
		return func(path string) error {
			must(t, os.WriteFile(path, database(1), 0o600))
			return os.WriteFile(path+suffix, content, 0o600)
		}
	}
	filler := bytes.Repeat([]byte{1}, 600)
	for want, app := range map[string]*testdb.Template{
		"function failed: no luck":   testdb.FromFunc(func(string) error { return errors.New("no luck") }),
		"function panicked: oh":      testdb.FromFunc(func(string) error { panic("oh") }),
		"never returned":             testdb.FromFunc(func(string) error { runtime.Goexit(); return nil }),
		"made no database":           testdb.FromFunc(func(string) error { return nil }),
		"made test.db.old, but no":   testdb.FromFunc(func(path string) error { return os.WriteFile(path+".old", nil, 0o600) }),
		"commits in its write-ahead": testdb.FromFunc(leaves("-wal", filler)),
		"unfinished transaction":     testdb.FromFunc(leaves("-journal", filler)),
		"is not a SQLite database":   testdb.FromFunc(leaves("", filler)),
		"is cut short":               testdb.FromFunc(leaves("", database(1)[:300])),
		"does not exist":             testdb.FromFile("missing.db"),
		"is not a file's base name":  testdb.FromFile("missing.db", testdb.Name("a/b.db")),
	} {
		use := func(tb testing.TB) { app.Path(tb) }
		record(t, use) // every later test must fail too
		if log := record(t, use); !strings.Contains(log, want) {
			t.Errorf("got %q, want %q", log, want)
		}
	}
}

func TestAFailedTestKeepsItsDatabase(t *testing.T) {
	t.Setenv("TMPDIR", t.TempDir())
	app := testdb.FromFunc(writes(1, new(int)))
	log := record(t, func(tb testing.TB) {
		must(t, os.WriteFile(app.Path(tb), database(5), 0o600))
		tb.Fatalf("on purpose")
	})
	_, kept, _ := strings.Cut(strings.TrimSpace(log), "is kept at ")
	if versionAt(t, kept) != 5 {
		t.Error("the test's changes were not kept")
	}
}

func TestWhatAKilledRunLeftIsSwept(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("there a folder is swept by its age")
	}
	base := t.TempDir()
	t.Setenv("TESTDB_DIR", base)
	must(t, os.MkdirAll(filepath.Join(base, "sqlsnap-testdb-123", "1"), 0o700))
	must(t, os.Mkdir(filepath.Join(base, "other"), 0o700))
	t.Run("a test", func(t *testing.T) {
		if path := testdb.FromFunc(writes(1, new(int))).Path(t); !strings.HasPrefix(path, base) {
			t.Errorf("%s is not in TESTDB_DIR", path)
		}
	})
	left, err := os.ReadDir(base)
	if err != nil || len(left) != 1 || left[0].Name() != "other" {
		t.Errorf("left %v, %v", left, err)
	}
}

func TestAFailedBuildIsTriedAgain(t *testing.T) {
	var calls int
	app := testdb.FromFunc(func(path string) error {
		if err := writes(2, &calls)(path); err != nil || calls > 1 {
			return err
		}
		return errors.New("the first test's fault")
	})
	record(t, func(tb testing.TB) { app.Path(tb) })
	app.Path(t)
	if versionAt(t, app.Path(t)) != 2 || calls != 2 {
		t.Errorf("%d builds", calls)
	}
}

func TestCopyToReplacesADatabaseWithItsLog(t *testing.T) {
	path := filepath.Join(t.TempDir(), "data", "app.db")
	testdb.FromFunc(writes(1, new(int))).CopyTo(t, path)
	must(t, os.WriteFile(path+"-wal", []byte("old"), 0o600))
	testdb.FromFunc(writes(2, new(int))).CopyTo(t, path)
	if _, err := os.Stat(path + "-wal"); err == nil || versionAt(t, path) != 2 {
		t.Error("the earlier database is still there")
	}
}

func TestCopiesKeepTheModeButCanBeWritten(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("files have no such modes")
	}
	source := filepath.Join(t.TempDir(), "template.db")
	must(t, os.WriteFile(source, database(1), 0o600))
	must(t, os.Chmod(source, 0o460))
	info, err := os.Stat(testdb.FromFile(source).Path(t))
	if err != nil || info.Mode() != 0o660 {
		t.Errorf("%v, %v", info.Mode(), err)
	}
}

func TestFilesBesideTheDatabaseAreNamed(t *testing.T) {
	newCacheFolder(t)
	migrate := func(path string) error {
		must(t, os.WriteFile(filepath.Join(filepath.Dir(path), "secret.key"), nil, 0o600))
		return writes(1, new(int))(path)
	}
	for _, source := range []string{"the build", "the cache"} {
		app := testdb.FromFunc(migrate, testdb.Cache("app"))
		if log := record(t, func(tb testing.TB) { app.Path(tb) }); !strings.HasSuffix(log, "beside it: secret.key\n") {
			t.Errorf("from %s: %q", source, log)
		}
	}
}
