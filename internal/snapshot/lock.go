package snapshot

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/gofrs/flock"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// workspace is one build's exclusive hold on a template. It lies beside the
// template, since a rename is atomic only within one file system.
type workspace struct {
	dir  string
	lock *flock.Flock
}

func workDir(template string) string {
	return filepath.Join(filepath.Dir(template), "."+filepath.Base(template)+".tmp")
}

// lock waits for other builds of the template, and clears what killed ones left.
func lock(ctx context.Context, template string) (*workspace, error) {
	root := workDir(template)
	for {
		if err := os.MkdirAll(filepath.Dir(root), 0o777); err != nil {
			return nil, err
		}
		if err := os.Mkdir(root, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
		w := &workspace{lock: flock.New(filepath.Join(root, "lock"))}
		_, err := w.lock.TryLockContext(ctx, 2*time.Millisecond)
		switch {
		case ctx.Err() != nil:
			_ = w.lock.Close()
			stop := *fault.From(context.Cause(ctx))
			stop.File, stop.Message = template, stop.Message+", waiting for another build of it"
			return nil, &stop
		case err != nil && !errors.Is(err, fs.ErrNotExist):
			return nil, err
		case err != nil || !w.holdsCurrent(): // the last holder removed the folder meanwhile
			_ = w.lock.Close()
			continue
		}
		w.clear()
		// A new name, since a killed build's --exec command may still be writing to the old one.
		if w.dir, err = os.MkdirTemp(root, ""); err != nil {
			w.release()
			return nil, err
		}
		return w, nil
	}
}

func (w *workspace) holdsCurrent() bool {
	held, err := w.lock.Stat()
	current, currentErr := os.Stat(w.lock.Path())
	return err == nil && currentErr == nil && os.SameFile(held, current)
}

// clear and release are best efforts: the next build tries again.
func (w *workspace) clear() {
	root := filepath.Dir(w.lock.Path())
	entries, _ := os.ReadDir(root)
	for _, entry := range entries {
		if entry.IsDir() {
			_ = os.RemoveAll(filepath.Join(root, entry.Name()))
		}
	}
}

func (w *workspace) release() {
	w.clear()
	_ = os.Remove(w.lock.Path())
	_ = os.Remove(filepath.Dir(w.lock.Path()))
	_ = w.lock.Close()
}
