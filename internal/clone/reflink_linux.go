package clone

import (
	"errors"
	"os"

	"golang.org/x/sys/unix"
)

// reflink makes path share src's blocks until either is written.
func reflink(src *os.File, path string, mode os.FileMode) error {
	out, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, mode)
	if err != nil {
		return err
	}
	return errors.Join(unix.IoctlFileClone(int(out.Fd()), int(src.Fd())), out.Close())
}
