// Decides whether a connection can serve another test. The authorizer sees
// each statement as it is prepared, and whatever is not known to be harmless
// spoils the store.
#include <string.h>
#include "cow.h"

static int among(const char *name, const char *const *names) {
	while (*names && sqlite3_stricmp(name, *names)) names++;
	return *names != 0;
}

static int harmless(const file *f, int action, const char *name, const char *arg, const char *database) {
	static const char *const queries[] = {
		"table_info", "table_xinfo", "table_list", "index_list", "index_info", "index_xinfo",
		"foreign_key_list", "foreign_key_check", "integrity_check", "quick_check", 0,
	};
	// database_list tells the name under which a stranger could open the store.
	static const char *const acting[] = {"optimize", "database_list", 0};
	static const char *const registering[] = {"fts3_tokenizer", "load_extension", 0};
	switch (action) {
	case AUTH_SELECT: case AUTH_READ: case AUTH_RECURSIVE: case AUTH_TRANSACTION: case AUTH_SAVEPOINT:
		return 1;
	case AUTH_FUNCTION:
		return !among(arg, registering);
	case AUTH_PRAGMA:
		return arg ? among(name, queries) : !among(name, acting);
	case AUTH_INSERT: case AUTH_UPDATE: case AUTH_DELETE:
		// A connection remembers the planner's statistics and FTS5's settings.
		return database && !strcmp(database, "main") && sqlite3_strlike("sqlite_stat%", name, 0) &&
			(!f->has_fts5 || sqlite3_strlike("%_config", name, 0));
	}
	return 0;
}

static int authorize(void *arg, int action, const char *a, const char *b, const char *database, const char *trigger) {
	file *f = arg;
	f->authorized = 1;
	if (f->watching && !harmless(f, action, a, b, database)) cow_spoil(f->store);
	return SQLITE_OK;
}

// SQLite has no way to reset its own counter.
static void total_changes(sqlite3_context *ctx, int argc, void **argv) {
	file *f = sqlite3_user_data(ctx);
	sqlite3_result_int64(ctx, sqlite3_total_changes64(sqlite3_context_db_handle(ctx)) - f->earlier_changes);
}

// cow_adopt comes before the user's hook, which may replace what it installs.
file *cow_adopt(sqlite3 *db, int has_fts5) {
	file *f = 0;
	sqlite3_file_control(db, "main", FCNTL_FILE_POINTER, &f);
	f->has_fts5 = has_fts5;
	sqlite3_db_config(db, DBCONFIG_NO_CKPT_ON_CLOSE, 1, (int*)0);
	sqlite3_set_authorizer(db, authorize, f);
	if (sqlite3_create_function(db, "total_changes", 0, FUNCTION_UTF8 | FUNCTION_INNOCUOUS, f, total_changes, 0, 0)) cow_spoil(f->store);
	return f;
}

// cow_watch comes after the hook. Its pragmas are the same for every test, but
// a reset would undo its writes, and its own authorizer would blind ours.
void cow_watch(sqlite3 *db, file *f) {
	sqlite3_stmt *probe = 0;
	f->authorized = 0;
	sqlite3_prepare_v2(db, "SELECT 1", -1, &probe, 0);
	sqlite3_finalize(probe);
	i64 logged = 0;
	sqlite3_mutex_enter(f->store->mutex);
	if (f->store->shm_users == 1) logged = f->store->layers[WAL].size;
	sqlite3_mutex_leave(f->store->mutex);
	if (!f->authorized || logged || sqlite3_total_changes64(db)) cow_spoil(f->store);
	f->watching = 1;
}

// cow_run takes one step of a statement that it keeps prepared, or returns 0.
int cow_run(sqlite3 *db, const char *sql, sqlite3_stmt **kept) {
	if (!*kept) sqlite3_prepare_v2(db, sql, -1, kept, 0);
	if (!*kept) return 0;
	sqlite3_step(*kept);
	return !sqlite3_reset(*kept);
}

// cow_scrub makes an idle connection like a new one, or returns 0. Only a
// statement can reset changes(), so it runs a DELETE of no rows.
int cow_scrub(store *s, sqlite3 *db, file *f, const char *noop_sql, sqlite3_stmt **noop) {
	if (cow_is_spoiled(s)) return 0; // first, since a test that unwrapped db may have closed it
	if (!sqlite3_get_autocommit(db) || sqlite3_txn_state(db, 0) || sqlite3_db_filename(db, "temp")) return 0;
	if (sqlite3_changes64(db) && (!cow_run(db, noop_sql, noop) || sqlite3_changes64(db))) return 0;
	sqlite3_set_last_insert_rowid(db, 0);
	f->earlier_changes = sqlite3_total_changes64(db);
	return 1;
}
