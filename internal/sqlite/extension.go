//go:build !sqlite_omit_load_extension

package sqlite

// #include <stdlib.h>
// #include "api.h"
import "C"

import (
	"unsafe"

	"github.com/mattn/go-sqlite3"
)

// LoadsExtensions reports whether this build can.
const LoadsExtensions = true

// LoadExtension lets SQLite derive the entry point from the file's name, which
// the driver's method of this name does not.
func (c *Conn) LoadExtension(path string) error {
	const allowLoading = 1005
	c.Set(allowLoading, true)
	defer c.Set(allowLoading, false)
	name := C.CString(path)
	defer C.free(unsafe.Pointer(name))
	var message *C.char
	if C.sqlite3_load_extension(c.native(), name, nil, &message) == 0 {
		return nil
	}
	defer C.sqlite3_free(unsafe.Pointer(message))
	return &Error{Code: sqlite3.ErrError, Message: C.GoString(message), Offset: -1}
}
