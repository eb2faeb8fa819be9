package reset

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// open stands for a server, whose connection lasts through the resets.
func open(t *testing.T, path, script string) *sqlite.Conn {
	t.Helper()
	conn, err := sqlite.Open(sqlite.URI(path, "_sync=OFF"), nil)
	must(t, err)
	t.Cleanup(conn.Close)
	must(t, conn.Exec(script))
	return conn
}

func newDatabase(t *testing.T, journal, note string) string {
	path := filepath.Join(t.TempDir(), "test-1.db")
	open(t, path, fmt.Sprintf("PRAGMA journal_mode = %s; CREATE TABLE notes (body); INSERT INTO notes VALUES ('%s')", journal, note)).Close()
	return path
}

func expect(t *testing.T, conn *sqlite.Conn, query, want string) {
	t.Helper()
	rows, err := conn.Query(query)
	if got := fmt.Sprint(rows); err != nil || got != want {
		t.Errorf("%s gave %s, %v; want %s", query, got, err, want)
	}
}

func TestOpenConnectionsSeeTheTemplate(t *testing.T) {
	for _, ofTemplate := range []string{"delete", "wal"} {
		for _, ofClone := range []string{"delete", "wal"} {
			t.Run(ofTemplate+" to "+ofClone, func(t *testing.T) {
				template, path := newDatabase(t, ofTemplate, "seed"), newDatabase(t, ofClone, "old")
				server := open(t, path, "SELECT 1")
				for round := range 2 {
					must(t, server.Exec(fmt.Sprintf("INSERT INTO notes VALUES (zeroblob(1e6)); ALTER TABLE notes ADD c%d", round)))
					must(t, To(t.Context(), template, path))
					expect(t, server, "SELECT body FROM notes", "[[seed]]")
					expect(t, server, "SELECT name FROM pragma_table_info('notes')", "[[body]]")
					expect(t, server, "PRAGMA integrity_check", "[[ok]]")
					expect(t, server, "PRAGMA journal_mode", "[["+ofClone+"]]")
				}
				if sqlite.HasSidecars(template) {
					t.Error("files were left beside the template")
				}
			})
		}
	}
}

func TestOpenTransactionIsAnError(t *testing.T) {
	const read, write = "BEGIN; SELECT * FROM notes", "BEGIN EXCLUSIVE"
	for _, c := range []struct{ journal, begin, message, after string }{
		{journal: "delete", begin: read, message: "not reset", after: "[[old]]"},
		{journal: "delete", begin: write, message: "not reset", after: "[[old]]"},
		{journal: "wal", begin: write, message: "not reset", after: "[[old]]"},
		{journal: "wal", begin: read, message: "still sees the old rows", after: "[[seed]]"},
	} {
		t.Run(c.journal+" "+c.begin, func(t *testing.T) {
			t.Parallel()
			path := newDatabase(t, c.journal, "old")
			server := open(t, path, c.begin)
			if err := To(t.Context(), newDatabase(t, "delete", "seed"), path); err == nil || !strings.Contains(err.Error(), c.message) {
				t.Errorf("got %v, want %q", err, c.message)
			}
			must(t, server.Exec("COMMIT"))
			expect(t, server, "SELECT body FROM notes", c.after)
		})
	}
}

func TestOtherPageSize(t *testing.T) {
	template := newDatabase(t, "delete", "seed")
	open(t, template, "PRAGMA page_size = 1024; VACUUM").Close()
	path := newDatabase(t, "delete", "old")
	must(t, To(t.Context(), template, path))
	expect(t, open(t, path, "SELECT 1"), "SELECT body FROM notes", "[[seed]]")
	if err := To(t.Context(), template, newDatabase(t, "wal", "old")); err == nil || !strings.Contains(err.Error(), "1024 bytes") {
		t.Errorf("in WAL mode: %v", err)
	}
}

func TestIsClone(t *testing.T) {
	for name, want := range map[string]bool{
		"test-12.db": true, "sqlsnap-42/test.db": true,
		"test.db": false, "latest-1.db": false, "test-1.db.bak": false, "my-sqlsnap-42/test.db": false,
	} {
		path := filepath.Join(t.TempDir(), name)
		must(t, os.MkdirAll(filepath.Dir(path), 0o700))
		must(t, os.WriteFile(path, nil, 0o600))
		if IsClone(path) != want {
			t.Errorf("%s: want %v", name, want)
		}
	}
}

func TestOtherEncodingIsRefusedUnwritten(t *testing.T) {
	path := filepath.Join(t.TempDir(), "test-1.db")
	server := open(t, path, "PRAGMA encoding = 'UTF-16'; CREATE TABLE notes (body); INSERT INTO notes VALUES ('old')")
	if err := To(t.Context(), newDatabase(t, "delete", "seed"), path); err == nil || !strings.Contains(err.Error(), "encoding") {
		t.Errorf("got %v", err)
	}
	expect(t, server, "SELECT body FROM notes", "[[old]]")
}

func TestTransactionThatEndsInTimeIsAwaited(t *testing.T) {
	t.Parallel()
	path := newDatabase(t, "delete", "old")
	server := open(t, path, "BEGIN IMMEDIATE")
	committed := make(chan error)
	time.AfterFunc(patience*2/3, func() { committed <- server.Exec("COMMIT") })
	must(t, errors.Join(To(t.Context(), newDatabase(t, "delete", "seed"), path), <-committed))
	expect(t, server, "SELECT body FROM notes", "[[seed]]")
}
