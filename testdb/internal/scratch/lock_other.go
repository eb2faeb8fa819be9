//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package scratch

import (
	"io"
	"os"
	"path/filepath"
	"runtime"
	"time"
)

const lockName = "lock"

// hold marks a folder as in use: Windows does not remove a file that is open.
func hold(folder string) (io.Closer, error) {
	return os.Create(filepath.Join(folder, lockName))
}

func removeIfAbandoned(folder string) {
	info, err := os.Stat(folder)
	if err != nil {
		return
	}
	unlocked := runtime.GOOS == "windows" && os.Remove(filepath.Join(folder, lockName)) == nil
	if unlocked || time.Since(info.ModTime()) > 24*time.Hour {
		_ = os.RemoveAll(folder)
	}
}

// Wait does not wait here, so parallel processes may do the same work.
func Wait(string) (done func()) { return func() {} }
