//go:build unix

package project

import (
	"os"
	"path/filepath"
	"syscall"
)

// isPlanted is true of a file that anyone could have put there, and that another user has.
// A checkout that merely has another owner, as in a container, lies in no such folder.
func isPlanted(path string) bool {
	const writableByAll = 0o002
	folder, err := os.Stat(filepath.Dir(path))
	if err != nil || folder.Mode()&writableByAll == 0 {
		return false
	}
	for _, stat := range []func(string) (os.FileInfo, error){os.Lstat, os.Stat} { // a link, and what it leads to
		info, err := stat(path)
		if err != nil {
			return true
		}
		if owner := int(info.Sys().(*syscall.Stat_t).Uid); owner != os.Geteuid() && owner != 0 {
			return true
		}
	}
	return false
}
