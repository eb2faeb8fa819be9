package sqlite

/*
#include <string.h>
#include "api.h"

// VACUUM attaches a nameless file, and VACUUM INTO attaches its target. The
// name is null when an expression computes it.
static int is_scratch(const char *name) {
	return name && (!*name || !strcmp(name, ":memory:") || !strcmp(name, "file::memory:"));
}

static int only_scratch(void *arg, int action, const char *name, const char *b, const char *c, const char *d) {
	return action == AUTH_ATTACH && !is_scratch(name) ? AUTH_DENY : SQLITE_OK;
}

static void deny_attach(sqlite3 *db, int on) { sqlite3_set_authorizer(db, on ? only_scratch : 0, 0); }

// Each access becomes five fields that end in NUL, which no name has.
static int list_access(void *list, int action, const char *table, const char *column, const char *database, const char *trigger) {
	if (action == AUTH_READ || action == AUTH_INSERT || action == AUTH_UPDATE || action == AUTH_DELETE) {
		sqlite3_str_appendf(list, "%c%c%s%c%s%c%s%c%s%c", action, 0, table, 0, column, 0, database, 0, trigger, 0);
	}
	return SQLITE_OK;
}

static void list_accesses(sqlite3 *db, sqlite3_str *list) { sqlite3_set_authorizer(db, list_access, list); }
*/
import "C"

import (
	"slices"
	"strings"
	"unsafe"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// DenyAttach refuses ATTACH and VACUUM INTO of a named file.
func (c *Conn) DenyAttach() {
	c.deniesAttach = true
	c.restoreAuthorizer()
}

// Attach adds a scratch file of our own, whatever [Conn.DenyAttach] has said. Others may attach it too.
func (c *Conn) Attach(path, name string) error {
	C.deny_attach(c.native(), 0)
	defer c.restoreAuthorizer()
	return c.Exec("ATTACH " + sqltext.Literal(URI(path)) + " AS " + name + "; PRAGMA " + name + ".locking_mode = NORMAL")
}

func (c *Conn) restoreAuthorizer() {
	var on C.int
	if c.deniesAttach {
		on = 1
	}
	C.deny_attach(c.native(), on)
}

// Action is a kind of [Access].
type Action byte

// The actions.
const (
	Reads   Action = C.AUTH_READ
	Inserts Action = C.AUTH_INSERT
	Updates Action = C.AUTH_UPDATE
	Deletes Action = C.AUTH_DELETE
)

// Access is something that a statement may do to a table. The names of the table and the column are folded.
type Access struct {
	Action                  Action
	Database, Table, Column string
	Trigger                 string // or view that does it; empty for the statement itself and for a foreign key's action
}

// Accesses compiles a statement without running it, and lists what it may read
// and write, also through triggers and foreign keys.
func (c *Conn) Accesses(statement string) (accesses []Access, err error) {
	list := C.sqlite3_str_new(nil)
	C.list_accesses(c.native(), list)
	err = c.Compile(statement)
	c.restoreAuthorizer()
	length := C.sqlite3_str_length(list)
	text := C.sqlite3_str_finish(list)
	defer C.sqlite3_free(unsafe.Pointer(text))

	const perAccess = 5
	fields := strings.Split(C.GoStringN(text, length), "\x00")
	for f := range slices.Chunk(fields[:len(fields)-1], perAccess) {
		a := Access{Action: Action(f[0][0]), Table: sqltext.Fold(f[1]), Column: sqltext.Fold(f[2]), Database: f[3], Trigger: f[4]}
		if !slices.Contains(accesses, a) {
			accesses = append(accesses, a)
		}
	}
	return accesses, err
}
