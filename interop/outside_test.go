package interop

import (
	"os"
	"strings"
	"testing"
)

// The first command and the first program of docs/go.md work in a module of their own.
func TestTheGoPageWorksOutsideTheCheckout(t *testing.T) {
	const page, title = "../docs/go.md", "on go-sqlite3"
	commands := block(t, page, title, "sh")
	root := t.TempDir()
	must(t, os.Symlink(checkout(t, ""), root+"/sqlsnap"))
	must(t, os.CopyFS(root+"/app/migrations", os.DirFS("../migrations")))
	write(t, root+"/app/store/store_test.go", block(t, page, title, "go"))
	env := []string{"GOCACHE=" + strings.TrimSpace(run(t, nil, "go", "env", "GOCACHE")), "XDG_CACHE_HOME=" + t.TempDir()}
	t.Chdir(root + "/app")

	// go test caches no result whose inputs have changed in the last seconds.
	run(t, env, "sh", "-ec", "touch -t 202001010000 migrations migrations/*\ngo mod init example.test/app\n"+commands+"go mod tidy")
	cached := func() bool {
		return strings.Contains(run(t, env, "go", "test", "-tags", "sqlite_fts5,sqlite_math_functions", "./..."), "(cached)")
	}
	if first, second := cached(), cached(); first || !second {
		t.Errorf("cached: %v, then %v", first, second)
	}
	write(t, "migrations/00009_volunteers.sql", "-- +goose Up\n")
	if cached() {
		t.Error("go test did not notice an edited migration")
	}
}
