package scratch

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"syscall"
	"time"
)

const lockName = "lock"

// hold marks a folder as in use: Windows does not remove a file that is open.
func hold(folder string) (io.Closer, error) {
	return os.Create(filepath.Join(folder, lockName))
}

// removeIfAbandoned also takes an old folder whose lock an earlier sweep removed.
func removeIfAbandoned(folder string) {
	err := os.Remove(filepath.Join(folder, lockName))
	if err == nil || errors.Is(err, os.ErrNotExist) && isOld(folder) {
		_ = os.RemoveAll(folder)
	}
}

// Wait takes turns with other processes, by opening a file that it shares with none.
func Wait(lockFile string) (done func()) {
	const unshared, sharingViolation = 0, syscall.Errno(32)
	name, err := syscall.UTF16PtrFromString(lockFile)
	if err != nil {
		return func() {}
	}
	for {
		file, err := syscall.CreateFile(name, syscall.GENERIC_WRITE, unshared, nil, syscall.OPEN_ALWAYS, syscall.FILE_ATTRIBUTE_NORMAL, 0)
		if err == nil {
			return func() { _ = syscall.CloseHandle(file) }
		}
		if !errors.Is(err, sharingViolation) {
			return func() {}
		}
		time.Sleep(5 * time.Millisecond)
	}
}
