//go:build linux || darwin || freebsd || netbsd || openbsd || dragonfly

package scratch

import (
	"errors"
	"io"
	"os"
	"syscall"
)

func flock(file *os.File, how int) error {
	for {
		if err := syscall.Flock(int(file.Fd()), how); !errors.Is(err, syscall.EINTR) {
			return err
		}
	}
}

// hold marks a folder as in use, until the result is closed.
func hold(folder string) (io.Closer, error) {
	file, err := os.Open(folder)
	if err != nil {
		return nil, err
	}
	_ = flock(file, syscall.LOCK_EX) // where there are no locks, no sweep gets one either
	if _, err := os.Stat(folder); err != nil {
		_ = file.Close()
		return nil, err
	}
	return file, nil
}

func removeIfAbandoned(folder string) {
	file, err := os.Open(folder)
	if err != nil {
		return
	}
	defer file.Close()
	if flock(file, syscall.LOCK_EX|syscall.LOCK_NB) == nil {
		_ = os.RemoveAll(folder)
	}
}

// Wait takes turns with other processes, where the system allows.
func Wait(lockFile string) (done func()) {
	file, err := os.OpenFile(lockFile, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return func() {}
	}
	_ = flock(file, syscall.LOCK_EX)
	return func() { _ = file.Close() }
}
