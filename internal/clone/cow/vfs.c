// A VFS whose databases are an image plus the chunks written over it. Names
// without our prefix, such as temporary and attached files, go to the system's.
#include <stdlib.h>
#include <string.h>
#include "cow.h"

enum { CHUNK = 16384, KEPT_CHUNKS = 16, WAL_INDEX_HEADER = 136 };

static sqlite3_vfs vfs, *system_vfs;
static sqlite3_mutex *registry;
static store *stores;
static i64 last_id;

static i64 min(i64 a, i64 b) { return a < b ? a : b; }

static void read_base(const layer *l, unsigned char *out, i64 n, i64 at) {
	i64 have = at < l->base_size ? min(n, l->base_size - at) : 0;
	if (have) memcpy(out, l->base + at, have);
	memset(out + have, 0, n - have);
}

static int layer_read(const layer *l, unsigned char *out, i64 n, i64 at) {
	i64 have = at < l->size ? min(n, l->size - at) : 0;
	memset(out + have, 0, n - have);
	for (i64 done = 0, step; done < have; done += step) {
		i64 slot = (at + done) / CHUNK, from = (at + done) % CHUNK;
		step = min(have - done, CHUNK - from);
		if (slot < l->slots && l->chunks[slot]) memcpy(out + done, l->chunks[slot] + from, step);
		else read_base(l, out + done, step, at + done);
	}
	return have < n ? SQLITE_IOERR_SHORT_READ : SQLITE_OK;
}

// A null source writes zeros.
static int layer_write(layer *l, const unsigned char *in, i64 n, i64 at) {
	if (at > l->size && layer_write(l, 0, at - l->size, l->size)) return SQLITE_IOERR_NOMEM; // a kept chunk has old bytes
	i64 slots = (at + n + CHUNK - 1) / CHUNK;
	if (slots > l->slots) {
		unsigned char **grown = realloc(l->chunks, 2 * slots * sizeof *grown);
		if (!grown) return SQLITE_IOERR_NOMEM;
		memset(grown + l->slots, 0, (2 * slots - l->slots) * sizeof *grown);
		l->chunks = grown, l->slots = 2 * slots;
	}
	for (i64 done = 0, step; done < n; done += step) {
		i64 slot = (at + done) / CHUNK, from = (at + done) % CHUNK;
		step = min(n - done, CHUNK - from);
		if (!l->chunks[slot]) {
			if (!(l->chunks[slot] = malloc(CHUNK))) return SQLITE_IOERR_NOMEM;
			if (slot * CHUNK < l->size) read_base(l, l->chunks[slot], CHUNK, slot * CHUNK);
		}
		if (in) memcpy(l->chunks[slot] + from, in + done, step);
		else memset(l->chunks[slot] + from, 0, step);
	}
	if (at + n > l->size) l->size = at + n;
	return SQLITE_OK;
}

static void layer_shrink(layer *l, i64 size, i64 kept_chunks) {
	l->size = size, l->base_size = min(l->base_size, size);
	for (i64 slot = kept_chunks + (size + CHUNK - 1) / CHUNK; slot < l->slots; slot++) {
		free(l->chunks[slot]);
		l->chunks[slot] = 0;
	}
}

image *cow_image(unsigned char *data, i64 size, int from_sqlite) {
	image *m = malloc(sizeof *m);
	if (m) *m = (image){data, size, from_sqlite ? sqlite3_free : free, 1};
	return m;
}

void cow_image_retain(image *m) { __atomic_add_fetch(&m->refs, 1, __ATOMIC_RELAXED); }

void cow_image_release(image *m) {
	if (__atomic_sub_fetch(&m->refs, 1, __ATOMIC_ACQ_REL)) return;
	m->release(m->data);
	free(m);
}

store *cow_store(image *m) {
	store *s = calloc(1, sizeof *s);
	if (!s || !(s->mutex = sqlite3_mutex_alloc(0))) return free(s), (store*)0;
	cow_image_retain(m);
	s->image = m, s->refs = 1;
	s->layers[MAIN] = (layer){.base = m->data, .base_size = m->size, .size = m->size};
	sqlite3_mutex_enter(registry);
	s->id = ++last_id;
	if ((s->next = stores)) stores->link = &s->next;
	*(s->link = &stores) = s;
	sqlite3_mutex_leave(registry);
	return s;
}

static void drop_regions(store *s) {
	while (s->region_count) free(s->regions[--s->region_count]);
}

void cow_store_release(store *s) {
	sqlite3_mutex_enter(registry);
	int refs = --s->refs;
	if (!refs && (*s->link = s->next)) s->next->link = s->link;
	sqlite3_mutex_leave(registry);
	if (refs) return;
	for (int i = 0; i < LAYERS; i++) {
		layer_shrink(&s->layers[i], 0, 0);
		free(s->layers[i].chunks);
	}
	drop_regions(s);
	free(s->regions);
	sqlite3_mutex_free(s->mutex);
	cow_image_release(s->image);
	free(s);
}

