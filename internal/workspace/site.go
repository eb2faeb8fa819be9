package workspace

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/project"
)

// DataFolder stands for [Site.Data] in --env and --database.
const DataFolder = "{dir}"

// Site is where a command may keep its data outside the project.
type Site struct{ Root string }

// NewSite makes an empty one in a temporary folder.
func NewSite() (*Site, error) {
	root, err := newTemporary()
	if err != nil {
		return nil, err
	}
	s := &Site{Root: root}
	if err := s.Furnish(); err != nil {
		s.Remove()
		return nil, err
	}
	return s, nil
}

// Home is the command's HOME.
func (s *Site) Home() string { return filepath.Join(s.Root, "home") }

// Data is the folder for --env NAME={dir}.
func (s *Site) Data() string { return filepath.Join(s.Root, "data") }

// Scratch is the path in $SQLSNAP_DB.
func (s *Site) Scratch() string { return filepath.Join(s.Root, "scratch.db") }

// Remove deletes the site.
func (s *Site) Remove() { removeAll(s.Root) }

// Furnish makes what a site that has been emptied lacks.
func (s *Site) Furnish() error {
	err := errors.Join(os.MkdirAll(s.Home(), 0o700), os.MkdirAll(s.Data(), 0o700))
	const defaultVersions = ".tool-versions" // asdf has no variable for its folder
	if text, readErr := os.ReadFile(filepath.Join(realHome(), defaultVersions)); err == nil && readErr == nil {
		err = os.WriteFile(filepath.Join(s.Home(), defaultVersions), text, 0o600)
	}
	return fault.Write(s.Root, err)
}

func newTemporary() (string, error) {
	folder, err := os.MkdirTemp("", "sqlsnap-")
	if err != nil {
		return "", fault.From(fault.Write(os.TempDir(), err)).Fix("set TMPDIR, or TMP on Windows, to a writable folder with room")
	}
	return project.RealPath(folder), nil
}

// removeAll also removes the read-only folders that some package managers make.
func removeAll(root string) {
	if os.RemoveAll(root) == nil {
		return
	}
	_ = filepath.WalkDir(root, func(path string, e fs.DirEntry, err error) error {
		if err == nil && e.IsDir() {
			_ = os.Chmod(path, 0o700)
		}
		return nil
	})
	_ = os.RemoveAll(root) // the system sweeps what is left
}

// Stopped says why ctx has ended, and wraps both its cause and its error.
func Stopped(ctx context.Context) *fault.Error {
	cause := context.Cause(ctx)
	return &fault.Error{Message: fault.From(cause).Message, Hint: fault.From(cause).Hint, Cause: errors.Join(cause, ctx.Err())}
}
