// A VFS whose databases are stores. Names without our prefix, such as those of
// temporary and attached files, go to the system's.
#include <stdlib.h>
#include <string.h>
#include "cow.h"

enum {
	SECTOR_SIZE = 512,
	WRITE_SLOT = 0,        // the lock of the log's index that a writer holds
	MAX_MMAP = 0x7fff0000, // SQLite's own limit
};

static sqlite3_vfs vfs, *system_vfs;

// file is one open file.
typedef struct file {
	sqlite3_file base;
	store *store;
	layer *layer;
	holder holder;
	int uses_index;
	i64 mmap_size;
} file;

static file *enter(sqlite3_file *base) {
	file *f = (file*)base;
	sqlite3_mutex_enter(f->store->mutex);
	return f;
}

static void leave(file *f) { sqlite3_mutex_leave(f->store->mutex); }

static int io_read(sqlite3_file *base, void *out, int n, i64 at) {
	file *f = enter(base);
	int rc = cow_layer_read(f->layer, out, n, at);
	leave(f);
	return rc;
}

static int io_write(sqlite3_file *base, const void *in, int n, i64 at) {
	file *f = enter(base);
	if (f->layer != &f->store->layers[WAL]) cow_spoil(f->store); // a checkpoint, or another journal mode
	int rc = cow_layer_write(f->layer, in, n, at);
	leave(f);
	return rc;
}

static int io_truncate(sqlite3_file *base, i64 size) {
	file *f = enter(base);
	cow_spoil(f->store);
	int rc = cow_layer_resize(f->layer, size);
	leave(f);
	return rc;
}

static int io_size(sqlite3_file *base, i64 *size) {
	file *f = enter(base);
	*size = f->layer->size;
	leave(f);
	return SQLITE_OK;
}

static int io_lock(sqlite3_file *base, int level) {
	file *f = enter(base);
	int rc = cow_lock(&f->store->locks, &f->holder, level);
	leave(f);
	return rc;
}

static int io_unlock(sqlite3_file *base, int level) {
	file *f = enter(base);
	cow_unlock(&f->store->locks, &f->holder, level);
	leave(f);
	return SQLITE_OK;
}

static int io_check_reserved(sqlite3_file *base, int *reserved) {
	file *f = enter(base);
	*reserved = f->store->locks.writer != 0;
	leave(f);
	return SQLITE_OK;
}

static int shm_map(sqlite3_file *base, int region, int size, int extend, void volatile **out) {
	file *f = enter(base);
	wal_index *index = &f->store->index;
	if (!f->uses_index) index->users++;
	f->uses_index = 1;
	int rc = extend ? cow_index_grow(index, region + 1, size) : SQLITE_OK;
	*out = region < index->count ? index->regions[region] : 0;
	leave(f);
	return rc;
}

static int shm_lock(sqlite3_file *base, int first, int n, int flags) {
	file *f = enter(base);
	int rc = SQLITE_OK;
	if (flags & SHM_UNLOCK) {
		cow_unlock_slots(&f->store->locks, &f->holder, first, n);
	} else if (first == WRITE_SLOT && f->store->refuses_writers) {
		rc = SQLITE_READONLY;
	} else {
		rc = cow_lock_slots(&f->store->locks, &f->holder, first, n, flags & SHM_SHARED);
	}
	leave(f);
	return rc;
}

static void shm_barrier(sqlite3_file *base) { __atomic_thread_fence(__ATOMIC_SEQ_CST); }

static int shm_unmap(sqlite3_file *base, int remove) {
	file *f = enter(base);
	wal_index *index = &f->store->index;
	cow_unlock_slots(&f->store->locks, &f->holder, 0, SHM_LOCKS);
	if (f->uses_index) index->users--;
	f->uses_index = 0;
	if (index->users == 0) cow_index_clear(index);
	leave(f);
	return SQLITE_OK;
}

static int io_close(sqlite3_file *base) {
	io_unlock(base, LOCK_NONE);
	cow_store_release(((file*)base)->store);
	return SQLITE_OK;
}

// io_control remembers PRAGMA mmap_size only so that it answers as on a file.
static int io_control(sqlite3_file *base, int op, void *arg) {
	if (op != FCNTL_MMAP_SIZE) return SQLITE_NOTFOUND;
	file *f = (file*)base;
	i64 wanted = *(i64*)arg;
	*(i64*)arg = f->mmap_size;
	if (wanted >= 0) f->mmap_size = wanted < MAX_MMAP ? wanted : MAX_MMAP;
	return SQLITE_OK;
}

