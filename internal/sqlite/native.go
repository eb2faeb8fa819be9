package sqlite

/*
#include <stdlib.h>
#include "api.h"

static int run(sqlite3 *db, const char *sql, int step, i64 *steps, i64 *scanned) {
	while (*sql) {
		sqlite3_stmt *stmt;
		int rc = sqlite3_prepare_v2(db, sql, -1, &stmt, &sql);
		if (rc != SQLITE_OK) return rc;
		while (step && stmt && sqlite3_step(stmt) == SQLITE_ROW) {}
		if (stmt) {
			*steps += sqlite3_stmt_status(stmt, STATUS_VM_STEP, 0);
			*scanned += sqlite3_stmt_status(stmt, STATUS_FULLSCAN_STEP, 0);
		}
		rc = sqlite3_finalize(stmt);
		if (rc != SQLITE_OK) return rc;
	}
	return SQLITE_OK;
}

enum { STEPS_BETWEEN_LOOKS = 1000 };

static int stopped(void *flag) { return __atomic_load_n((int*)flag, __ATOMIC_RELAXED); }
static void stop(int *flag) { __atomic_store_n(flag, 1, __ATOMIC_RELAXED); }
static void watch(sqlite3 *db, int *flag) { sqlite3_progress_handler(db, STEPS_BETWEEN_LOOKS, flag ? stopped : 0, flag); }

// Go cannot call a function with variable arguments.
static void set_flag(sqlite3 *db, int op, int on) { sqlite3_db_config(db, op, on, (int*)0); }
static void no_memstatus(void) { sqlite3_config(CONFIG_MEMSTATUS, 0); }

static int deferred_fks(sqlite3 *db) {
	int now = 0, peak = 0;
	sqlite3_db_status(db, STATUS_DEFERRED_FKS, &now, &peak, 0);
	return now;
}
*/
import "C"

import (
	"context"
	"reflect"
	"syscall"
	"unsafe"

	"github.com/mattn/go-sqlite3"
)

// Error is a failure of [Conn.Exec] or [Conn.Compile].
type Error struct {
	Code     sqlite3.ErrNo
	Extended sqlite3.ErrNoExtended
	Message  string
	Offset   int           // of the token at fault in the statement, or -1
	Errno    syscall.Errno // behind an I/O error
}

func (e *Error) Error() string { return e.Message }

// Handle returns the sqlite3* of a driver connection, which the driver keeps
// to itself. It is nil once the connection is closed.
func Handle(c *sqlite3.SQLiteConn) unsafe.Pointer {
	return reflect.ValueOf(c).Elem().FieldByIndex(handleField.Index).UnsafePointer()
}

var handleField, _ = reflect.TypeFor[sqlite3.SQLiteConn]().FieldByName("db")

func (c *Conn) native() *C.sqlite3 { return (*C.sqlite3)(c.handle) }

// Exec runs every statement of script to its end. The driver's Exec takes one
// step of each, and quadratic time for a long script.
func (c *Conn) Exec(script string) error { return c.run(script, 1) }

// Compile prepares a statement without running it. Most pragmas take effect
// all the same.
func (c *Conn) Compile(statement string) error { return c.run(statement, 0) }

func (c *Conn) run(script string, step C.int) error {
	text := append(append(make([]byte, 0, len(script)+1), script...), 0)
	db := c.native()
	var steps, scanned C.i64
	code := C.run(db, (*C.char)(unsafe.Pointer(&text[0])), step, &steps, &scanned)
	c.Work = Work{Steps: int64(steps), Scanned: int64(scanned)}
	if code == 0 {
		return nil
	}
	e := &Error{
		Code:     sqlite3.ErrNo(C.sqlite3_extended_errcode(db) & 0xff),
		Extended: sqlite3.ErrNoExtended(C.sqlite3_extended_errcode(db)),
		Message:  C.GoString(C.sqlite3_errmsg(db)),
		Offset:   int(C.sqlite3_error_offset(db)),
	}
	if e.Code == sqlite3.ErrIoErr {
		e.Errno = syscall.Errno(C.sqlite3_system_errno(db))
	}
	return e
}

// Work is what SQLite counts while it runs statements.
type Work struct {
	Steps   int64 // of its virtual machine
	Scanned int64 // rows that it has passed in full scans
}

// Changes returns the rows that the last write has changed itself, and all that the connection has, through triggers too.
func (c *Conn) Changes() (last, total int64) {
	return int64(C.sqlite3_changes64(c.native())), int64(C.sqlite3_total_changes64(c.native()))
}

// StopOn makes every statement fail soon after ctx ends, until the connection
// is closed. sqlite3_interrupt would be lost between two statements.
func (c *Conn) StopOn(ctx context.Context) {
	if ctx.Done() == nil || c.unwatch != nil {
		return
	}
	flag := (*C.int)(C.calloc(1, C.sizeof_int))
	C.watch(c.native(), flag)
	raised := make(chan struct{})
	cancel := context.AfterFunc(ctx, func() {
		C.stop(flag)
		close(raised)
	})
	c.unwatch = func() {
		if !cancel() {
			<-raised
		}
		C.watch(c.native(), nil)
		C.free(unsafe.Pointer(flag))
	}
}

// Flag is a connection setting that no pragma reaches.
type Flag int

// The values are SQLite's SQLITE_DBCONFIG constants.
const (
	ForeignKeys      Flag = 1002 // unlike the pragma, it works inside a transaction
	Triggers         Flag = 1003
	QuotedStringsDML Flag = 1013
	QuotedStringsDDL Flag = 1014
)

// Set turns a Flag on or off.
func (c *Conn) Set(flag Flag, on bool) {
	var value C.int
	if on {
		value = 1
	}
	C.set_flag(c.native(), C.int(flag), value)
}

// HasDeferredViolations reports whether a COMMIT now would fail on a foreign key.
func (c *Conn) HasDeferredViolations() bool { return C.deferred_fks(c.native()) != 0 }

// SkipMemoryStatistics drops the process-wide lock that SQLite takes for each
// allocation. It is for main, before the first connection.
func SkipMemoryStatistics() { C.no_memstatus() }

// Version is that of the linked SQLite.
func Version() string {
	version, _, _ := sqlite3.Version()
	return version
}

// IsKeyword reports whether a name may need quotes because SQL uses the word.
func IsKeyword(word string) bool {
	return C.sqlite3_keyword_check((*C.char)(unsafe.Pointer(unsafe.StringData(word))), C.int(len(word))) != 0
}

// MissingTags lists the build tags that this program was compiled without.
func MissingTags() []string {
	var missing []string
	for _, feature := range [][2]string{{"ENABLE_FTS5", "sqlite_fts5"}, {"ENABLE_MATH_FUNCTIONS", "sqlite_math_functions"}} {
		option := C.CString(feature[0])
		if C.sqlite3_compileoption_used(option) == 0 {
			missing = append(missing, feature[1])
		}
		C.free(unsafe.Pointer(option))
	}
	return missing
}

// Strictly runs work with SQLite's fallback from names to strings turned off.
func (c *Conn) Strictly(work func()) {
	set := func(on bool) {
		c.Set(QuotedStringsDML, on)
		c.Set(QuotedStringsDDL, on)
	}
	set(false)
	defer set(true)
	work()
}
