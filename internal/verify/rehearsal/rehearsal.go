// Package rehearsal tries an upgrade whose statements nobody can see. It judges nothing.
//
// Each version of the application runs in its own copy of the project. The old
// code makes a database, rows go in, and the old code starts again as a control.
// Then today's code starts on the result, twice, and the databases are compared.
// All that an application writes passes from run to run as a [workspace.State].
package rehearsal

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// Options say which databases to upgrade.
type Options struct {
	Base      string   // a git ref, whose merge base counts
	Releases  []string // refs, or globs of tags
	From      string   // a real database
	Interrupt bool
	Progress  func(line string)
}

// Rehearsal is all the upgrades to today's code.
type Rehearsal struct {
	Upgrades []*Upgrade     // of the releases, oldest first; then of the base, and of the real database
	Warnings []*fault.Error // of the guard

	ctx    context.Context
	plan   *migrator.Plan
	opts   Options
	folder string // of the states
	files  atomic.Int64

	today *version
	fresh func() (*install, error)
	turn  sync.Mutex // for runs that cannot go side by side
	err   error
}

// Run rehearses each upgrade. If time runs out, it keeps what it has seen. The caller must Close the result.
func Run(ctx context.Context, plan *migrator.Plan, opts Options) (*Rehearsal, error) {
	releases, err := opts.releases(ctx, plan.Project().Folder)
	if err != nil {
		return nil, err
	}
	r := &Rehearsal{ctx: ctx, plan: plan, opts: opts}
	if r.folder, err = os.MkdirTemp(snapshot.TempDir(), "sqlsnap-states-"); err != nil {
		return nil, err
	}
	r.err = r.rehearse(releases)
	if r.err != nil && !errors.Is(ctx.Err(), context.DeadlineExceeded) {
		r.Close()
		return nil, r.err
	}
	return r, nil
}

func (o Options) releases(ctx context.Context, folder string) (releases []workspace.Release, err error) {
	if len(o.Releases) > 0 {
		releases, err = workspace.Releases(ctx, folder, o.Releases)
	}
	if o.Base == "" || err != nil {
		return releases, err
	}
	commit, err := workspace.MergeBase(ctx, folder, o.Base)
	return append(releases, workspace.Release{Name: o.Base, Commit: commit}), err
}

func (r *Rehearsal) rehearse(releases []workspace.Release) error {
	var scripts []func() error
	for _, release := range releases {
		scripts = append(scripts, r.add(release.Name, func(t *trial) { t.fromRelease(release.Commit) }))
	}
	var guarded []string
	if r.opts.From != "" {
		private := r.newPath()
		if err := clone.File(r.ctx, r.opts.From, private); err != nil { // before the guard, whose lock a reader would drop
			return err
		}
		guarded = append(guarded, r.opts.From)
		scripts = append(scripts, r.add(r.opts.From, func(t *trial) { t.fromReal(private) }))
	}
	release := r.plan.GuardCopy(guarded...)
	defer func() { r.Warnings = release() }()
	if err := r.plan.CheckLine(); err != nil {
		return err
	}
	r.fresh = sync.OnceValues(r.installToday)

	const atLeast = 4 // a migrator waits much of its time
	var trials errgroup.Group
	trials.SetLimit(1 + max(atLeast, runtime.NumCPU()))
	trials.Go(func() error {
		_, err := r.fresh()
		return err
	})
	for _, script := range scripts {
		trials.Go(script)
	}
	err := trials.Wait()
	r.Upgrades[0].Runs++
	return err
}

// add lists an upgrade, and returns the work that finds its facts.
func (r *Rehearsal) add(from string, script func(*trial)) func() error {
	upgrade := &Upgrade{From: from}
	r.Upgrades = append(r.Upgrades, upgrade)
	return func() error {
		t := r.newTrial(upgrade)
		defer t.close()
		script(t)
		return t.err
	}
}

// install is the first start of a version, with no database.
type install struct {
	outcome
	census
}

func (r *Rehearsal) installToday() (*install, error) {
	t := r.newTrial(&Upgrade{From: "today"})
	defer t.close()
	r.today = t.checkOut("")
	return t.install(r.today, "a fresh install"), t.err
}

// Fresh writes the database of a fresh install to path, or says why there is none.
func (r *Rehearsal) Fresh(path string) error {
	if r.err != nil {
		return r.err
	}
	fresh, _ := r.fresh()
	if f := fresh.failure; f != nil {
		hint := "it runs in a copy of the project, with a scratch HOME; --carry adds files that git ignores, and --prepare runs a command there first"
		return &fault.Error{Message: "a fresh install fails: " + f.Cause, Detail: f.Output, Hint: cmp.Or(f.Hint, hint)}
	}
	return clone.File(r.ctx, fresh.Database, path)
}

// Close removes the copies and the states.
func (r *Rehearsal) Close() {
	r.today.remove()
	_ = os.RemoveAll(r.folder) // nothing more can be done about a temporary folder
}

func (r *Rehearsal) newPath() string { return filepath.Join(r.folder, fmt.Sprint(r.files.Add(1))) }
