// Package diff writes the SQL between two databases, and proves it on copies before anyone sees it.
package diff

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Options are the flags of the command.
type Options struct {
	Renames   []string // TABLE=NEW or TABLE.COLUMN=NEW
	Fills     []string // TABLE.COLUMN=EXPR
	AllowDrop bool
}

// Result is SQL that has been proved.
type Result struct {
	Changes  schema.Changes
	Script   ddl.Script
	Rows     string // that it was proved on
	Warnings []*fault.Error
}

// Side is a schema, with a scratch database that has it.
type Side struct {
	Schema schema.Schema
	plan   *migrator.Plan
	path   string
}

// Pair is the two sides of a diff.
type Pair struct {
	From, To Side
	Spare    schema.Changes // what only the database has, in a repair
	removers [2]func()
}

// Open builds or copies both sides.
func Open(ctx context.Context, from, to *migrator.Plan) (*Pair, error) {
	p := &Pair{From: Side{plan: from}, To: Side{plan: to}}
	var both errgroup.Group
	for i, side := range []*Side{&p.From, &p.To} {
		side.plan.Options.Lenient = true // no template comes of it
		both.Go(func() (err error) {
			if side.path, p.removers[i], err = snapshot.Scratch(); err != nil {
				return err
			}
			return side.build(ctx)
		})
	}
	if err := both.Wait(); err != nil {
		p.Close()
		return nil, err
	}
	return p, nil
}

func (s *Side) build(ctx context.Context) error {
	if err := s.plan.Build(ctx, s.path); err != nil {
		return err
	}
	return s.plan.Use(ctx, s.path, func(conn *sqlite.Conn) (err error) {
		s.Schema, err = s.read(conn)
		return fault.In(s.plan.Options.Database, err)
	})
}

// Close removes the scratch databases.
func (p *Pair) Close() {
	for _, remove := range p.removers {
		if remove != nil {
			remove()
		}
	}
}

// read leaves out history tables, which are no difference.
func (s *Side) read(conn *sqlite.Conn) (schema.Schema, error) {
	all, err := schema.Read(conn)
	return s.plan.Own(all), err
}

// Changes are what differs, whatever the flags say of it.
func (p *Pair) Changes() schema.Changes { return schema.DiffAsWritten(p.From.Schema, p.To.Schema) }

// Script returns SQL that has its own transaction.
func (p *Pair) Script(ctx context.Context, opts Options) (*Result, error) {
	j, err := p.newJob(ctx, opts)
	if err != nil {
		return nil, err
	}
	return j.run()
}

// job is one direction of a pair, with all that has been settled about it.
type job struct {
	ctx      context.Context
	from, to *Side
	renames  schema.Renames
	opts     ddl.Options
	forTool  bool // which gives it a transaction

	renamed   schema.Schema // from, after the renames
	migration *ddl.Migration
}

func (p *Pair) newJob(ctx context.Context, opts Options) (j *job, err error) {
	j = &job{ctx: ctx, from: &p.From, to: &p.To, opts: ddl.Options{AllowDrop: opts.AllowDrop}}
	if j.renames, err = p.parseRenames(opts.Renames); err != nil {
		return nil, err
	}
	j.opts.Fills, err = p.parseFills(opts.Fills, j.renames)
	return j, err
}

// run rebuilds where ALTER TABLE turns out to fail, as it does beside any broken view.
func (j *job) run() (*Result, error) {
	if err := j.rename(); err != nil {
		return nil, err
	}
	result, err := j.writeAndProve()
	if errors.Is(err, errUnproved) {
		j.opts.NoAlter = true
		return j.writeAndProve()
	}
	return result, err
}

// rename leaves it to SQLite to say what the renames do to views, triggers and keys.
func (j *job) rename() error {
	j.renamed = j.from.Schema
	if j.opts.Renames, j.renames = ddl.Rename(j.from.Schema, j.renames); len(j.renames) == 0 {
		return nil
	}
	return j.from.plan.Use(j.ctx, j.from.path, func(conn *sqlite.Conn) (err error) {
		if err := conn.Exec("BEGIN;\n" + j.opts.Renames.String()); err != nil {
			return fault.New("SQLite refuses the rename: %v", err).Fix("mend or drop what it names first, in a change of its own")
		}
		j.renamed, err = j.from.read(conn)
		return err // closing rolls back
	})
}

func (j *job) writeAndProve() (result *Result, err error) {
	if j.migration, err = ddl.Write(j.renamed, j.to.Schema, j.opts); err != nil {
		return nil, err
	}
	result, err = j.proved()
	if failure, ok := errors.AsType[*failureOfKeys](err); ok {
		j.migration.BrokenKey = "their actions fail on the old rows (" + failure.cause + ")"
		return j.proved()
	}
	return result, err
}

func (j *job) proved() (*Result, error) {
	result := &Result{Changes: schema.DiffAsWritten(j.from.Schema, j.to.Schema), Script: j.script()}
	if j.migration.IsEmpty() {
		return result, nil
	}
	for _, warning := range j.migration.Warnings {
		result.Warnings = append(result.Warnings, fault.New("%s", warning))
	}
	if key := j.migration.BrokenKey; key != "" {
		e := fault.New("the SQL works only with foreign keys off, since %s", key).Fix("mend that key, or remove it")
		if j.forTool && j.from.plan.ForeignKeys() {
			return nil, e
		}
		result.Warnings = append(result.Warnings, e)
	}
	return result, j.prove(result)
}

func (j *job) script() ddl.Script {
	if j.forTool {
		return j.migration.ForTool()
	}
	return j.migration.Standalone()
}

// touched returns the tables of the first schema that the script may affect.
func (j *job) touched() []string {
	var tables []string
	for _, c := range schema.DiffAsWritten(j.from.Schema, j.to.Schema) {
		tables = append(tables, c.Table)
		if c.After != nil && c.After.Object.IsVirtual() {
			content, _ := c.After.Object.Content()
			tables = append(tables, content)
		}
	}
	for place := range j.renames {
		tables = append(tables, place.Table)
	}
	slices.Sort(tables)
	tables = slices.DeleteFunc(slices.Compact(tables), func(name string) bool {
		o, _ := j.from.Schema.Find(name)
		return o.Type != "table"
	})
	var names []string
	for _, t := range j.from.Schema.Family(tables...) {
		names = append(names, t.Name)
	}
	return names
}
