package snapshot

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/rogpeppe/go-internal/robustio"
	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// checkOutput refuses an output path that is one of the inputs.
func checkOutput(path string, inputs []string) error {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	if slices.ContainsFunc(inputs, func(input string) bool { return migrator.SameFile(input, path) }) {
		return fault.At(path, 0, "is an input, and would be overwritten").Fix("write to another path, outside the migrations")
	}
	return nil
}

// CheckText refuses to turn an input or a database into text.
func CheckText(path string, inputs []string) error {
	if sqlite.IsDatabase(path) {
		return fault.At(path, 0, "is a database, and would be overwritten with text").Fix("write to a .sql file")
	}
	return checkOutput(path, inputs)
}

// WriteText replaces a text file atomically. An unchanged file keeps its mtime.
func WriteText(ctx context.Context, path, text string) error {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() { // such as a pipe
		return fault.Write(path, os.WriteFile(path, []byte(text), 0o666))
	}
	target := sqlite.Resolve(path)
	if _, err := os.Lstat(workDir(target)); err != nil && info != nil && info.Size() == int64(len(text)) {
		if old, err := os.ReadFile(path); err == nil && bytes.Equal(old, []byte(text)) {
			return nil
		}
	}
	work, err := lock(ctx, target)
	if err != nil {
		return fault.Write(path, err)
	}
	defer work.release()
	mode := os.FileMode(0o666)
	temp := filepath.Join(work.dir, "text")
	if info != nil {
		mode = info.Mode().Perm() | 0o600
	}
	if err := errors.Join(os.WriteFile(temp, []byte(text), mode), syncAll(temp)); err != nil {
		return fault.Write(path, err)
	}
	return fault.Write(path, replace(temp, target))
}

// syncAll flushes files side by side, so that they share a commit of the file system's journal.
func syncAll(paths ...string) error {
	var group errgroup.Group
	for _, path := range paths {
		group.Go(func() error {
			f, err := os.OpenFile(path, os.O_RDWR, 0)
			if err != nil {
				return err
			}
			return errors.Join(f.Sync(), f.Close())
		})
	}
	return group.Wait()
}

// replace waits a while on Windows, where a reader of the old file is in the way.
func replace(from, to string) error {
	if err := robustio.Rename(from, to); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(to)); err == nil {
		_ = dir.Sync() // not every system can sync a folder
		_ = dir.Close()
	}
	return nil
}
