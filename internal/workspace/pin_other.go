//go:build !linux && !darwin

package workspace

import "os"

// pin has nothing to do on Windows, where SQLite's own locks belong to their handle.
func pin(*os.File) {}