void cow_spoil(store *s) { __atomic_store_n(&s->spoiled, 1, __ATOMIC_RELEASE); }
int cow_is_spoiled(store *s) { return __atomic_load_n(&s->spoiled, __ATOMIC_ACQUIRE); }

// cow_reset makes a store's one idle connection drop its caches: without a
// valid index header, SQLite recovers from the log but keeps its parsed schema.
// With forget, the log is emptied first, and every commit is in the log.
int cow_reset(store *s, int forget) {
	sqlite3_mutex_enter(s->mutex);
	int ok = !cow_is_spoiled(s) && s->shm_users == 1 && !s->writer && s->region_count;
	if (ok && forget) layer_shrink(&s->layers[WAL], 0, KEPT_CHUNKS);
	if (ok) memset(s->regions[0], 0, WAL_INDEX_HEADER);
	sqlite3_mutex_leave(s->mutex);
	return ok;
}

static file *enter(sqlite3_file *base) {
	file *f = (file*)base;
	sqlite3_mutex_enter(f->store->mutex);
	return f;
}

static int leave(file *f, int rc) {
	sqlite3_mutex_leave(f->store->mutex);
	return rc;
}

static int io_read(sqlite3_file *base, void *out, int n, i64 at) {
	file *f = enter(base);
	return leave(f, layer_read(f->layer, out, n, at));
}

static int io_write(sqlite3_file *base, const void *in, int n, i64 at) {
	file *f = enter(base);
	if (f->layer != &f->store->layers[WAL]) cow_spoil(f->store); // a checkpoint, or another journal mode
	return leave(f, layer_write(f->layer, in, n, at));
}

static int io_truncate(sqlite3_file *base, i64 size) {
	file *f = enter(base);
	cow_spoil(f->store);
	if (size > f->layer->size) return leave(f, layer_write(f->layer, 0, 0, size));
	layer_shrink(f->layer, size, 0);
	return leave(f, SQLITE_OK);
}

static int io_size(sqlite3_file *base, i64 *size) {
	file *f = enter(base);
	*size = f->layer->size;
	return leave(f, SQLITE_OK);
}

static int io_lock(sqlite3_file *base, int level) {
	file *f = enter(base);
	store *s = f->store;
	if (level <= f->lock) return leave(f, SQLITE_OK);
	if (level == LOCK_SHARED) {
		if (s->writer && s->writer->lock >= LOCK_PENDING) return leave(f, SQLITE_BUSY);
		s->readers++;
	} else {
		if (s->writer && s->writer != f) return leave(f, SQLITE_BUSY);
		if (level == LOCK_EXCLUSIVE && s->readers > 1) {
			if (f->lock == LOCK_RESERVED) f->lock = LOCK_PENDING; // keeps new readers out
			return leave(f, SQLITE_BUSY);
		}
		s->writer = f;
	}
	f->lock = level;
	return leave(f, SQLITE_OK);
}

static int io_unlock(sqlite3_file *base, int level) {
	file *f = enter(base);
	if (level < f->lock) {
		if (f->store->writer == f) f->store->writer = 0;
		if (level == LOCK_NONE) f->store->readers--;
		f->lock = level;
	}
	return leave(f, SQLITE_OK);
}

static int io_check_reserved(sqlite3_file *base, int *reserved) {
	file *f = enter(base);
	*reserved = f->store->writer != 0;
	return leave(f, SQLITE_OK);
}

static int shm_map(sqlite3_file *base, int region, int size, int extend, void volatile **out) {
	file *f = enter(base);
	store *s = f->store;
	if (!f->mapped) f->mapped = 1, s->shm_users++;
	while (extend && region >= s->region_count) {
		void **grown = realloc(s->regions, (s->region_count + 1) * sizeof *grown);
		if (grown) s->regions = grown;
		if (!grown || !(grown[s->region_count] = calloc(1, size))) return leave(f, SQLITE_IOERR_NOMEM);
		s->region_count++;
	}
	*out = region < s->region_count ? s->regions[region] : 0;
	return leave(f, SQLITE_OK);
}

static int shm_lock(sqlite3_file *base, int first, int n, int flags) {
	file *f = enter(base);
	int *locks = f->store->shm_locks;
	for (int i = first; i < first + n && !(flags & SHM_UNLOCK); i++) {
		int mine = (f->shm_shared | f->shm_exclusive) >> i & 1;
		if (!mine && (flags & SHM_SHARED ? locks[i] < 0 : locks[i] != 0)) return leave(f, SQLITE_BUSY);
	}
	for (int i = first; i < first + n; i++) {
		unsigned bit = 1u << i;
		if (f->shm_shared & bit) locks[i]--;
		if (f->shm_exclusive & bit) locks[i] = 0;
		f->shm_shared &= ~bit, f->shm_exclusive &= ~bit;
		if (flags & SHM_UNLOCK) continue;
		if (flags & SHM_SHARED) locks[i]++, f->shm_shared |= bit;
		else locks[i] = -1, f->shm_exclusive |= bit;
	}
	return leave(f, SQLITE_OK);
}

