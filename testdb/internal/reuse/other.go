//go:build !linux

package reuse

import (
	"errors"
	"io/fs"
	"os"
)

// There are no leases here, so no spare is ever made.
var errPlatform = errors.New("connections are kept on Linux only")

type watch struct{}

func startWatching() error                  { return errPlatform }
func newWatch(_, _ string) (*watch, error)  { return nil, errPlatform }
func (*watch) activity() activity           { return activity{} }
func (*watch) forgetTouches()               {}
func (*watch) stop()                        {}
func lease(*os.File) (func(), error)        { return nil, errPlatform }
func isLeaseWanted(*os.File) bool           { return true }
func rename(_, _ string) error              { return errPlatform }
func hasOtherNames(fs.FileInfo) bool        { return true }
func mapFile(*os.File, int) ([]byte, error) { return nil, errPlatform }
func unmap([]byte)                          {}
