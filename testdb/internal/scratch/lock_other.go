//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly || windows)

package scratch

import (
	"io"
	"os"
)

// There are no locks here, so a sweep goes by age.
func hold(folder string) (io.Closer, error) { return os.Open(folder) }

func removeIfAbandoned(folder string) {
	if isOld(folder) {
		_ = os.RemoveAll(folder)
	}
}

// Wait does not wait here, so parallel processes may do the same work.
func Wait(string) (done func()) { return func() {} }
