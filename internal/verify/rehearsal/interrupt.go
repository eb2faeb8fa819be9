package rehearsal

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// maxInterruptions bounds the runs for an upgrade that commits each row.
const maxInterruptions = 100

// interrupt starts today's code from each state that the upgrade committed on its way.
// While a reader holds the log of a database, it keeps every commit, and each prefix is what a kill would leave.
func (t *trial) interrupt(p passage) {
	start := p.before
	start.Database = t.inMode(p.before.Database, nil, "wal")
	var log []byte
	logged := t.startWatched(t.today, start, "the upgrade, with its log held", func(path string, run func()) { log = t.holdLog(path, run) })
	ends := commitEnds(log)
	switch {
	case t.err != nil:
		return
	case logged.failure != nil:
		t.NotInterrupted = "the command fails while a reader holds the database's log: " + logged.failure.Cause
		return
	case len(ends) == 0:
		t.NotInterrupted = "the command's writes did not go through the database's log"
		return
	}
	t.Commits = len(ends)
	noise := t.compare(p.after.Database, logged.Database)
	var mode string
	t.with(p.before.Database, func(conn *sqlite.Conn) error {
		mode, _ = conn.Pragma("journal_mode") // which is wal, or does not last
		return nil
	})
	stride := 1 + (len(ends)-2)/maxInterruptions
	if stride > 1 {
		t.NotInterrupted = fmt.Sprintf("of its %d commits, only one in %d was tried", len(ends), stride)
	}
	for commit := 1; commit < len(ends); commit += stride {
		killed := p.before
		killed.Database = t.inMode(start.Database, log[:ends[commit-1]], mode)
		restart := t.restart(killed, p, fmt.Sprintf("a start after commit %d of %d", commit, len(ends)), noise)
		if t.err != nil {
			return
		}
		restart.Commit = commit
		t.Interrupted = append(t.Interrupted, restart)
	}
}

// inMode returns a copy of a database that has taken in a log, and has the given journal mode.
func (t *trial) inMode(database string, log []byte, mode string) string {
	path := t.newPath()
	if t.ok(clone.File(t.ctx, database, path)) && log != nil {
		t.ok(os.WriteFile(path+"-wal", log, 0o666))
	}
	t.with(path, func(conn *sqlite.Conn) error { return conn.Exec("PRAGMA journal_mode = " + mode) })
	return path
}

// holdLog returns all that run has written to the log. A reader of the empty log keeps every checkpoint from moving it.
func (t *trial) holdLog(path string, run func()) []byte {
	reader, err := sqlite.Open(sqlite.URI(path), nil)
	if !t.ok(err) {
		return nil
	}
	defer reader.Close()
	t.ok(reader.Exec("BEGIN; SELECT count(*) FROM sqlite_master"))
	run()
	log, _ := os.ReadFile(path + "-wal") // a command that replaces the file leaves none
	return log
}

// commitEnds returns the length of the log after each commit. See https://sqlite.org/fileformat.html#the_write_ahead_log.
func commitEnds(log []byte) (ends []int) {
	const logHeader, frameHeader = 32, 24
	if len(log) < logHeader {
		return nil
	}
	pageSize, salt := int(binary.BigEndian.Uint32(log[8:])), log[16:24]
	for at := logHeader; at+frameHeader+pageSize <= len(log); at += frameHeader + pageSize {
		pagesAfterCommit, frameSalt := binary.BigEndian.Uint32(log[at+4:]), log[at+8:at+16]
		if pagesAfterCommit > 0 && bytes.Equal(frameSalt, salt) {
			ends = append(ends, at+frameHeader+pageSize)
		}
	}
	return ends
}
