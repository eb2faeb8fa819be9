//go:build linux || darwin

package workspace

import (
	"os"
	"runtime"

	"golang.org/x/sys/unix"
)

// pin takes SQLite's shared lock in a form that belongs to the descriptor. The process loses
// SQLite's own locks as soon as it closes any descriptor of the file, as after copying it.
// This one stays, and still keeps others from committing or from resetting the log.
func pin(f *os.File) {
	const sharedFirst, sharedSize = 0x40000002, 510
	setLock := map[string]int{"linux": 37, "darwin": 90}[runtime.GOOS] // F_OFD_SETLK
	// Where the file system has no such locks, SQLite's own have to do.
	_ = unix.FcntlFlock(f.Fd(), setLock, &unix.Flock_t{Type: unix.F_RDLCK, Start: sharedFirst, Len: sharedSize})
}
