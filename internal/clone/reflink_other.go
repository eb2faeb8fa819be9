//go:build !linux && !darwin

package clone

import (
	"errors"
	"os"
)

func reflink(*os.File, string, os.FileMode) error { return errors.ErrUnsupported }