// io_fetch maps nothing, so SQLite reads the page.
static int io_fetch(sqlite3_file *base, i64 at, int n, void **out) {
	*out = 0;
	return SQLITE_OK;
}

static int io_unfetch(sqlite3_file *base, i64 at, void *page) { return SQLITE_OK; }
static int io_sync(sqlite3_file *base, int flags) { return SQLITE_OK; }
static int io_sector_size(sqlite3_file *base) { return SECTOR_SIZE; }
static int io_characteristics(sqlite3_file *base) { return IOCAP_SAFE_APPEND | IOCAP_SEQUENTIAL | IOCAP_POWERSAFE_OVERWRITE; }

static const sqlite3_io_methods methods = {
	.version = 3,
	.close = io_close,
	.read = io_read,
	.write = io_write,
	.truncate = io_truncate,
	.sync = io_sync,
	.size = io_size,
	.lock = io_lock,
	.unlock = io_unlock,
	.check_reserved = io_check_reserved,
	.control = io_control,
	.sector_size = io_sector_size,
	.characteristics = io_characteristics,
	.shm_map = shm_map,
	.shm_lock = shm_lock,
	.shm_barrier = shm_barrier,
	.shm_unmap = shm_unmap,
	.fetch = io_fetch,
	.unfetch = io_unfetch,
};

static int is_ours(const char *name) { return name && !strncmp(name, COW_PREFIX, strlen(COW_PREFIX)); }

static int layer_named(const char *ending) {
	if (!*ending) return MAIN;
	if (!strcmp(ending, "-wal")) return WAL;
	if (!strcmp(ending, "-journal")) return JOURNAL;
	return SUPER_JOURNAL;
}

// open_ours takes a name such as /sqlsnap-cow/7-wal.
static int open_ours(const char *name, file *f) {
	char *ending;
	store *s = cow_find(strtoll(name + strlen(COW_PREFIX), &ending, 10));
	*f = (file){0};
	if (!s) return SQLITE_CANTOPEN;
	f->base.methods = &methods;
	f->store = s;
	f->layer = &s->layers[layer_named(ending)];
	return SQLITE_OK;
}

static int vfs_open(sqlite3_vfs *self, const char *name, sqlite3_file *base, int flags, int *out_flags) {
	if (!is_ours(name)) return system_vfs->open(system_vfs, name, base, flags, out_flags);
	if (out_flags) *out_flags = flags;
	return open_ours(name, (file*)base);
}

static int vfs_remove(sqlite3_vfs *self, const char *name, int sync_dir) {
	if (!is_ours(name)) return system_vfs->remove(system_vfs, name, sync_dir);
	file f;
	if (open_ours(name, &f) != SQLITE_OK) return SQLITE_OK;
	enter(&f.base);
	cow_layer_resize(f.layer, 0);
	leave(&f);
	return io_close(&f.base);
}

static int vfs_access(sqlite3_vfs *self, const char *name, int flags, int *exists) {
	if (!is_ours(name)) return system_vfs->access(system_vfs, name, flags, exists);
	file f;
	i64 size = 0;
	if (open_ours(name, &f) == SQLITE_OK) {
		io_size(&f.base, &size);
		io_close(&f.base);
	}
	*exists = size > 0; // as the system's VFS has it
	return SQLITE_OK;
}

static int vfs_full_pathname(sqlite3_vfs *self, const char *name, int size, char *out) {
	if (!is_ours(name)) return system_vfs->full_pathname(system_vfs, name, size, out);
	if (strlen(name) >= (size_t)size) return SQLITE_CANTOPEN;
	strcpy(out, name);
	return SQLITE_OK;
}

int cow_register(void) {
	system_vfs = sqlite3_vfs_find(0);
	if (!system_vfs || !cow_start_registry()) return SQLITE_IOERR_NOMEM;
	vfs = *system_vfs;
	vfs.name = COW_VFS;
	if (vfs.file_size < (int)sizeof(file)) vfs.file_size = sizeof(file);
	vfs.open = vfs_open;
	vfs.remove = vfs_remove;
	vfs.access = vfs_access;
	vfs.full_pathname = vfs_full_pathname;
	return sqlite3_vfs_register(&vfs, 0);
}
