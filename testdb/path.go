package testdb

import (
	"database/sql"
	"errors"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
	"github.com/sqlsnap/sqlsnap/testdb/internal/reuse"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

// Path returns this test's own copy of the template, in a folder of its own.
// Both go when the test ends. If it has failed, the database is saved and its
// new path is logged.
func (t *Template) Path(tb testing.TB) string {
	tb.Helper()
	made := t.mustLoad(tb)
	slot, err := made.pool.Lend()
	if err != nil {
		tb.Fatalf("testdb: cannot copy the template: %v; set %s to an existing folder with room", err, scratch.Variable)
	}
	tb.Cleanup(func() {
		tb.Helper()
		if tb.Failed() {
			made.logLeftOut(tb)
			keep(tb, slot.Path())
		}
		logReuse(tb, slot.Return())
	})
	return slot.Path()
}

// CopyTo writes an ordinary copy of the template to path, for a test that brings
// its own folder. It makes missing folders, and replaces a database that is there.
// No connection is ever kept on the copy, and it is not removed when the test ends.
func (t *Template) CopyTo(tb testing.TB, path string) {
	tb.Helper()
	made := t.mustLoad(tb)
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		tb.Fatalf("testdb: %s is a folder; give CopyTo the path of the file in it", path)
	}
	// SQLite would apply an earlier database's log to the copy.
	for _, ending := range append([]string{""}, dbfile.Sidecars...) {
		if err := os.Remove(path + ending); err != nil && !errors.Is(err, os.ErrNotExist) {
			tb.Fatalf("testdb: cannot copy the template: %v; give CopyTo the path of a file that may be replaced", err)
		}
	}
	if err := made.image.WriteFile(path, made.Mode); err != nil {
		tb.Fatalf("testdb: cannot copy the template: %v; give CopyTo a path that can be written", err)
	}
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

func logReuse(tb testing.TB, lines []string) {
	if os.Getenv("TESTDB_LOG") == "" {
		return
	}
	tb.Helper()
	for _, line := range lines {
		tb.Logf("testdb: %s", line)
	}
	tb.Logf("testdb: so far %s", Reuse().headline())
}

// keep copies a failed test's database to disk, where no sweep looks.
func keep(tb testing.TB, path string) {
	tb.Helper()
	// The fuzzer fails a test thousands of times while it shortens an input.
	if worker := flag.Lookup("test.fuzzworker"); worker != nil && worker.Value.String() == "true" {
		tb.Logf("testdb: to keep this test's database, run the failing input again without -fuzz")
		return
	}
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
