// Package reset puts a database that may be in use back to its template.
package reset

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// patience is how long a reset waits for another connection's transaction to end.
const patience = 2 * time.Second

const cloneAgain = "stop what has the database open, and clone the template again"

// IsClone goes by the real name of the file: that which clone gives, or that of run's own.
// $SQLSNAP_DB proves nothing, since anyone can set it.
func IsClone(path string) bool {
	path, _ = filepath.Abs(path) // a failure leaves no name
	path, _ = filepath.EvalSymlinks(path)
	return regexp.MustCompile(`/(test-[1-9]\d*|sqlsnap-\d+/test)\.db$`).MatchString(filepath.ToSlash(path))
}

// To gives a database the template's content in one transaction, through
// SQLite's own locks, so that connections which have it open see it as a commit.
func To(ctx context.Context, template, path string) error {
	header, err := headerOf(path, "`sqlsnap clone` makes a new database")
	if err != nil {
		return err
	}
	from, remove, err := openFor(ctx, template, header)
	if err != nil {
		return err
	}
	defer remove()
	defer from.Close()
	for began := time.Now(); ; {
		to, err := overwrite(ctx, from, path)
		if err == nil {
			defer to.Close()
			return awaitReaders(ctx, to, path)
		}
		if !isLocked(err) || time.Since(began) >= patience {
			return explain(path, err)
		}
	}
}

// overwrite waits only briefly for each lock, so that its caller can keep the time.
func overwrite(ctx context.Context, from *sqlite.Conn, path string) (*sqlite.Conn, error) {
	to, err := sqlite.Open(sqlite.URI(path, "mode=rw", "_sync=OFF", "_busy_timeout=100"), nil) // a kill needs no sync to leave a whole file
	if err != nil {
		return nil, err
	}
	if err := from.CopyTo(ctx, to); err != nil {
		to.Close()
		return nil, err
	}
	return to, nil
}

func isLocked(err error) bool { return strings.Contains(err.Error(), "database is locked") }

// headerOf is all zeros for an empty file, which SQLite takes for a database.
func headerOf(path, ifMissing string) (sqlite.Header, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, os.ErrNotExist):
		return sqlite.Header{}, fault.From(fault.Read(path, err)).Fix("%s", ifMissing)
	case err != nil:
		return sqlite.Header{}, fault.Read(path, err)
	case !info.Mode().IsRegular():
		return sqlite.Header{}, fault.At(path, 0, "not a SQLite database").Fix("give a database file")
	case info.Size() == 0:
		return sqlite.Header{}, nil
	}
	file, err := os.Open(path)
	if err != nil {
		return sqlite.Header{}, fault.Read(path, err)
	}
	defer file.Close()
	return sqlite.ReadHeader(file)
}

// openFor opens the template so that a copy of it leaves the target's journal mode as it is.
func openFor(ctx context.Context, template string, target sqlite.Header) (conn *sqlite.Conn, remove func(), err error) {
	source, err := headerOf(template, "`sqlsnap build` makes a template")
	if err != nil {
		return nil, nil, err
	}
	if source.PageSize() > 0 && target.IsWAL() && target.PageSize() != source.PageSize() {
		return nil, nil, fault.At(template, 0, "has pages of %d bytes, and a database in WAL mode cannot change from %d", source.PageSize(), target.PageSize()).
			Fix(cloneAgain)
	}
	if source.Encoding() != target.Encoding() && source.Encoding() != 0 && target.Encoding() != 0 {
		return nil, nil, fault.At(template, 0, "has another text encoding than the database, and a connection cannot change between UTF-8 and UTF-16").Fix(cloneAgain)
	}
	if target.IsWAL() || !source.IsWAL() {
		conn, err = sqlite.OpenExisting(template, nil)
		return conn, func() {}, err
	}
	// The backup API would pass the template's WAL mode on.
	path, remove, err := snapshot.Scratch()
	if err != nil {
		return nil, nil, err
	}
	if err = clone.File(ctx, template, path); err == nil {
		conn, err = sqlite.Open(sqlite.URI(path, "_sync=OFF", "_journal=DELETE"), nil)
	}
	if err != nil {
		remove()
	}
	return conn, remove, err
}

func explain(path string, err error) error {
	if strings.Contains(err.Error(), "malformed") || strings.Contains(err.Error(), "not a database") {
		return fault.At(path, 0, "not reset: %v", err).Fix(cloneAgain)
	}
	if !isLocked(err) {
		return fault.In(path, err)
	}
	return fault.At(path, 0, "not reset: another connection has had a transaction open for %s", patience).
		Fix("let the application's requests finish first; a connection with locking_mode=EXCLUSIVE has to close")
}

// awaitReaders is for WAL mode, where a reader does not stop the commit and keeps its
// old snapshot. A checkpoint copies only the frames that every reader can see.
func awaitReaders(ctx context.Context, conn *sqlite.Conn, path string) error {
	var ours int64 // frames in the log, up to the reset's commit at least
	for began := time.Now(); time.Since(began) < patience && ctx.Err() == nil; time.Sleep(2 * time.Millisecond) {
		rows, err := conn.Query("PRAGMA wal_checkpoint(PASSIVE)")
		if err != nil {
			return fault.In(path, err)
		}
		isBusy, logged, copied := rows[0].Int(0) != 0, rows[0].Int(1), rows[0].Int(2)
		if isBusy { // with another's checkpoint
			continue
		}
		ours = cmp.Or(ours, logged)
		if hasRestarted := logged < ours; hasRestarted || copied >= ours {
			return nil
		}
	}
	if err := context.Cause(ctx); err != nil {
		return err
	}
	return fault.At(path, 0, "was reset, but another connection has had a read transaction open for %s, and still sees the old rows", patience).
		Fix("let the application finish its queries and close its cursors first")
}
