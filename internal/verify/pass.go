package verify

import (
	"errors"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// pass is the run of all migrations on an empty file.
type pass struct {
	*verifier
	conn     *sqlite.Conn
	failures *failures
	lost     []lostObject
	workers  errgroup.Group
	state    *cow.Image // of conn, unless a migration has run since
	backfill origin     // before the unbroken run of migrations that have just changed rows

	// Of the current migration:
	steps       []trial.Step
	was         schema.Schema // before it, if a check needs that
	image       *cow.Image    // the state before it, if a trial needs that
	pragmaNoted bool
}

// withScratch calls use with a connection to a new temporary file, which fill writes first.
func (v *verifier) withScratch(fill func(path string) error, use func(*sqlite.Conn) error) error {
	path, remove, err := snapshot.Scratch()
	if err != nil {
		return err
	}
	defer remove()
	if fill != nil {
		if err := fill(path); err != nil {
			return err
		}
	}
	conn, err := v.plan.Open(v.ctx, path)
	if err != nil {
		return err
	}
	defer conn.Close()
	return use(conn)
}

func (v *verifier) mainPass() error {
	if v.plan.Options.Exec != "" {
		return v.execPass()
	}
	return v.withScratch(nil, func(conn *sqlite.Conn) error {
		p := &pass{verifier: v, conn: conn, failures: &failures{verifier: v}}
		p.workers.SetLimit(runtime.GOMAXPROCS(0))
		err := p.failures.last((&migrator.Engine{Plan: v.plan, Conn: conn, Before: p.before, Around: p.around, After: p.after}).Migrate(v.ctx))
		defer p.forgetState()
		p.backfill.close()
		if err == nil {
			err = p.end()
		}
		return errors.Join(err, p.workers.Wait())
	})
}

func (p *pass) before(m *layout.Migration) (err error) {
	p.steps, p.image, p.pragmaNoted = trial.StepsOf(m.Up), nil, false
	defer p.forgetState()
	if p.order[m.Up.File] > p.since && (p.wantsDown(m) || p.wantsRows(p.conn, p.steps)) || isBackfill(p.steps) {
		if p.image, err = p.snapshot(); err != nil {
			return err
		}
	}
	if p.was = nil; p.wantsDown(m) || slices.ContainsFunc(p.steps, trial.DropsTable) {
		p.was, err = schema.Read(p.conn)
	}
	return err
}

// snapshot lets the state after one migration serve as that before the next.
func (p *pass) snapshot() (_ *cow.Image, err error) {
	if p.state == nil {
		if p.state, err = cow.Snapshot(p.conn); err != nil {
			return nil, err
		}
	}
	return p.state.Share(), nil
}

func (p *pass) forgetState() {
	origin{image: p.state}.close()
	p.state = nil
}

func (p *pass) around(st layout.Statement, run func() error) error {
	quoted := p.quotedStrings(p.conn, st)
	err := run()
	p.checkDialect(st, err == nil)
	if err != nil {
		return p.failures.statement(st, err)
	}
	for _, finding := range quoted {
		p.add("quoted-string", Warning, finding)
	}
	p.checkPragma(st)
	return nil
}

func (p *pass) after(m *layout.Migration, err error) error {
	clean := err == nil && !p.failures.current
	if err := p.dispatch(m, clean); err != nil {
		return err
	}
	for _, script := range scripts(m) {
		if script == m.Down || script.Err != nil { // the engine has not run these
			for st := range script.Statements() {
				p.checkDialect(st, false)
			}
		}
	}
	if err := p.failures.migration(m, err); err != nil {
		return err
	}
	p.noteRebuilds(clean)
	return nil
}

// dispatch hands the trials of a migration that has run cleanly to a worker.
func (p *pass) dispatch(m *layout.Migration, clean bool) (err error) {
	own, earlier, steps, was := origin{image: p.image}, p.backfill, p.steps, p.was
	p.backfill = origin{}
	if clean && isBackfill(steps) {
		from := own
		if earlier.image != nil && len(earlier.through) < maxBackfills {
			from = earlier
		}
		p.backfill = origin{from.image.Share(), append(slices.Clone(from.through), m)}
	}
	if own.image == nil && earlier.image == nil {
		return nil
	}
	var after origin
	if clean && own.image != nil && p.wantsDown(m) {
		after.image, err = p.snapshot()
	}
	p.workers.Go(func() error {
		defer after.close()
		defer own.close()
		defer earlier.close()
		if !clean || own.image == nil {
			return nil
		}
		if err := p.tryRows(own, earlier, m, steps); err != nil || after.image == nil {
			return err
		}
		return p.tryDown(m, own.image, after.image, was)
	})
	return err
}

func (p *pass) end() error {
	if p.failures.any {
		p.notRun("integrity", "broken-object", "drift", "lost-object")
		return nil
	}
	if p.runs("populated") || p.runs("data-loss") {
		image, err := p.snapshot()
		if err != nil {
			return err
		}
		p.workers.Go(func() error {
			defer image.Close()
			return p.fillFinal(image)
		})
	}
	return errors.Join(p.checkLost(p.conn, p.lost), p.checkFinal(p.conn))
}

// execPass has only the final database to go by.
func (v *verifier) execPass() error {
	v.notRun("populated", "data-loss", "lost-object", "ignored-pragma", "dialect", "down", "files")
	var failed error
	err := v.withScratch(func(path string) error { failed = v.plan.Build(v.ctx, path); return failed }, v.checkFinal)
	if failed != nil {
		v.notRun("integrity", "broken-object", "drift")
		return (&failures{verifier: v}).last(failed)
	}
	return err
}

func (v *verifier) notRun(checks ...string) {
	v.report.NotRun = append(v.report.NotRun, slices.DeleteFunc(checks, func(check string) bool {
		return !v.runs(check) || check == "drift" && v.opts.Schema == ""
	})...)
}

// open connects to a private copy of an image, ready for the plan's scripts.
func (v *verifier) open(image *cow.Image, foreignKeys bool) (*sqlite.Conn, error) {
	conn, err := image.Open(v.plan.Hook())
	if err != nil {
		return nil, err
	}
	if err := v.plan.Prepare(v.ctx, conn, foreignKeys); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}
