package trial

import (
	"cmp"
	"context"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// examine looks at the finished database.
func (r *runner) examine(conn *sqlite.Conn, run *Run) (*Final, error) {
	final := &Final{}
	for _, withHistory := range []bool{false, true} {
		if r.opts.Dumps && !run.Failed() {
			dump, err := r.plan.Dump(conn, withHistory)
			if err != nil {
				return nil, err
			}
			final.Dumps = append(final.Dumps, dump)
		}
	}
	p, err := probe.New(conn, nil)
	if err != nil {
		return nil, err
	}
	final.Schema = p.Schema
	final.Problems = p.All()
	if len(final.Problems) > 0 && len(run.Migrations) > 0 {
		err = r.place(run, final.Problems)
	}
	for _, file := range r.plan.CompleteSchemas() {
		if err == nil && !run.Failed() {
			err = r.withScratch(nil, func(fresh *sqlite.Conn) error { return r.install(fresh, file, final) })
		}
	}
	if err = cmp.Or(err, context.Cause(r.ctx)); err != nil { // a probe takes its own interruption for a fault
		return nil, err
	}
	return final, nil
}

func (r *runner) install(fresh *sqlite.Conn, file string, final *Final) (err error) {
	install := Install{File: file}
	if install.Err, err = r.classify(r.engine(fresh).Run(r.ctx, layout.FromFile(file).Up)); install.Err == nil && err == nil {
		var installed schema.Schema
		installed, err = r.schemaOf(fresh)
		install.Difference = schema.Diff(installed, r.plan.Own(final.Schema))
	}
	final.Installs = append(final.Installs, install)
	return err
}

// useFinal fills every table, as the next migration will find them, and fires the triggers.
func (r *runner) useFinal(image *cow.Image, final *Final) error {
	conn, err := r.open(image, true)
	if err != nil {
		return err
	}
	defer conn.Close()
	prepared := factory.Prepare(conn)
	defer prepared.Close()
	rows := func() (*factory.Factory, error) { return r.filler.Factory(prepared, sample.Usual, nil) }
	if final.Misuses, err = probe.Exercise(conn, r.plan.Own(final.Schema), rows); err != nil {
		return err
	}
	all := func(s schema.Schema) schema.Schema { return r.plan.Own(s).OfType("table").Stored() }
	return r.filler.Fill(conn, sample.Request{Tables: all, For: &sample.Occasion{Order: len(r.plan.Migrations)}})
}

// replay runs some migrations again as the first pass did, and calls after for each.
func (r *runner) replay(conn *sqlite.Conn, migrations []*Migration, after func(*Migration) error) error {
	var sources []*layout.Migration
	for _, m := range migrations {
		sources = append(sources, m.Migration)
	}
	engine := &migrator.Engine{Plan: r.plan.With(sources), Conn: conn}
	engine.Before = func(m *layout.Migration) (*layout.Script, error) {
		return migrations[slices.Index(sources, m)].up.onEmpty, nil
	}
	engine.Around = func(_ layout.Statement, run func() error) error {
		_ = run() // the first pass has noted each failure
		return r.ctx.Err()
	}
	engine.After = func(m *layout.Migration, err error) error {
		return cmp.Or(err, after(migrations[slices.Index(sources, m)]))
	}
	return engine.Migrate(r.ctx)
}

// place puts each problem in the migration after which it stays.
func (r *runner) place(run *Run, problems []probe.Problem) error {
	return r.atStart(func(conn *sqlite.Conn) error {
		return r.replay(conn, run.Migrations, func(m *Migration) error {
			now, err := r.probeCopy(conn, problems)
			for i := range problems {
				p := &problems[i]
				if at := slices.IndexFunc(now, p.Same); at < 0 {
					p.File = ""
				} else if p.File == "" {
					p.File = m.Up.File
					p.Line = blame(m.Steps, now[at])
				}
			}
			return err
		})
	})
}

// probeCopy works on a snapshot, since conn may be inside a transaction.
func (r *runner) probeCopy(conn *sqlite.Conn, only []probe.Problem) ([]probe.Problem, error) {
	image, err := cow.Snapshot(conn)
	if err != nil {
		return nil, err
	}
	defer image.Close()
	if conn, err = r.open(image, false); err != nil {
		return nil, err
	}
	defer conn.Close()
	p, err := probe.New(conn, only)
	if err != nil {
		return nil, err
	}
	return p.All(), nil
}

// blame returns the line of the statement most likely to have caused a problem.
func blame(steps []step.Step, p probe.Problem) int {
	name := sqltext.Fold(p.Name)
	mentioned := schema.Mentions(sqltext.Ident(p.Name) + " " + sqltext.Ident(p.Other) + " " + p.Cause)
	for _, suspect := range []func(step.Step) bool{
		func(s step.Step) bool {
			return (p.Kind == probe.Damaged && mentioned[s.Target] || p.Kind == probe.Orphans && s.Target == name) && s.Is("insert", "update")
		},
		func(s step.Step) bool {
			return s.Target != name && mentioned[s.Target] && (step.DropsTable(s) || s.Verb == "delete")
		},
		func(s step.Step) bool { return s.Creates() && s.Target == name },
		func(s step.Step) bool { return mentioned[s.Target] || mentioned[s.Renamed] },
		func(s step.Step) bool { return s.Is("rename", "alter table") || s.Drops() },
		func(step.Step) bool { return true },
	} {
		if i := slices.IndexFunc(steps, suspect); i >= 0 {
			return steps[i].Line
		}
	}
	return 0
}
