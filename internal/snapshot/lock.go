package snapshot

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"
	"github.com/rogpeppe/go-internal/robustio"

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

const lockPoll = 2 * time.Millisecond

// lock waits for other builds of the template, and clears what killed ones left.
func lock(ctx context.Context, template string) (*workspace, error) {
	root := workDir(template)
	if err := os.MkdirAll(filepath.Dir(root), 0o777); err != nil {
		return nil, err
	}
	w, err := acquire(ctx, root)
	if err != nil && ctx.Err() != nil {
		stop := *fault.From(context.Cause(ctx))
		stop.File = template
		stop.Message += ", waiting for another build of it"
		return nil, &stop
	} else if err != nil {
		return nil, err
	}
	w.clear()
	// A new name, since a killed build's --exec command may still be writing to the old one.
	if w.dir, err = os.MkdirTemp(root, ""); err != nil {
		w.release()
		return nil, err
	}
	return w, nil
}

// errRemoved means that the last holder removed the lock's folder meanwhile.
var errRemoved = errors.New("the lock was removed")

func acquire(ctx context.Context, root string) (*workspace, error) {
	const maxRefusals = 200
	for refusals := 0; ; {
		w, err := acquireOnce(ctx, root)
		switch {
		case errors.Is(err, errRemoved):
		case robustio.IsEphemeralError(err) && refusals < maxRefusals: // Windows denies a name that is being removed
			refusals++
			time.Sleep(lockPoll)
		default:
			return w, err
		}
	}
}

func acquireOnce(ctx context.Context, root string) (*workspace, error) {
	if err := os.Mkdir(root, 0o700); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	w := &workspace{lock: flock.New(filepath.Join(root, "lock"))}
	_, err := w.lock.TryLockContext(ctx, lockPoll)
	if err == nil && w.holdsCurrent() {
		return w, nil
	}
	_ = w.lock.Close()
	if err == nil || errors.Is(err, fs.ErrNotExist) {
		return nil, errRemoved
	}
	return nil, err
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
	if runtime.GOOS == "windows" {
		_ = w.lock.Close() // first, since no open file can be removed: neither this nor the next holder's
	}
	_ = os.Remove(w.lock.Path())
	_ = os.Remove(filepath.Dir(w.lock.Path()))
	_ = w.lock.Close()
}
