#pragma once
#include "sqlite.h"

#define COW_VFS "sqlsnap-cow"
#define COW_PREFIX "/sqlsnap-cow/"

// image is a template's bytes, shared by all its stores.
typedef struct image {
	unsigned char *data;
	i64 size;
	void (*release)(void*);
	int refs;
} image;

// layer is one file: the chunks written so far, over a base that may be empty.
typedef struct layer {
	const unsigned char *base;
	i64 base_size, size, slots;
	unsigned char **chunks;
} layer;

enum { MAIN, WAL, JOURNAL, SUPER_JOURNAL, LAYERS };

// store is one database: its files, their locks and the WAL's shared memory.
typedef struct store {
	struct store *next, **link;
	i64 id;
	int refs; // the owner's and one for each open file, under the registry's mutex
	image *image;
	sqlite3_mutex *mutex;
	layer layers[LAYERS];
	int readers;
	struct file *writer;
	int shm_locks[SHM_LOCKS]; // the number of shared holders, or -1 for an exclusive one
	void **regions;
	int region_count, shm_users;
	int spoiled; // something happened that a reset would not undo
} store;

// file is one open file. That of the main database lives as long as its
// connection, so it holds the connection's state too.
typedef struct file {
	sqlite3_file base;
	store *store;
	layer *layer;
	int lock, mapped;
	unsigned shm_shared, shm_exclusive;
	int watching, authorized, has_fts5;
	i64 earlier_changes;
} file;

int cow_register(void);
image *cow_image(unsigned char *data, i64 size, int from_sqlite);
void cow_image_retain(image*);
void cow_image_release(image*);
store *cow_store(image*);
void cow_store_release(store*);
void cow_spoil(store*);
int cow_is_spoiled(store*);
int cow_reset(store*, int forget);

file *cow_adopt(sqlite3*, int has_fts5);
void cow_watch(sqlite3*, file*);
int cow_scrub(store*, sqlite3*, file*, const char *noop_sql, sqlite3_stmt **noop);
int cow_run(sqlite3*, const char *sql, sqlite3_stmt **kept);
