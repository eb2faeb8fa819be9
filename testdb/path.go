package testdb

import (
	"database/sql"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb/internal/reuse"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

// Path returns this test's own copy of the template, in a folder of its own.
// Both go when the test ends. If it has failed, the database is saved and its
// new path is logged.
func (t *Template) Path(tb testing.TB) string {
	tb.Helper()
	if err := t.load(tb); err != nil {
		tb.Fatalf("testdb: %v", err)
	}
	// A nil slot means that connections cannot be kept here.
	if slot := t.pool.Lend(); slot != nil {
		tb.Cleanup(func() { returnSlot(tb, slot) })
		return slot.Path()
	}
	path, err := t.plainCopy(tb)
	if err != nil {
		tb.Fatalf("testdb: cannot copy the template: %v; set %s to a folder with room", err, scratch.Variable)
	}
	return path
}

// DB opens a new [Template.Path] through [Driver], and closes it when the test
// ends. The query holds the driver's parameters, such as "?_pragma=foreign_keys(1)".
func (t *Template) DB(tb testing.TB, driver, query string) *sql.DB {
	tb.Helper()
	wrapped := Driver(driver)
	dsn := reuse.URI(t.Path(tb))
	if query != "" {
		dsn += "?" + strings.TrimPrefix(query, "?")
	}
	db, err := sql.Open(wrapped, dsn)
	if err != nil {
		tb.Fatalf("testdb: %v", err)
	}
	tb.Cleanup(func() { _ = db.Close() })
	if err := db.Ping(); err != nil {
		tb.Fatalf("testdb: the driver %q cannot open %s: %v", driver, dsn, err)
	}
	return db
}

func (t *Template) plainCopy(tb testing.TB) (string, error) {
	folder, err := scratch.New(len(t.image))
	if err != nil {
		return "", err
	}
	path := filepath.Join(folder.Path, t.name)
	if err := t.image.WriteFile(path); err != nil {
		folder.Remove()
		return "", err
	}
	forget := t.pool.Track(path)
	tb.Cleanup(func() {
		forget()
		if tb.Failed() {
			keep(tb, path)
		}
		folder.Remove()
	})
	return path, nil
}

func returnSlot(tb testing.TB, slot *reuse.Slot) {
	if tb.Failed() {
		slot.Abandon("the test failed")
		keep(tb, slot.Path())
	}
	reason := slot.Return()
	if os.Getenv("TESTDB_LOG") == "" {
		return
	}
	if reason != "" {
		tb.Logf("testdb: connections not kept: %s", reason)
	}
	tb.Logf("testdb: so far %s", Reuse().headline())
}

// keep copies a failed test's database to disk, where no sweep looks.
func keep(tb testing.TB, path string) {
	folder, err := os.MkdirTemp("", "testdb-failed-")
	if err != nil {
		tb.Logf("testdb: cannot keep the database: %v", err)
		return
	}
	kept := filepath.Join(folder, filepath.Base(path))
	// A connection that is still open has part of the data beside the file.
	for _, suffix := range []string{"", "-wal", "-journal"} {
		err := copyFile(path+suffix, kept+suffix)
		if err == nil || suffix != "" && errors.Is(err, os.ErrNotExist) {
			continue
		}
		_ = os.RemoveAll(folder)
		tb.Logf("testdb: cannot keep the database: %v", err)
		return
	}
	tb.Logf("testdb: this test's database is kept at %s", kept)
}

func copyFile(from, to string) error {
	source, err := os.Open(from)
	if err != nil {
		return err
	}
	defer source.Close()
	target, err := os.Create(to)
	if err != nil {
		return err
	}
	if _, err := io.Copy(target, source); err != nil {
		_ = target.Close()
		return err
	}
	return target.Close()
}
