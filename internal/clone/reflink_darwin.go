package clone

import (
	"os"

	"golang.org/x/sys/unix"
)

// reflink makes path share src's blocks until either is written.
func reflink(src *os.File, path string, mode os.FileMode) error {
	if err := unix.Fclonefileat(int(src.Fd()), unix.AT_FDCWD, path, 0); err != nil {
		return err
	}
	return os.Chmod(path, mode)
}
