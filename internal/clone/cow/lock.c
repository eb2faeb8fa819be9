// SQLite's locks on a database and on the index of its log, within one process.
#include "cow.h"

enum { EXCLUSIVELY_HELD = -1 };

static int lock_to_read(locks *all, holder *h) {
	if (all->writer && all->writer->level >= LOCK_PENDING) return SQLITE_BUSY;
	all->readers++;
	h->level = LOCK_SHARED;
	return SQLITE_OK;
}

static int lock_to_write(locks *all, holder *h, int level) {
	if (all->writer && all->writer != h) return SQLITE_BUSY;
	if (level == LOCK_EXCLUSIVE && all->readers > 1) {
		if (h->level == LOCK_RESERVED) h->level = LOCK_PENDING; // keeps new readers out
		return SQLITE_BUSY;
	}
	all->writer = h;
	h->level = level;
	return SQLITE_OK;
}

int cow_lock(locks *all, holder *h, int level) {
	if (level <= h->level) return SQLITE_OK;
	return level == LOCK_SHARED ? lock_to_read(all, h) : lock_to_write(all, h, level);
}

void cow_unlock(locks *all, holder *h, int level) {
	if (level >= h->level) return;
	if (all->writer == h) all->writer = 0;
	if (level == LOCK_NONE) all->readers--;
	h->level = level;
}

static unsigned bit(int slot) { return 1u << slot; }

static int slot_is_free(const locks *all, const holder *h, int slot, int shared) {
	if ((h->shared_slots | h->exclusive_slots) & bit(slot)) return 1;
	return shared ? all->slots[slot] != EXCLUSIVELY_HELD : all->slots[slot] == 0;
}

static void take_slot(locks *all, holder *h, int slot, int shared) {
	if (shared) {
		all->slots[slot]++;
		h->shared_slots |= bit(slot);
	} else {
		all->slots[slot] = EXCLUSIVELY_HELD;
		h->exclusive_slots |= bit(slot);
	}
}

void cow_unlock_slots(locks *all, holder *h, int first, int n) {
	for (int slot = first; slot < first + n; slot++) {
		if (h->shared_slots & bit(slot)) all->slots[slot]--;
		if (h->exclusive_slots & bit(slot)) all->slots[slot] = 0;
		h->shared_slots &= ~bit(slot);
		h->exclusive_slots &= ~bit(slot);
	}
}

// cow_lock_slots takes all or none.
int cow_lock_slots(locks *all, holder *h, int first, int n, int shared) {
	for (int slot = first; slot < first + n; slot++) {
		if (!slot_is_free(all, h, slot, shared)) return SQLITE_BUSY;
	}
	cow_unlock_slots(all, h, first, n);
	for (int slot = first; slot < first + n; slot++) {
		take_slot(all, h, slot, shared);
	}
	return SQLITE_OK;
}
