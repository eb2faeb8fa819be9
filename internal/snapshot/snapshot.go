// Package snapshot publishes templates: atomically, only when their inputs
// have changed, and never over a file that sqlsnap did not write.
package snapshot

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/robustio"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Options loosen what [Build] does.
type Options struct {
	NoCache bool // build even if nothing has changed
	Force   bool // replace any file
	// Sources and Settings go into the stamp, for [Stale].
	Sources  []migrator.Source
	Settings string // a digest of those of the current folder
}

// Output is a path that a template is to be built at.
type Output struct {
	template  *template
	firstLook chan error
}

// Open starts to read what is at path, so that hashing it can overlap with loading a plan.
func Open(path string) Output {
	o := Output{template: &template{name: path, path: sqlite.Resolve(path)}, firstLook: make(chan error, 1)}
	go func() { o.firstLook <- o.template.read() }()
	return o
}

// Build makes path the template of plan, and reports whether it already was.
func Build(ctx context.Context, plan *migrator.Plan, path string, opts Options) (cached bool, err error) {
	return Open(path).Build(ctx, plan, opts)
}

// Build is [Build], and can be called once.
func (o Output) Build(ctx context.Context, plan *migrator.Plan, opts Options) (cached bool, err error) {
	t, path := o.template, o.template.name
	fresh := func() bool { return plan.Cacheable && !opts.NoCache && t.isBuiltFrom(plan.Key) }
	inputs := opts.inputsOf(t.path)
	// This first look takes no lock, so it may fall between another build's two renames.
	if <-o.firstLook == nil && fresh() && !t.hasLeftovers() && t.stamp.equal(inputs) {
		return true, nil
	}
	if err := checkOutput(path, plan.Inputs); err != nil {
		return false, err
	}
	work, err := lock(ctx, t.path)
	if err != nil {
		if t.read() == nil && fresh() && ctx.Err() == nil {
			return true, nil // in a read-only folder, leftovers have to stay
		}
		return false, fault.Write(path, err)
	}
	defer work.release()
	if err := t.read(); err != nil {
		return false, err
	}
	if fresh() {
		return true, fault.Write(path, errors.Join(t.removeStaleSidecars(), t.restamp(work, inputs)))
	}
	if err := t.checkOurs(opts.Force); err != nil {
		return false, err
	}
	built := filepath.Join(work.dir, "template.db")
	if err := plan.Build(ctx, built); err != nil {
		return false, err
	}
	// Migrating takes time, in which someone may have written the old file.
	if err := t.read(); err != nil {
		return false, err
	}
	if err := t.checkOurs(opts.Force); err != nil {
		return false, err
	}
	return false, fault.Write(path, t.publish(ctx, built, stamp{Format: stampFormat, Key: plan.Key, inputs: inputs}))
}

// template is the state of an output path.
type template struct {
	name  string // as the user gave it
	path  string // with symbolic links followed
	info  fs.FileInfo
	sum   string // empty without a file
	stamp stamp
}

func (t *template) read() error {
	t.stamp = readStamp(t.stampPath())
	info, err := os.Stat(t.path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		t.info = nil
		t.sum = ""
		return nil
	case err != nil:
		return fault.Write(t.name, err)
	case !info.Mode().IsRegular():
		return fault.At(t.name, 0, "not a regular file").Fix("give -o the path of a database file")
	}
	t.info = info
	if t.sum, err = layout.HashFile(t.path); err != nil {
		return fault.Read(t.name, err)
	}
	return nil
}

func (t *template) stampPath() string { return t.path + ".stamp" }

func (t *template) isBuiltFrom(key string) bool {
	return t.stamp.Format == stampFormat && t.stamp.Key == key && t.sum == t.stamp.SHA256 && t.isOurs()
}

// isOurs is false once a write has reached the file or its log.
func (t *template) isOurs() bool {
	return t.sum != "" && (t.sum == t.stamp.SHA256 || t.sum == t.stamp.Previous) && !sqlite.HasLog(t.path)
}

func (t *template) checkOurs(force bool) error {
	switch {
	case force:
		return nil
	case t.stamp.foreign:
		return fault.At(t.name+".stamp", 0, "not a stamp that sqlsnap wrote").Fix("pass --force to replace it, or choose another -o")
	case t.sum == "" || t.isOurs():
		return nil
	case t.stamp.SHA256 != "":
		return fault.At(t.name, 0, "has changed since sqlsnap built it").Fix("pass --force to replace it; give tests a clone, not the template")
	}
	return fault.At(t.name, 0, "exists, and sqlsnap did not write it").Fix("pass --force to replace it, or choose another -o")
}

func (t *template) hasLeftovers() bool {
	_, err := os.Lstat(workDir(t.path))
	return err == nil || sqlite.HasSidecars(t.path)
}

// removeStaleSidecars spares the empty log of a reader that has the template open.
func (t *template) removeStaleSidecars() error {
	if info, err := os.Stat(t.path + "-wal"); err == nil && info.Size() == 0 {
		return nil
	}
	return sqlite.RemoveSidecars(t.path)
}

// restamp brings the inputs up to date where the template itself is.
func (t *template) restamp(work *workspace, now inputs) error {
	if t.stamp.equal(now) {
		return nil
	}
	next := t.stamp
	next.inputs = now
	path := filepath.Join(work.dir, "stamp")
	if err := errors.Join(os.WriteFile(path, next.encode(), 0o666), syncAll(path)); err != nil {
		return err
	}
	return replace(path, t.stampPath())
}

// publish renames the stamp first. It names both the old and the new
// template, so either is ours if a kill comes between the two renames.
func (t *template) publish(ctx context.Context, built string, next stamp) error {
	if t.isOurs() {
		next.Previous = t.sum
	}
	var err error
	if next.SHA256, err = layout.HashFile(built); err != nil {
		return err
	}
	next.Changes = changesOf(built)
	if t.info != nil { // a template that its owner has made private stays so
		if err := os.Chmod(built, t.info.Mode().Perm()|0o600); err != nil {
			return err
		}
	}
	newStamp := built + ".stamp"
	if err := errors.Join(os.WriteFile(newStamp, next.encode(), 0o666), syncAll(built, newStamp)); err != nil {
		return err
	}
	if err := context.Cause(ctx); err != nil {
		return err
	}
	if err := robustio.Rename(newStamp, t.stampPath()); err != nil {
		return err
	}
	if err := sqlite.RemoveSidecars(t.path); err != nil {
		return err
	}
	return replace(built, t.path)
}

// Temporary builds plan in a new temporary folder, which remove deletes.
func Temporary(ctx context.Context, plan *migrator.Plan) (path string, remove func(), err error) {
	path, remove, err = Scratch()
	if err == nil {
		if err = plan.Build(ctx, path); err != nil {
			remove()
		}
	}
	return path, remove, err
}
