// The lives of images and stores, and the registry that finds a store by its number.
#include <stdlib.h>
#include <string.h>
#include "cow.h"

enum { WAL_INDEX_HEADER = 136 };

static sqlite3_mutex *registry;
static store *newest;
static i64 last_id;

image *cow_image(unsigned char *data, i64 size, int from_sqlite) {
	image *m = malloc(sizeof *m);
	if (!m) return 0;
	*m = (image){.data = data, .size = size, .release = from_sqlite ? sqlite3_free : free, .refs = 1};
	return m;
}

void cow_image_retain(image *m) { __atomic_add_fetch(&m->refs, 1, __ATOMIC_RELAXED); }

void cow_image_release(image *m) {
	int left = __atomic_sub_fetch(&m->refs, 1, __ATOMIC_ACQ_REL);
	if (left > 0) return;
	m->release(m->data);
	free(m);
}

int cow_index_grow(wal_index *index, int count, int region_size) {
	while (index->count < count) {
		void **grown = realloc(index->regions, (index->count + 1) * sizeof *grown);
		if (!grown) return SQLITE_IOERR_NOMEM;
		index->regions = grown;
		grown[index->count] = calloc(1, region_size);
		if (!grown[index->count]) return SQLITE_IOERR_NOMEM;
		index->count++;
	}
	return SQLITE_OK;
}

void cow_index_clear(wal_index *index) {
	for (int i = 0; i < index->count; i++) {
		free(index->regions[i]);
	}
	free(index->regions);
	*index = (wal_index){0};
}

int cow_start_registry(void) {
	registry = sqlite3_mutex_alloc(MUTEX_FAST);
	return registry != 0;
}

static void enlist(store *s) {
	s->next = newest;
	if (newest) newest->previous = s;
	newest = s;
}

static void unlist(store *s) {
	if (s->next) s->next->previous = s->previous;
	if (s->previous) s->previous->next = s->next;
	if (newest == s) newest = s->next;
}

store *cow_store(image *m) {
	store *s = calloc(1, sizeof *s);
	if (!s) return 0;
	s->mutex = sqlite3_mutex_alloc(MUTEX_FAST);
	if (!s->mutex) {
		free(s);
		return 0;
	}
	cow_image_retain(m);
	s->image = m;
	s->refs = 1;
	s->layers[MAIN] = (layer){.base = m->data, .base_size = m->size, .size = m->size};

	sqlite3_mutex_enter(registry);
	last_id++;
	s->id = last_id;
	enlist(s);
	sqlite3_mutex_leave(registry);
	return s;
}

// cow_find returns a store that the caller must release, or null.
store *cow_find(i64 id) {
	sqlite3_mutex_enter(registry);
	store *s = newest;
	while (s && s->id != id) s = s->next;
	if (s) s->refs++;
	sqlite3_mutex_leave(registry);
	return s;
}

void cow_store_retain(store *s) {
	sqlite3_mutex_enter(registry);
	s->refs++;
	sqlite3_mutex_leave(registry);
}

static void destroy(store *s) {
	for (int i = 0; i < LAYERS; i++) {
		cow_layer_free(&s->layers[i]);
	}
	cow_index_clear(&s->index);
	sqlite3_mutex_free(s->mutex);
	cow_image_release(s->image);
	free(s);
}

void cow_store_release(store *s) {
	sqlite3_mutex_enter(registry);
	s->refs--;
	int unused = s->refs == 0;
	if (unused) unlist(s);
	sqlite3_mutex_leave(registry);
	if (unused) destroy(s);
}

void cow_spoil(store *s) { __atomic_store_n(&s->spoiled, 1, __ATOMIC_RELEASE); }
int cow_is_spoiled(store *s) { return __atomic_load_n(&s->spoiled, __ATOMIC_ACQUIRE); }
int cow_saw_ddl(store *s) { return __atomic_load_n(&s->saw_ddl, __ATOMIC_ACQUIRE); }

void cow_refuse_writers(store *s, int refuse) {
	sqlite3_mutex_enter(s->mutex);
	s->refuses_writers = refuse;
	sqlite3_mutex_leave(s->mutex);
}

// cow_logged_by_sole_user is the log's size, or 0 if other connections may have written it.
i64 cow_logged_by_sole_user(store *s) {
	sqlite3_mutex_enter(s->mutex);
	i64 size = s->index.users == 1 ? s->layers[WAL].size : 0;
	sqlite3_mutex_leave(s->mutex);
	return size;
}

// cow_drop_caches makes a store's one idle connection read every page anew. Without
// a valid index header, SQLite recovers from the log but keeps its parsed schema.
int cow_drop_caches(store *s) {
	sqlite3_mutex_enter(s->mutex);
	int idle = s->index.users == 1 && s->index.count > 0 && !s->locks.writer;
	int possible = idle && !cow_is_spoiled(s);
	if (possible) memset(s->index.regions[0], 0, WAL_INDEX_HEADER);
	sqlite3_mutex_leave(s->mutex);
	return possible;
}

// cow_reset forgets every commit. They are all in the log, since a checkpoint spoils the store.
int cow_reset(store *s) {
	if (!cow_drop_caches(s)) return 0;
	sqlite3_mutex_enter(s->mutex);
	cow_layer_empty(&s->layers[WAL]);
	sqlite3_mutex_leave(s->mutex);
	__atomic_store_n(&s->saw_ddl, 0, __ATOMIC_RELEASE);
	return 1;
}
