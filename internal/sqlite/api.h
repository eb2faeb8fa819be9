// The parts of SQLite's interface that the driver does not offer. They link
// against the driver's SQLite, whose header is not ours to include. The newest
// is sqlite3_error_offset, from 3.38.
#pragma once

typedef long long i64;
typedef struct sqlite3 sqlite3;
typedef struct sqlite3_stmt sqlite3_stmt;
typedef struct sqlite3_mutex sqlite3_mutex;
typedef struct sqlite3_context sqlite3_context;
typedef struct sqlite3_value sqlite3_value;
typedef struct sqlite3_str sqlite3_str;

enum {
	SQLITE_OK = 0,
	SQLITE_BUSY = 5,
	SQLITE_READONLY = 8,
	SQLITE_NOTFOUND = 12,
	SQLITE_CANTOPEN = 14,
	SQLITE_ROW = 100,
	SQLITE_IOERR_SHORT_READ = 522,
	SQLITE_IOERR_NOMEM = 3082,
};

// The library.

enum { CONFIG_MEMSTATUS = 9, MUTEX_FAST = 0 };

int sqlite3_config(int, ...);
int sqlite3_compileoption_used(const char*);
int sqlite3_keyword_check(const char*, int);
int sqlite3_stricmp(const char*, const char*);
int sqlite3_strnicmp(const char*, const char*, int);
char *sqlite3_mprintf(const char*, ...);
void sqlite3_free(void*);
sqlite3_str *sqlite3_str_new(sqlite3*);
void sqlite3_str_appendf(sqlite3_str*, const char*, ...);
int sqlite3_str_length(sqlite3_str*);
char *sqlite3_str_finish(sqlite3_str*);
sqlite3_mutex *sqlite3_mutex_alloc(int);
void sqlite3_mutex_free(sqlite3_mutex*);
void sqlite3_mutex_enter(sqlite3_mutex*);
void sqlite3_mutex_leave(sqlite3_mutex*);

// Connections.

enum { STATUS_DEFERRED_FKS = 10 };

int sqlite3_extended_errcode(sqlite3*);
int sqlite3_error_offset(sqlite3*);
int sqlite3_system_errno(sqlite3*);
const char *sqlite3_errmsg(sqlite3*);
int sqlite3_db_config(sqlite3*, int, ...);
int sqlite3_db_status(sqlite3*, int, int*, int*, int);
const char *sqlite3_db_filename(sqlite3*, const char*);
int sqlite3_get_autocommit(sqlite3*);
int sqlite3_txn_state(sqlite3*, const char*);
i64 sqlite3_changes64(sqlite3*);
i64 sqlite3_total_changes64(sqlite3*);
void sqlite3_set_last_insert_rowid(sqlite3*, i64);
int sqlite3_load_extension(sqlite3*, const char*, const char*, char**);
unsigned char *sqlite3_serialize(sqlite3*, const char*, i64*, unsigned);
void sqlite3_progress_handler(sqlite3*, int, int (*)(void*), void*);
int sqlite3_autovacuum_pages(sqlite3*, unsigned (*)(void*, const char*, unsigned, unsigned, unsigned), void*, void (*)(void*));

// Statements.

enum { STATUS_FULLSCAN_STEP = 1, STATUS_VM_STEP = 4 };

int sqlite3_stmt_status(sqlite3_stmt*, int, int);
int sqlite3_prepare_v2(sqlite3*, const char*, int, sqlite3_stmt**, const char**);
int sqlite3_step(sqlite3_stmt*);
int sqlite3_reset(sqlite3_stmt*);
int sqlite3_finalize(sqlite3_stmt*);

// Functions.

enum { FUNCTION_UTF8 = 1, FUNCTION_INNOCUOUS = 0x200000 };

typedef void sqlite3_function(sqlite3_context*, int, sqlite3_value**);

int sqlite3_create_function(sqlite3*, const char*, int, int, void*, sqlite3_function*, sqlite3_function*, void (*)(sqlite3_context*));
void *sqlite3_user_data(sqlite3_context*);
sqlite3 *sqlite3_context_db_handle(sqlite3_context*);
void sqlite3_result_int64(sqlite3_context*, i64);

// The authorizer.

enum {
	AUTH_DENY = 1,
	AUTH_CREATE_INDEX = 1,
	AUTH_CREATE_TABLE = 2,
	AUTH_CREATE_TRIGGER = 7,
	AUTH_CREATE_VIEW = 8,
	AUTH_DELETE = 9,
	AUTH_INSERT = 18,
	AUTH_PRAGMA = 19,
	AUTH_READ = 20,
	AUTH_SELECT = 21,
	AUTH_TRANSACTION = 22,
	AUTH_UPDATE = 23,
	AUTH_ATTACH = 24,
	AUTH_REINDEX = 27,
	AUTH_CREATE_VTABLE = 29,
	AUTH_FUNCTION = 31,
	AUTH_SAVEPOINT = 32,
	AUTH_RECURSIVE = 33,
};

int sqlite3_set_authorizer(sqlite3*, int (*)(void*, int, const char*, const char*, const char*, const char*), void*);

// Files.

enum { LOCK_NONE, LOCK_SHARED, LOCK_RESERVED, LOCK_PENDING, LOCK_EXCLUSIVE };
enum { SHM_UNLOCK = 1, SHM_SHARED = 4, SHM_LOCKS = 8 };
enum { IOCAP_SAFE_APPEND = 0x200, IOCAP_SEQUENTIAL = 0x400, IOCAP_POWERSAFE_OVERWRITE = 0x1000 };
enum { FCNTL_MMAP_SIZE = 18 };

typedef struct sqlite3_file {
	const struct sqlite3_io_methods *methods;
} sqlite3_file;

typedef struct sqlite3_io_methods {
	int version;
	int (*close)(sqlite3_file*);
	int (*read)(sqlite3_file*, void*, int, i64);
	int (*write)(sqlite3_file*, const void*, int, i64);
	int (*truncate)(sqlite3_file*, i64);
	int (*sync)(sqlite3_file*, int);
	int (*size)(sqlite3_file*, i64*);
	int (*lock)(sqlite3_file*, int);
	int (*unlock)(sqlite3_file*, int);
	int (*check_reserved)(sqlite3_file*, int*);
	int (*control)(sqlite3_file*, int, void*);
	int (*sector_size)(sqlite3_file*);
	int (*characteristics)(sqlite3_file*);
	int (*shm_map)(sqlite3_file*, int, int, int, void volatile**);
	int (*shm_lock)(sqlite3_file*, int, int, int);
	void (*shm_barrier)(sqlite3_file*);
	int (*shm_unmap)(sqlite3_file*, int);
	int (*fetch)(sqlite3_file*, i64, int, void**);
	int (*unfetch)(sqlite3_file*, i64, void*);
} sqlite3_io_methods;

typedef struct sqlite3_vfs {
	int version, file_size, max_pathname;
	struct sqlite3_vfs *next;
	const char *name;
	void *app_data;
	int (*open)(struct sqlite3_vfs*, const char*, sqlite3_file*, int, int*);
	int (*remove)(struct sqlite3_vfs*, const char*, int);
	int (*access)(struct sqlite3_vfs*, const char*, int, int*);
	int (*full_pathname)(struct sqlite3_vfs*, const char*, int, char*);
	void *inherited[12]; // libraries, randomness, sleep, time and system calls
} sqlite3_vfs;

sqlite3_vfs *sqlite3_vfs_find(const char*);
int sqlite3_vfs_register(sqlite3_vfs*, int);
