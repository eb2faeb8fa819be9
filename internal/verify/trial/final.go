package trial

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// examine looks at the finished database.
func (r *runner) examine(conn *sqlite.Conn, migrations []*Migration) (*Final, error) {
	final := &Final{Tables: map[string]*schema.Table{}}
	for _, withHistory := range []bool{false, true} {
		if r.opts.Dumps {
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
	for _, m := range migrations {
		for _, rebuild := range m.Rebuilds {
			if name := sqltext.Fold(rebuild.Before.Name); final.Tables[name] == nil {
				final.Tables[name], _ = p.Schema.Table(conn, name) // it may be gone
			}
		}
	}
	final.Problems = p.All()
	if len(final.Problems) > 0 && len(migrations) > 0 {
		err = r.trace(final.Problems)
	}
	return final, err
}

// trace replays the migrations, and places each problem in the one after which it stays.
func (r *runner) trace(problems []probe.Problem) error {
	return r.withScratch(nil, func(conn *sqlite.Conn) error {
		engine := r.engine(conn)
		engine.After = func(m *layout.Migration, err error) error {
			if err != nil {
				return err
			}
			now, err := r.probeCopy(conn, problems)
			for i := range problems {
				p := &problems[i]
				if at := slices.IndexFunc(now, p.Same); at < 0 {
					p.File = ""
				} else if p.File == "" {
					p.File = m.Up.File
					p.Line = blame(step.All(m.Up), now[at])
				}
			}
			return err
		}
		return engine.Migrate(r.ctx)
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
			return (p.Kind == probe.Damaged && mentioned[s.Target] || p.Kind == probe.Orphans && s.Target == name) && (s.Verb == "insert" || s.Verb == "update")
		},
		func(s step.Step) bool {
			return s.Target != name && mentioned[s.Target] && (step.DropsTable(s) || s.Verb == "delete")
		},
		func(s step.Step) bool { return strings.HasPrefix(s.Verb, "create") && s.Target == name },
		func(s step.Step) bool { return mentioned[s.Target] || mentioned[s.Renamed] },
		func(s step.Step) bool {
			return s.Verb == "rename" || s.Verb == "alter table" || strings.HasPrefix(s.Verb, "drop")
		},
		func(step.Step) bool { return true },
	} {
		if i := slices.IndexFunc(steps, suspect); i >= 0 {
			return steps[i].Line
		}
	}
	return 0
}
