package interop

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

// The first command and the first program of docs/go.md work in a module of their own.
func TestTheGoPageWorksOutsideTheCheckout(t *testing.T) {
	page, err := os.ReadFile("../docs/go.md")
	must(t, err)
	block := func(language string) string {
		return regexp.MustCompile("(?s)```" + language + "\n(.*?)```").FindStringSubmatch(string(page))[1]
	}
	checkout, err := filepath.Abs("..")
	must(t, err)
	root := t.TempDir()
	must(t, os.Symlink(checkout, root+"/sqlsnap"))
	must(t, os.CopyFS(root+"/app/migrations", os.DirFS("../migrations")))
	must(t, os.Mkdir(root+"/app/store", 0o777))
	must(t, os.WriteFile(root+"/app/store/store_test.go", []byte(block("go")), 0o666))
	env := []string{"GOCACHE=" + strings.TrimSpace(run(t, nil, "go", "env", "GOCACHE")), "XDG_CACHE_HOME=" + t.TempDir()}
	t.Chdir(root + "/app")

	// go test caches no result whose inputs have changed in the last seconds.
	run(t, env, "sh", "-ec", "touch -t 202001010000 migrations migrations/*\ngo mod init example.test/app\n"+block("sh")+"go mod tidy")
	cached := func() bool {
		return strings.Contains(run(t, env, "go", "test", "-tags", "sqlite_fts5,sqlite_math_functions", "./..."), "(cached)")
	}
	if first, second := cached(), cached(); first || !second {
		t.Errorf("cached: %v, then %v", first, second)
	}
	must(t, os.WriteFile("migrations/00009_volunteers.sql", []byte("-- +goose Up\n"), 0o666))
	if cached() {
		t.Error("go test did not notice an edited migration")
	}
}
