// layer.c keeps bytes, lock.c keeps locks, and store.c joins them into a
// database. vfs.c shows that to SQLite, and session.c watches a connection.
#pragma once
#include "api.h"

#define COW_VFS "sqlsnap-cow"
#define COW_PREFIX "/sqlsnap-cow/"

// layer is one file: the chunks written so far, over a base that may be empty.
typedef struct layer {
	const unsigned char *base;
	i64 base_size;
	i64 size;
	unsigned char **chunks; // null where nothing was written
	i64 slots;
} layer;

int cow_layer_read(const layer*, unsigned char *out, i64 n, i64 at);
int cow_layer_write(layer*, const unsigned char *in, i64 n, i64 at);
int cow_layer_resize(layer*, i64 size);
void cow_layer_empty(layer*);
void cow_layer_free(layer*);

// holder is the locks of one open file.
typedef struct holder {
	int level;
	unsigned shared_slots, exclusive_slots; // a bit for each lock of the log's index
} holder;

// locks is those of all holders on one database.
typedef struct locks {
	int readers;
	holder *writer;
	int slots[SHM_LOCKS]; // the number of shared holders, or -1 for an exclusive one
} locks;

int cow_lock(locks*, holder*, int level);
void cow_unlock(locks*, holder*, int level);
int cow_lock_slots(locks*, holder*, int first, int n, int shared);
void cow_unlock_slots(locks*, holder*, int first, int n);

// image is a template's bytes, shared by all its stores.
typedef struct image {
	unsigned char *data;
	i64 size;
	void (*release)(void*);
	int refs;
} image;

image *cow_image(unsigned char *data, i64 size, int from_sqlite);
void cow_image_retain(image*);
void cow_image_release(image*);

// wal_index is what a -shm file holds.
typedef struct wal_index {
	void **regions;
	int count;
	int users;
} wal_index;

int cow_index_grow(wal_index*, int count, int region_size);
void cow_index_clear(wal_index*);

enum { MAIN, WAL, JOURNAL, SUPER_JOURNAL, LAYERS };

// store is one database.
typedef struct store {
	// Under the registry's mutex.
	struct store *previous, *next;
	int refs; // the owner's, and one for each open file and session

	i64 id;
	image *image;
	int spoiled; // atomic: something happened that a reset would not undo
	int saw_ddl; // atomic: the schema may have changed

	sqlite3_mutex *mutex; // for the rest
	layer layers[LAYERS];
	locks locks;
	wal_index index;
	int refuses_writers;
} store;

int cow_start_registry(void);
store *cow_store(image*);
store *cow_find(i64 id);
void cow_store_retain(store*);
void cow_store_release(store*);
void cow_spoil(store*);
int cow_is_spoiled(store*);
void cow_refuse_writers(store*, int refuse);
i64 cow_logged_by_sole_user(store*);
int cow_drop_caches(store*);
int cow_reset(store*);

int cow_register(void);

// session is what is known of one connection. SQLite frees it with the connection.
typedef struct session {
	store *store;
	char *stateful; // the functions and tables that may remember a use, a line each
	char *cached;   // the tables whose rows a connection remembers, likewise
	char *pragmas;  // "name=value" for each that was given one, likewise; or null
	int watching;
	int authorized;
	i64 earlier_changes;
} session;

// kept is the statements that a connection keeps prepared for its resets.
typedef struct kept {
	sqlite3_stmt *noop, *refresh;
} kept;

typedef enum { SCRUB_FAILED, SCRUB_DONE, SCRUB_NEEDS_JUDGING } scrub_result;

session *cow_adopt(sqlite3*, store*, const char *stateful, const char *cached);
void cow_watch(sqlite3*, session*);
int cow_run(sqlite3*, const char *sql, sqlite3_stmt **kept);
scrub_result cow_scrub(store*, sqlite3*, session*, const char *noop_sql, kept*);
int cow_saw_ddl(store*);
void cow_forget_pragmas(session*);