static void shm_barrier(sqlite3_file *base) { __atomic_thread_fence(__ATOMIC_SEQ_CST); }

static int shm_unmap(sqlite3_file *base, int remove) {
	shm_lock(base, 0, SHM_LOCKS, SHM_UNLOCK);
	file *f = enter(base);
	if (f->mapped && !--f->store->shm_users) drop_regions(f->store);
	f->mapped = 0;
	return leave(f, SQLITE_OK);
}

static int io_close(sqlite3_file *base) {
	io_unlock(base, LOCK_NONE);
	cow_store_release(((file*)base)->store);
	return SQLITE_OK;
}

static int io_sync(sqlite3_file *base, int flags) { return SQLITE_OK; }
static int io_control(sqlite3_file *base, int op, void *arg) { return SQLITE_NOTFOUND; }
static int io_sector_size(sqlite3_file *base) { return 512; }
static int io_characteristics(sqlite3_file *base) { return IOCAP_SAFE_APPEND | IOCAP_SEQUENTIAL | IOCAP_POWERSAFE_OVERWRITE; }

static const sqlite3_io_methods methods = {
	2, io_close, io_read, io_write, io_truncate, io_sync, io_size, io_lock, io_unlock, io_check_reserved,
	io_control, io_sector_size, io_characteristics, shm_map, shm_lock, shm_barrier, shm_unmap, {0, 0},
};

static int is_ours(const char *name) { return name && !strncmp(name, COW_PREFIX, sizeof COW_PREFIX - 1); }

// find fills in f for a name such as /sqlsnap-cow/7-wal, with a hold on its store.
static int find(const char *name, file *f) {
	char *ending;
	i64 id = strtoll(name + sizeof COW_PREFIX - 1, &ending, 10);
	sqlite3_mutex_enter(registry);
	store *s = stores;
	while (s && s->id != id) s = s->next;
	if (s) s->refs++;
	sqlite3_mutex_leave(registry);
	int kind = !*ending ? MAIN : !strcmp(ending, "-wal") ? WAL : !strcmp(ending, "-journal") ? JOURNAL : SUPER_JOURNAL;
	*f = s ? (file){.base = {&methods}, .store = s, .layer = &s->layers[kind]} : (file){.store = 0};
	return s != 0;
}

static int vfs_open(sqlite3_vfs *self, const char *name, sqlite3_file *base, int flags, int *out_flags) {
	if (!is_ours(name)) return system_vfs->open(system_vfs, name, base, flags, out_flags);
	if (!find(name, (file*)base)) return SQLITE_CANTOPEN;
	if (out_flags) *out_flags = flags;
	return SQLITE_OK;
}

static int vfs_remove(sqlite3_vfs *self, const char *name, int sync_dir) {
	if (!is_ours(name)) return system_vfs->remove(system_vfs, name, sync_dir);
	file f;
	if (!find(name, &f)) return SQLITE_OK;
	layer_shrink(enter(&f.base)->layer, 0, 0);
	leave(&f, SQLITE_OK);
	return io_close(&f.base);
}

static int vfs_access(sqlite3_vfs *self, const char *name, int flags, int *exists) {
	if (!is_ours(name)) return system_vfs->access(system_vfs, name, flags, exists);
	file f;
	if (!(*exists = find(name, &f))) return SQLITE_OK;
	*exists = enter(&f.base)->layer->size > 0; // as the system's VFS has it
	leave(&f, SQLITE_OK);
	return io_close(&f.base);
}

static int vfs_full_pathname(sqlite3_vfs *self, const char *name, int size, char *out) {
	if (!is_ours(name)) return system_vfs->full_pathname(system_vfs, name, size, out);
	if (strlen(name) >= (size_t)size) return SQLITE_CANTOPEN;
	strcpy(out, name);
	return SQLITE_OK;
}

int cow_register(void) {
	if (!(system_vfs = sqlite3_vfs_find(0)) || !(registry = sqlite3_mutex_alloc(0))) return SQLITE_IOERR_NOMEM;
	vfs = *system_vfs;
	vfs.name = COW_VFS;
	if (vfs.file_size < (int)sizeof(file)) vfs.file_size = sizeof(file);
	vfs.open = vfs_open, vfs.remove = vfs_remove, vfs.access = vfs_access, vfs.full_pathname = vfs_full_pathname;
	return sqlite3_vfs_register(&vfs, 0);
}
