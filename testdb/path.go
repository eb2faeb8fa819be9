package testdb

import (
	"database/sql"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/sqlsnap/sqlsnap/testdb/internal/dbfile"
	"github.com/sqlsnap/sqlsnap/testdb/internal/scratch"
)

// Path returns this test's own copy of the template, in a folder of its own.
// Both go when the test ends. If it has failed, the database is saved and its
// new path is logged.
func (t *Template) Path(tb testing.TB) string {
	tb.Helper()
	made := t.mustLoad(tb)
	folder, path, err := t.place(made)
	if err != nil {
		tb.Fatalf("testdb: %v", err)
	}
	inUse.Store(path, true)
	tb.Cleanup(func() {
		tb.Helper()
		if tb.Failed() {
			made.logLeftOut(tb)
			keep(tb, path)
		}
		if os.Getenv("TESTDB_LOG") != "" {
			tb.Logf("%v so far", Reuse())
		}
		inUse.Delete(path)
		folder.Remove()
	})
	return path
}

// place writes a database, unless it is empty, into a new folder. It lies one
// level down, since an application may write above its database's folder too.
func (t *Template) place(made *database) (folder *scratch.Folder, path string, err error) {
	folder, err = scratch.New(len(made.image))
	if err != nil {
		return nil, "", fmt.Errorf("cannot make a folder: %w; set %s to an existing folder with room", err, scratch.Variable)
	}
	path = filepath.Join(folder.Path, "db", t.name)
	err = os.Mkdir(filepath.Dir(path), 0o700)
	if err == nil && made.image != nil {
		err = made.image.WriteFile(path, made.Mode)
	}
	if err != nil {
		folder.Remove()
		return nil, "", fmt.Errorf("cannot copy the template: %w; set %s to an existing folder with room", err, scratch.Variable)
	}
	return folder, path, nil
}

// CopyTo writes a copy of the template to path, for a test that brings
// its own folder. It makes missing folders, and replaces a database that is there.
// The copy is not removed when the test ends.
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

// DB opens a new [Template.Path] with the named driver, and closes it when the test
// ends. The query holds the driver's parameters, such as "?_pragma=foreign_keys(1)".
//
// [database/sql.Conn.Raw] gets a wrapper, whose method Unwrap() driver.Conn gives
// the driver's own connection.
func (t *Template) DB(tb testing.TB, driver, query string) *sql.DB {
	tb.Helper()
	dsn := uri(t.Path(tb))
	if query != "" {
		dsn += "?" + strings.TrimPrefix(query, "?")
	}
	db, err := sql.Open(Driver(driver), dsn)
	if err != nil {
		tb.Fatalf("testdb: %v", err)
	}
	tb.Cleanup(func() { _ = db.Close() })
	if err := db.Ping(); err != nil {
		tb.Fatalf("testdb: the driver %q cannot open %s: %v", driver, dsn, err)
	}
	return db
}

var uriEscaper = strings.NewReplacer("%", "%25", "?", "%3F", "#", "%23")

// uri returns a file's name in the one form to which every driver lets a query be added.
func uri(path string) string { return "file:" + uriEscaper.Replace(filepath.ToSlash(path)) }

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
