package cow

// #include "cow.h"
import "C"

import (
	"fmt"
	"runtime"
)

// store is Go's hold on one database. Its open connections have their own.
type store struct {
	c       *C.store
	dsn     string
	cleanup runtime.Cleanup
}

func (m *Image) newStore() (*store, error) {
	c := C.cow_store(m.c)
	if c == nil {
		return nil, errMemory
	}
	s := &store{c: c, dsn: fmt.Sprintf("file:%s%d?vfs=%s", C.COW_PREFIX, c.id, C.COW_VFS)}
	s.cleanup = runtime.AddCleanup(s, func(c *C.store) { C.cow_store_release(c) }, c)
	return s, nil
}

func (s *store) release() {
	s.cleanup.Stop()
	C.cow_store_release(s.c)
}

func (s *store) spoil() { C.cow_spoil(s.c) }

// reset makes the database as its image has it, under one idle connection.
func (s *store) reset() bool { return C.cow_reset(s.c) != 0 }
