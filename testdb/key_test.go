package testdb

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestKeyFollowsTheSourceAndTheDependencies(t *testing.T) {
	module := t.TempDir()
	write := func(name, content string, modified time.Time) {
		path := filepath.Join(module, name)
		if os.WriteFile(path, []byte(content), 0o600) != nil || os.Chtimes(path, modified, modified) != nil {
			t.Fatal("cannot write", path)
		}
	}
	keyOf := func(source, folder string) string {
		key, err := (&cache{source: source, folder: filepath.Join(module, folder)}).key()
		if err != nil {
			t.Fatal(err)
		}
		return key
	}
	helper, longAgo := filepath.Join(module, "helper.go"), time.Unix(1, 0)
	write("go.mod", "require a v1", longAgo)
	write("helper.go", "first", longAgo)
	first := keyOf(helper, "one")
	if keyOf(helper, "two") != first || keyOf("example.com/app/helper.go", "one") != first {
		t.Error("another package, or -trimpath, has another key")
	}
	write("helper.go", "second", longAgo)
	second := keyOf(helper, "one")
	write("go.mod", "require a v2", longAgo)
	if second == first || keyOf(helper, "one") == second {
		t.Error("an edit left the key as it was")
	}
	write("helper.go", "third", time.Now().Add(time.Hour))
	if _, err := (&cache{source: helper}).key(); err == nil {
		t.Error("a source that is newer than the binary has a key")
	}
}

func TestTheFunctionsFileIsNoted(t *testing.T) {
	if source := FromFunc(os.Remove, Cache("app")).cache.source; filepath.Base(filepath.Dir(source)) != "os" {
		t.Errorf("a function's file is %s", source)
	}
	if source := FromFunc(migrator{}.migrate, Cache("app")).cache.source; filepath.Base(source) != "key_test.go" {
		t.Errorf("a method's file is %s", source)
	}
}

type migrator struct{}

func (migrator) migrate(string) error { return nil }
