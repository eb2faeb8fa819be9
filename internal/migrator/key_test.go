package migrator

import (
	"os"
	"path/filepath"
	"testing"
)

type files = map[string]string

func writeDir(t *testing.T, all files) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "migrations")
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	all["../.git"] = "" // ends the search for a project file
	for name, text := range all {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestKeyCoversEveryInput(t *testing.T) {
	const up = "-- +goose Up\n-- +goose ENVSUB ON\nCREATE TABLE ${NAME}(x);\n"
	dir, seeds := writeDir(t, files{"1_a.sql": up, "2_b.sql": "-- +goose Up\n"}), writeDir(t, files{"a.sql": "SELECT 1", "b.sql": "SELECT 2"})
	seen := map[string]int{}
	for i, opts := range []Options{
		{Dir: dir}, {Dir: dir}, {Dir: dir, To: "1"}, {Dir: dir, Table: "h"}, {Dir: dir, NoTxWrap: true}, {Dir: dir, ForeignKeys: new(true)},
		{Dir: dir, Layout: "plain"}, {Dir: dir, Seeds: []string{seeds + "/a.sql"}}, {Dir: dir, Seeds: []string{seeds}}, {Dir: dir, Exec: "x"}, {Dir: dir, Exec: "y"},
		{Dir: writeDir(t, files{"1_renamed.sql": up, "2_b.sql": "-- +goose Up\n"})}, {Dir: writeDir(t, files{"1_a.sql": up, "2_b.sql": "-- +goose Up\n-- a remark"})},
	} {
		t.Setenv("NAME", "other")
		if i == 0 {
			t.Setenv("NAME", "first")
		}
		plan, err := Load(opts)
		if err != nil {
			t.Fatal(err)
		}
		if twin, ok := seen[plan.Key]; ok {
			t.Errorf("options %d and %d share a key", twin, i)
		}
		seen[plan.Key] = i
	}
}
