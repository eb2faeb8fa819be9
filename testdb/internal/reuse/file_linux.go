package reuse

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"syscall"
)

// lease succeeds only while no other descriptor of any process has the file open.
// Until it is released, whoever opens the file waits.
func lease(file *os.File) (release func(), err error) {
	if _, err := fcntl(file, syscall.F_SETLEASE, syscall.F_WRLCK); errors.Is(err, syscall.EAGAIN) {
		return nil, errOpenElsewhere
	} else if err != nil {
		return nil, fmt.Errorf("the file system has no leases: %w", err)
	}
	return func() { _, _ = fcntl(file, syscall.F_SETLEASE, syscall.F_UNLCK) }, nil
}

// isLeaseWanted reports whether somebody is waiting to open the file.
func isLeaseWanted(file *os.File) bool {
	held, err := fcntl(file, syscall.F_GETLEASE, 0)
	return err != nil || held != syscall.F_WRLCK
}

func fcntl(file *os.File, command, argument uintptr) (uintptr, error) {
	result, _, errno := syscall.Syscall(syscall.SYS_FCNTL, file.Fd(), command, argument)
	if errno != 0 {
		return 0, errno
	}
	return result, nil
}

// rename spares the look at the target that os.Rename takes first.
func rename(from, to string) error { return syscall.Rename(from, to) }

func hasOtherNames(info fs.FileInfo) bool {
	return !info.IsDir() && info.Sys().(*syscall.Stat_t).Nlink > 1
}

// mapFile shows a file's first bytes as they change.
func mapFile(file *os.File, size int) ([]byte, error) {
	return syscall.Mmap(int(file.Fd()), 0, size, syscall.PROT_READ, syscall.MAP_SHARED)
}

func unmap(view []byte) { _ = syscall.Munmap(view) }
