// Decides whether a connection can serve another test. The authorizer sees
// each statement as it is prepared. DDL and pragmas are noted, to be judged by
// their effect; whatever else is not known to be harmless spoils the store.
#include <stdlib.h>
#include <string.h>
#include "cow.h"

enum { MAX_PRAGMA_TEXT = 32768 };

// database_list tells the name under which a stranger could open the store.
static const char acting_pragmas[] = "optimize\ndatabase_list\n";

static int among(const char *name, const char *lines) {
	size_t length = strlen(name);
	for (const char *line = lines; *line; line = strchr(line, '\n') + 1) {
		if (!sqlite3_strnicmp(line, name, length) && line[length] == '\n') return 1;
	}
	return 0;
}

static int is_main(const char *database) { return database && !sqlite3_stricmp(database, "main"); }

static int note_pragma(session *s, const char *name, const char *value, const char *database) {
	if (among(name, acting_pragmas)) return 0;
	if (!value) return 1;
	if (database && !is_main(database)) return 0;
	if (s->pragmas && strlen(s->pragmas) > MAX_PRAGMA_TEXT) return 0;
	s->pragmas = sqlite3_mprintf("%z%s=%s\n", s->pragmas, name, value);
	return s->pragmas != 0;
}

// tolerate returns 0 for what a reset cannot undo.
static int tolerate(session *s, int action, const char *name, const char *detail, const char *database) {
	switch (action) {
	case AUTH_SELECT:
	case AUTH_RECURSIVE:
	case AUTH_TRANSACTION:
	case AUTH_SAVEPOINT:
		return 1;
	case AUTH_READ:
		return !among(name, s->stateful);
	case AUTH_FUNCTION:
		return !among(detail, s->stateful);
	case AUTH_PRAGMA:
		return note_pragma(s, name, detail, database);
	case AUTH_INSERT:
	case AUTH_UPDATE:
	case AUTH_DELETE:
		return is_main(database) && !among(name, s->cached) && !among(name, s->stateful);
	case AUTH_CREATE_INDEX: // IF NOT EXISTS may make any of these do nothing
	case AUTH_CREATE_TABLE:
	case AUTH_CREATE_TRIGGER:
	case AUTH_CREATE_VIEW:
	case AUTH_CREATE_VTABLE:
	case AUTH_REINDEX:
		__atomic_store_n(&s->store->saw_ddl, 1, __ATOMIC_RELEASE);
		return is_main(database);
	}
	return 0;
}

static int authorize(void *arg, int action, const char *name, const char *detail, const char *database, const char *trigger) {
	session *s = arg;
	s->authorized = 1;
	if (s->watching && !tolerate(s, action, name, detail, database)) cow_spoil(s->store);
	return SQLITE_OK;
}

// total_changes replaces SQLite's, whose counter cannot be reset.
static void total_changes(sqlite3_context *context, int argc, sqlite3_value **argv) {
	session *s = sqlite3_user_data(context);
	i64 all = sqlite3_total_changes64(sqlite3_context_db_handle(context));
	sqlite3_result_int64(context, all - s->earlier_changes);
}

void cow_forget_pragmas(session *s) {
	sqlite3_free(s->pragmas);
	s->pragmas = 0;
}

static void free_session(void *arg) {
	session *s = arg;
	cow_store_release(s->store);
	sqlite3_free(s->stateful);
	sqlite3_free(s->cached);
	sqlite3_free(s->pragmas);
	free(s);
}

// cow_adopt comes before the user's hook, which may replace what it installs.
session *cow_adopt(sqlite3 *db, store *owner, const char *stateful, const char *cached) {
	session *s = calloc(1, sizeof *s);
	if (!s) return 0;
	cow_store_retain(owner);
	s->store = owner;
	// Of all destructors that run when a connection is really gone, only this
	// one is beyond the reach of SQL and of the driver. Its callback stays unset.
	sqlite3_autovacuum_pages(db, 0, s, free_session);
	s->stateful = sqlite3_mprintf("%s", stateful);
	s->cached = sqlite3_mprintf("%s", cached);
	if (!s->stateful || !s->cached) return 0;
	sqlite3_set_authorizer(db, authorize, s);
	int rc = sqlite3_create_function(db, "total_changes", 0, FUNCTION_UTF8 | FUNCTION_INNOCUOUS, s, total_changes, 0, 0);
	return rc == SQLITE_OK ? s : 0;
}

static int has_our_authorizer(sqlite3 *db, session *s) {
	sqlite3_stmt *probe = 0;
	s->authorized = 0;
	sqlite3_prepare_v2(db, "SELECT 1", -1, &probe, 0);
	sqlite3_finalize(probe);
	return s->authorized;
}

// cow_watch comes after the hook. Its pragmas are the same for every test, but
// a reset would undo its writes, and its own authorizer would blind ours.
void cow_watch(sqlite3 *db, session *s) {
	int hook_wrote = cow_logged_by_sole_user(s->store) > 0 || sqlite3_total_changes64(db) > 0;
	if (hook_wrote || !has_our_authorizer(db, s)) cow_spoil(s->store);
	s->watching = 1;
}

// cow_run takes one step of a statement that it keeps prepared, and returns 0 if that fails.
int cow_run(sqlite3 *db, const char *sql, sqlite3_stmt **kept) {
	if (!*kept) sqlite3_prepare_v2(db, sql, -1, kept, 0);
	if (!*kept) return 0;
	sqlite3_step(*kept);
	return sqlite3_reset(*kept) == SQLITE_OK;
}

// zero_changes needs a DELETE, since only a statement can reset changes(). That
// is made to fail before it has a transaction, which a commit hook would see.
static int zero_changes(sqlite3 *db, store *owner, const char *noop_sql, kept *statements) {
	if (sqlite3_changes64(db) == 0) return 1;
	cow_refuse_writers(owner, 1);
	cow_run(db, noop_sql, &statements->noop);
	cow_refuse_writers(owner, 0);
	return sqlite3_changes64(db) == 0;
}

static int is_idle(sqlite3 *db) {
	int has_temp = sqlite3_db_filename(db, "temp") != 0;
	return sqlite3_get_autocommit(db) && !sqlite3_txn_state(db, 0) && !has_temp;
}

// cow_scrub makes an idle connection's counters like a new one's.
scrub_result cow_scrub(store *owner, sqlite3 *db, session *s, const char *noop_sql, kept *statements) {
	if (cow_is_spoiled(owner)) return SCRUB_FAILED; // first, since a test that unwrapped db may have closed it
	if (!is_idle(db) || !zero_changes(db, owner, noop_sql, statements)) return SCRUB_FAILED;
	sqlite3_set_last_insert_rowid(db, 0);
	s->earlier_changes = sqlite3_total_changes64(db);
	return s->pragmas || cow_saw_ddl(owner) ? SCRUB_NEEDS_JUDGING : SCRUB_DONE;
}
