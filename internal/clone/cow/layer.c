// A file in memory that shares its unwritten parts with a base.
#include <stdlib.h>
#include <string.h>
#include "cow.h"

enum {
	CHUNK = 16384,
	KEPT_CHUNKS = 16, // by an emptied layer, which spares the next test their allocation
};

static i64 min(i64 a, i64 b) { return a < b ? a : b; }

static i64 chunks_for(i64 size) { return (size + CHUNK - 1) / CHUNK; }

// within is how many of n bytes from an offset lie before the end.
static i64 within(i64 end, i64 n, i64 at) { return at < end ? min(n, end - at) : 0; }

// piece is how many of n bytes from an offset lie in one chunk.
static i64 piece(i64 n, i64 at) { return min(n, CHUNK - at % CHUNK); }

static void read_base(const layer *l, unsigned char *out, i64 n, i64 at) {
	i64 have = within(l->base_size, n, at);
	if (have > 0) memcpy(out, l->base + at, have);
	memset(out + have, 0, n - have);
}

static void read_piece(const layer *l, unsigned char *out, i64 n, i64 at) {
	i64 slot = at / CHUNK;
	if (slot < l->slots && l->chunks[slot]) {
		memcpy(out, l->chunks[slot] + at % CHUNK, n);
	} else {
		read_base(l, out, n, at);
	}
}

int cow_layer_read(const layer *l, unsigned char *out, i64 n, i64 at) {
	i64 have = within(l->size, n, at);
	for (i64 done = 0; done < have;) {
		i64 step = piece(have - done, at + done);
		read_piece(l, out + done, step, at + done);
		done += step;
	}
	memset(out + have, 0, n - have);
	return have < n ? SQLITE_IOERR_SHORT_READ : SQLITE_OK;
}

static int reserve_slots(layer *l, i64 needed) {
	if (needed <= l->slots) return 1;
	i64 slots = 2 * needed;
	unsigned char **grown = realloc(l->chunks, slots * sizeof *grown);
	if (!grown) return 0;
	memset(grown + l->slots, 0, (slots - l->slots) * sizeof *grown);
	l->chunks = grown;
	l->slots = slots;
	return 1;
}

// own_chunk copies a chunk from the base when it is first written.
static unsigned char *own_chunk(layer *l, i64 slot) {
	if (l->chunks[slot]) return l->chunks[slot];
	unsigned char *chunk = malloc(CHUNK);
	if (chunk && slot * CHUNK < l->size) read_base(l, chunk, CHUNK, slot * CHUNK);
	l->chunks[slot] = chunk;
	return chunk;
}

// put writes zeros if there is no source.
static int put(layer *l, const unsigned char *in, i64 n, i64 at) {
	if (!reserve_slots(l, chunks_for(at + n))) return SQLITE_IOERR_NOMEM;
	for (i64 done = 0; done < n;) {
		i64 step = piece(n - done, at + done);
		unsigned char *chunk = own_chunk(l, (at + done) / CHUNK);
		if (!chunk) return SQLITE_IOERR_NOMEM;
		unsigned char *target = chunk + (at + done) % CHUNK;
		if (in) {
			memcpy(target, in + done, step);
		} else {
			memset(target, 0, step);
		}
		done += step;
	}
	if (at + n > l->size) l->size = at + n;
	return SQLITE_OK;
}

// extend writes its zeros, since a kept chunk has old bytes.
static int extend(layer *l, i64 size) {
	return size > l->size ? put(l, 0, size - l->size, l->size) : SQLITE_OK;
}

int cow_layer_write(layer *l, const unsigned char *in, i64 n, i64 at) {
	int rc = extend(l, at);
	return rc == SQLITE_OK ? put(l, in, n, at) : rc;
}

static void shrink(layer *l, i64 size, i64 kept_chunks) {
	l->size = size;
	l->base_size = min(l->base_size, size);
	for (i64 slot = kept_chunks; slot < l->slots; slot++) {
		free(l->chunks[slot]);
		l->chunks[slot] = 0;
	}
}

int cow_layer_resize(layer *l, i64 size) {
	if (size > l->size) return extend(l, size);
	shrink(l, size, chunks_for(size));
	return SQLITE_OK;
}

void cow_layer_empty(layer *l) { shrink(l, 0, KEPT_CHUNKS); }

void cow_layer_free(layer *l) {
	shrink(l, 0, 0);
	free(l->chunks);
}
