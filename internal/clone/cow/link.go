package cow

// #include <stdlib.h>
// #include "cow.h"
import "C"

import (
	"runtime"
	"strings"
	"unsafe"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func (t cText) c() *C.char { return (*C.char)(unsafe.Pointer(&t[0])) }

// link is one real connection.
type link struct {
	*sqlite.Conn
	survey  *survey
	store   *store
	db      *C.sqlite3
	session *C.session // not to be touched once the store is spoiled: it may be gone
	kept    *C.kept
	cleanup runtime.Cleanup
}

func (p *Pool) connect(s *store) (*link, error) {
	l := &link{survey: p.survey, store: s}
	conn, err := sqlite.Open(s.dsn+"&"+p.setup.Params, func(c *sqlite3.SQLiteConn) error {
		l.db = (*C.sqlite3)(sqlite.Handle(c))
		l.session = C.cow_adopt(l.db, s.c, p.survey.stateful.c(), p.survey.cached.c())
		if l.session == nil {
			return errMemory
		}
		if p.setup.Hook == nil {
			return nil
		}
		return p.setup.Hook(c)
	})
	if err != nil {
		return nil, err
	}
	C.cow_watch(l.db, l.session)
	l.Conn = conn
	l.kept = (*C.kept)(C.calloc(1, C.sizeof_kept))
	// The driver closes a leaked connection, but our statements would keep it alive.
	l.cleanup = runtime.AddCleanup(l, freeKept, l.kept)
	return l, nil
}

func freeKept(k *C.kept) {
	C.sqlite3_finalize(k.noop)
	C.sqlite3_finalize(k.refresh)
	C.free(unsafe.Pointer(k))
}

func (l *link) close() {
	l.cleanup.Stop()
	freeKept(l.kept)
	l.Close()
}

// scrub makes an idle connection like a new one, and reports whether it could.
func (l *link) scrub() bool {
	if !l.survey.reusable {
		return false
	}
	switch C.cow_scrub(l.store.c, l.db, l.session, l.survey.noop.c(), l.kept) {
	case C.SCRUB_DONE:
		return true
	case C.SCRUB_NEEDS_JUDGING:
		return l.hasTemplateSchema() && l.putBackPragmas()
	}
	return false
}

// hasTemplateSchema spoils the store otherwise, since two schemas can share a version.
func (l *link) hasTemplateSchema() bool {
	if C.cow_saw_ddl(l.store.c) == 0 {
		return true
	}
	version, err := sqlite.Int(l, "PRAGMA main.schema_version")
	if err != nil || version != l.survey.schemaVersion {
		l.store.spoil()
		return false
	}
	return true
}

func (l *link) putBackPragmas() bool {
	defer C.cow_forget_pragmas(l.session)
	var script strings.Builder
	for line := range strings.Lines(C.GoString(l.session.pragmas)) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), "=")
		name = sqltext.Fold(name)
		original := l.survey.pragmas[name]
		switch effect := sqlite.EffectOf(name); {
		case sqlite.Restates(name, value, original):
		case effect == sqlite.PragmaSets:
			script.WriteString("PRAGMA " + name + " = " + original + ";")
		case effect == sqlite.PragmaLasts:
			return false
		}
	}
	return l.Exec(script.String()) == nil
}

// refreshFTS5 empties a cache that integrity_check would trust. FTS5 drops it
// when a table is opened after a change.
func (l *link) refreshFTS5(afterReset bool) bool {
	if l.survey.refresh == nil {
		return true
	}
	// Preparing the query fills the cache, and a reset's change may have been seen already.
	if l.kept.refresh == nil && !l.openFTS5() {
		return false
	}
	if afterReset && C.cow_drop_caches(l.store.c) == 0 {
		return false
	}
	return l.openFTS5()
}

func (l *link) openFTS5() bool { return C.cow_run(l.db, l.survey.refresh.c(), &l.kept.refresh) != 0 }
