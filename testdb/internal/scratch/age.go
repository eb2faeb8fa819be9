//go:build !(linux || darwin || freebsd || netbsd || openbsd || dragonfly)

package scratch

import (
	"os"
	"time"
)

// isOld reports whether a folder has been idle for longer than any test run.
func isOld(folder string) bool {
	info, err := os.Stat(folder)
	return err == nil && time.Since(info.ModTime()) > 24*time.Hour
}
