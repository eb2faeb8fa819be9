// Package clone copies a template into independent databases.
package clone

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// MaxClones limits one call of the command.
const MaxClones = 100_000

// Options choose the clones that [Many] writes.
type Options struct {
	Dir      string
	N        int
	Force    bool               // replace existing files
	Progress func(done float64) // the share written so far; called from several goroutines
}

// Result lists the clones. Method is reflink, copy or backup.
type Result struct {
	Clones []string `json:"clones"`
	Method string   `json:"method"`
}

// Many writes test-1.db to test-N.db. If it fails, it removes what it wrote.
func Many(ctx context.Context, template string, opts Options) (Result, error) {
	paths := make([]string, opts.N)
	for i := range paths {
		paths[i] = filepath.Join(opts.Dir, fmt.Sprintf("test-%d.db", i+1))
	}
	method, err := write(ctx, template, paths, opts)
	return Result{Clones: paths, Method: method}, err
}

// File writes one clone to a path where nothing is yet.
func File(ctx context.Context, template, path string) error {
	_, err := write(ctx, template, []string{path}, Options{Dir: filepath.Dir(path)})
	return err
}

func write(ctx context.Context, template string, paths []string, opts Options) (string, error) {
	src, err := openSource(template)
	if err != nil {
		return "", err
	}
	defer src.close()
	taken, err := occupied(src, paths, opts)
	if err != nil {
		return "", err
	}
	// Clones get their names only once all are whole. A new folder gets them in one rename.
	home := filepath.Clean(opts.Dir)
	_, err = os.Lstat(home)
	isNew := err != nil
	if isNew {
		home = filepath.Dir(home)
	}
	scratch, stage, err := newStage(home)
	if err != nil {
		return "", fault.Write(opts.Dir, err)
	}
	defer os.RemoveAll(scratch)
	err = src.consistently(ctx, scratch, func() error { return copyAll(ctx, src, stage, paths, opts.Progress) })
	if err != nil {
		return "", err
	}
	if isNew && os.Rename(stage, filepath.Clean(opts.Dir)) == nil {
		return src.method(), nil
	}
	return src.method(), moveEach(stage, paths, taken)
}

func copyAll(ctx context.Context, src *source, stage string, paths []string, progress func(float64)) error {
	total := float64(src.size()) * float64(len(paths))
	var written atomic.Int64
	wrote := func(bytes int64) {
		if progress != nil {
			progress(float64(written.Add(bytes)) / total)
		}
	}
	return parallel(ctx, len(paths), func(i int) error {
		staged := filepath.Join(stage, filepath.Base(paths[i]))
		return fault.Write(paths[i], src.copyTo(ctx, staged, wrote))
	})
}

func newStage(home string) (scratch, stage string, err error) {
	if err := os.MkdirAll(home, 0o777); err != nil {
		return "", "", err
	}
	scratch, err = os.MkdirTemp(home, ".sqlsnap-clone-")
	if err != nil {
		return "", "", err
	}
	stage = filepath.Join(scratch, "clones")
	if err := os.Mkdir(stage, 0o777); err != nil {
		_ = os.Remove(scratch)
		return "", "", err
	}
	return scratch, stage, nil
}

func moveEach(stage string, paths []string, taken map[string]bool) (err error) {
	for i, path := range paths {
		if taken[filepath.Base(path)] {
			err = sqlite.RemoveSidecars(path)
		}
		if err == nil {
			err = os.Rename(filepath.Join(stage, filepath.Base(path)), path)
		}
		if err != nil {
			for _, done := range paths[:i] {
				_ = os.Remove(done) // err is what the user needs to hear
			}
			return fault.Write(path, err)
		}
	}
	return nil
}

// occupied returns the names that have a file or a stale sidecar in the way.
func occupied(src *source, paths []string, opts Options) (map[string]bool, error) {
	present := map[string]bool{}
	if dir, err := os.Open(opts.Dir); err == nil {
		names, _ := dir.Readdirnames(-1) // if that fails, so will the writing
		_ = dir.Close()
		for _, name := range names {
			present[name] = true
		}
	}
	taken := map[string]bool{}
	for _, path := range paths {
		name := filepath.Base(path)
		for _, ending := range sqlite.Sidecars {
			taken[name] = taken[name] || present[name+ending]
		}
		if !present[name] {
			continue
		}
		switch info, err := os.Stat(path); {
		case err == nil && os.SameFile(info, src.info):
			return nil, fault.At(path, 0, "is the template itself").Fix("write the clones to another folder")
		case err == nil && info.IsDir():
			return nil, fault.At(path, 0, "is a directory").Fix("remove it, or write the clones to another folder")
		case !opts.Force:
			return nil, fault.At(path, 0, "already exists").Fix("pass --force to replace it")
		}
	}
	return taken, nil
}

func parallel(ctx context.Context, n int, job func(int) error) error {
	group, ctx := errgroup.WithContext(ctx)
	const maxWorkers = 8
	var claimed atomic.Int64
	claim := func() int { return int(claimed.Add(1)) - 1 }
	for range min(n, runtime.GOMAXPROCS(0), maxWorkers) {
		group.Go(func() error {
			for i := claim(); i < n && ctx.Err() == nil; i = claim() {
				if err := job(i); err != nil {
					return err
				}
			}
			return context.Cause(ctx)
		})
	}
	return group.Wait()
}

// Memory returns a private in-memory copy of a database, through the backup API.
func Memory(ctx context.Context, from *sqlite.Conn, hook sqlite.Hook) (*sqlite.Conn, error) {
	conn, err := sqlite.Open(sqlite.Memory, hook)
	if err != nil {
		return nil, err
	}
	if err := from.CopyTo(ctx, conn); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}
