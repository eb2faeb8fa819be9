//go:build !linux

package reuse

import (
	"errors"
	"os"
)

// The reset is untested here, so no slot is ever made.
var errPlatform = errors.New("connections are kept on Linux only")

type watch struct{}

func startWatching() error                  { return errPlatform }
func newWatch(string) (*watch, error)       { return nil, errPlatform }
func (*watch) activity() activity           { return activity{} }
func (*watch) stop()                        {}
func mapFile(*os.File, int) ([]byte, error) { return nil, errPlatform }
func unmap([]byte)                          {}
