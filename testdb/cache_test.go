package testdb_test

import (
	"os"
	"path/filepath"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/sqlsnap/sqlsnap/testdb"
)

func newCacheFolder(t *testing.T) string {
	home := t.TempDir()
	for _, name := range []string{"XDG_CACHE_HOME", "HOME", "LocalAppData"} {
		t.Setenv(name, home)
	}
	root, err := os.UserCacheDir()
	must(t, err)
	return filepath.Join(root, "sqlsnap", "testdb")
}

// builds loads a cached template as a new process would, and tells whether it had to be built.
func builds(t *testing.T, file, content string) bool {
	var calls int
	inputs := fstest.MapFS{file: {Data: []byte(content)}}
	path := testdb.FromFunc(writes(3, &calls), testdb.Cache("app", inputs)).Path(t)
	if versionAt(t, path) != 3 {
		t.Error("the wrong database")
	}
	return calls > 0
}

func TestCacheFollowsNamesAndContents(t *testing.T) {
	newCacheFolder(t)
	if !builds(t, "1.sql", "a") || builds(t, "1.sql", "a") {
		t.Error("the same inputs must be built once")
	}
	if !builds(t, "1.sql", "b") || !builds(t, "2.sql", "a") {
		t.Error("other inputs must be built again")
	}
}

func TestCacheBuildsOnceAmongMany(t *testing.T) {
	newCacheFolder(t)
	built := make(chan bool, 8)
	var all sync.WaitGroup
	for i := 0; i < cap(built); i++ {
		all.Add(1)
		go func() {
			defer all.Done()
			if builds(t, "1.sql", "a") {
				built <- true
			}
		}()
	}
	all.Wait()
	if len(built) != 1 {
		t.Errorf("%d builds", len(built))
	}
}

func TestCacheRebuildsADamagedEntry(t *testing.T) {
	folder := newCacheFolder(t)
	builds(t, "1.sql", "a")
	entries, _ := filepath.Glob(filepath.Join(folder, "*"))
	for _, entry := range entries {
		must(t, os.Truncate(entry, 512))
	}
	if !builds(t, "1.sql", "a") || builds(t, "1.sql", "a") {
		t.Error("the entry was not replaced")
	}
}

func TestCachePrunesOldEntries(t *testing.T) {
	old := filepath.Join(newCacheFolder(t), "old")
	builds(t, "1.sql", "a")
	must(t, os.WriteFile(old, nil, 0o600))
	longAgo := time.Now().AddDate(0, -1, 0)
	must(t, os.Chtimes(old, longAgo, longAgo))
	builds(t, "1.sql", "b")
	if _, err := os.Stat(old); err == nil || builds(t, "1.sql", "a") {
		t.Error("only the old entry must go")
	}
}

func TestAnUnusableCacheMeansABuild(t *testing.T) {
	folder := newCacheFolder(t)
	must(t, os.MkdirAll(filepath.Dir(folder), 0o700))
	must(t, os.WriteFile(folder, nil, 0o600))
	if !builds(t, "1.sql", "a") {
		t.Error("not built")
	}
}

func TestCacheCanBeTurnedOff(t *testing.T) {
	newCacheFolder(t)
	builds(t, "1.sql", "a")
	t.Setenv("TESTDB_CACHE", "off")
	if !builds(t, "1.sql", "a") {
		t.Error("not built")
	}
}
