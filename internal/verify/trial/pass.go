package trial

import (
	"cmp"
	"errors"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// pass is the run of all migrations on an empty file.
type pass struct {
	recorder
	workers errgroup.Group
	state   *cow.Image    // of conn, unless a migration has run since
	objects schema.Schema // of conn, likewise
	// setsUp is set once a migration has done what may stay on the connection.
	setsUp   bool
	backfill origin // before the unbroken run of migrations that have just changed rows

	// Before the current migration, where a trial needs them:
	image       *cow.Image
	touchesRows bool
	leftovers   []string
}

func (r *runner) migrate(facts *Facts) error {
	return r.atStart(func(conn *sqlite.Conn) (err error) {
		if facts.Functions, err = conn.Functions(); err != nil {
			return err
		}
		p := &pass{recorder: recorder{runner: r, conn: conn, run: &facts.Empty, onD1: r.plan.Layout.Name == "d1"}}
		p.workers.SetLimit(runtime.GOMAXPROCS(0))
		defer p.forgetState()
		engine := &migrator.Engine{Plan: r.plan, Conn: conn, Before: p.before, Around: p.statement, After: p.after}
		err = p.finish(engine.Migrate(r.ctx))
		p.backfill.close()
		if err == nil {
			err = p.conclude(facts)
		}
		return errors.Join(err, p.workers.Wait())
	})
}

func (p *pass) before(m *layout.Migration) (_ *layout.Script, err error) {
	defer p.forgetState()
	if err := p.inspect(); err != nil {
		return nil, err
	}
	if err := p.begin(m); err != nil {
		return nil, err
	}
	steps := p.current.Steps
	p.image = nil
	p.touchesRows = p.opts.Rows && p.opts.Tries(m) && (touchesRows(p.conn, steps) || p.mayBeWrapped(steps))
	p.leftovers = p.leftoversFor(m)
	if p.wantsDown(m) || p.touchesRows || len(p.leftovers) > 0 || p.opts.Rows && p.current.up.isBackfill() {
		if p.image, err = p.snapshot(); err != nil {
			return nil, err
		}
	}
	if p.needsSchemas() {
		p.current.Before, err = p.schema()
	}
	return p.current.up.onEmpty, err
}

func (p *pass) needsSchemas() bool {
	return p.image != nil || slices.ContainsFunc(p.current.Steps, step.DropsTable)
}

func (p *pass) schema() (_ schema.Schema, err error) {
	if p.objects == nil {
		p.objects, err = p.schemaOf(p.conn)
	}
	return p.objects, err
}

func (p *pass) inspect() error {
	if p.opts.Inspect == nil {
		return nil
	}
	return p.opts.Inspect(len(p.run.Migrations), p.conn)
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
	p.objects = nil
}

func (p *pass) after(_ *layout.Migration, failed error) error {
	halt := p.end(failed)
	p.setsUp = p.setsUp || slices.ContainsFunc(p.current.Steps, mayOutlast)
	if m := p.current; halt == nil && m.Clean() && p.needsSchemas() {
		m.After, halt = p.schema()
		m.Changes = schema.Diff(step.Renames(m.Before, m.Steps).Apply(m.Before), m.After)
	}
	return cmp.Or(p.dispatch(halt == nil && p.current.Clean()), halt)
}

// dispatch hands the trials of a migration that has run cleanly to a worker.
func (p *pass) dispatch(clean bool) (err error) {
	m := p.current
	own := origin{image: p.image}
	earlier := p.backfill
	p.backfill = origin{}
	if clean && own.image != nil && m.up.isBackfill() {
		start := own
		if earlier.takesMore() {
			start = earlier
		}
		p.backfill = start.extendedBy(m.up)
	}
	if !clean || own.image == nil || !p.opts.Tries(m.Migration) {
		own.close()
		earlier.close()
		return nil
	}
	var after origin
	wantsDown := p.wantsDown(m.Migration)
	leftovers := p.leftovers
	if wantsDown {
		after.image, err = p.snapshot()
	}
	wantsRows := p.touchesRows
	p.workers.Go(func() (err error) {
		defer after.close()
		defer own.close()
		defer earlier.close()
		if wantsRows {
			m.Rows, err = p.tryRows(own, earlier, m)
		}
		if err == nil && after.image != nil {
			m.RoundTrip, err = p.tryDown(m, after.image)
		}
		if err == nil && len(leftovers) > 0 {
			m.Upgrade, err = p.tryUpgrade(m, own.image, leftovers)
		}
		if p.ctx.Err() != nil { // half of the trials would mislead
			m.Rows, m.RoundTrip, m.Upgrade = nil, nil, nil
		}
		return err
	})
	return err
}

func (p *pass) conclude(facts *Facts) (err error) {
	if err := p.inspect(); err != nil {
		return err
	}
	if !p.halted && !facts.Empty.isUnknown() {
		if facts.Final, err = p.examine(p.conn, &facts.Empty); err != nil {
			return err
		}
	}
	if facts.Final != nil && p.opts.Rows {
		image, err := p.snapshot()
		if err != nil {
			return err
		}
		p.workers.Go(func() error {
			defer image.Close()
			return p.useFinal(image, facts.Final)
		})
	}
	if p.opts.From != "" {
		facts.Real, err = p.tryReal(facts)
	}
	return err
}
