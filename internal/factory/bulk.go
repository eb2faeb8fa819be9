package factory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Plausible returns a lifelike value for a column of a table's nth row, or nil if it knows none.
// It gives NULL as an invalid [database/sql.Null]. If distinct, it should differ from those of other rows.
type Plausible func(table string, c *schema.Column, n int64, distinct bool) any

// bulk is the state of a [Factory.Populate].
type bulk struct {
	rows      int64
	plausible Plausible
	decks     map[string]map[string]*deck // by foreign key, and by the part of it that is settled
}

const (
	firstRound = 4   // rows in each table
	patience   = 400 // failed attempts in a row, beyond one for each parent
	nullOneIn  = 6
)

// Populate gives n rows to each empty table of own, and warns of those that end with another number.
// The tables double in rounds, so that cycles of keys find many parents and older parents have more children.
func (f *Factory) Populate(ctx context.Context, own schema.Schema, n int64, plausible Plausible) (warnings []*fault.Error, err error) {
	f.bulk = &bulk{rows: n, plausible: plausible}
	f.RowProfile = RowProfile{NextIDs: true, Literals: map[string][]any{}}
	tables := f.emptyTables(own)
	failures := map[string]error{}
	for size := int64(firstRound); size < 2*max(n, firstRound); size *= 2 {
		for _, name := range tables {
			if failures[name] == nil || size >= n { // the last round may have the parents that it lacked
				failures[name] = f.grow(ctx, name, min(size, n))
			}
		}
	}
	for _, name := range tables {
		if failures[name] == nil { // a later table's trigger may have deleted some
			failures[name] = f.grow(ctx, name, n)
		}
	}
	for _, name := range tables {
		switch has := f.count(name); {
		case has < n:
			cause := cmp.Or(failures[name], errors.New("a trigger deletes them"))
			warnings = append(warnings, fault.New("%s got %d of %s: %v", name, has, fault.Count(int(n), "row"), cause).Fix("to choose a table's rows yourself, insert them with --seed"))
		case has > n:
			warnings = append(warnings, fault.New("%s got %d rows, not %d, since triggers add rows to it", name, has, n))
		}
	}
	return append(warnings, f.syncVirtual(own)...), context.Cause(ctx)
}

// emptyTables lists each after its parents and after the tables whose triggers insert into it. It closes all others.
func (f *Factory) emptyTables(own schema.Schema) (order []string) {
	seen := map[string]bool{}
	var visit func(name string)
	visit = func(name string) {
		o, exists := f.schema.Find(name)
		if !exists || seen[o.Name] {
			return
		}
		seen[o.Name] = true
		inserters := f.insertersOf(o.Name)
		if _, isOwn := own.Find(name); !isOwn || !o.HoldsRows() || o.IsVirtual() && len(inserters) > 0 || f.count(name) > 0 {
			f.Closed = append(f.Closed, o.Name)
			return
		}
		for _, key := range o.Structure().ForeignKeys {
			visit(key.Parent)
		}
		for _, trigger := range inserters {
			visit(trigger.Table)
		}
		order = append(order, o.Name)
	}
	for _, o := range own.OfType("table") {
		visit(o.Name)
	}
	return order
}

func (f *Factory) insertersOf(table string) schema.Schema {
	return f.schema.WritersOf(table).Where(func(trigger schema.Object) bool {
		code := sqltext.Tokenize(trigger.SQL)
		for i, t := range code {
			if t.Is("INTO") && sqltext.SameName(code.At(i+1).Value(), table) {
				return true
			}
		}
		return false
	})
}

func (f *Factory) count(table string) int64 {
	n, _ := sqlite.Int(f.q, "SELECT count(*) FROM main."+sqltext.Ident(table)) // an error will come up again when a row is inserted
	return n
}

// grow adds rows until a table has size of them, or they keep failing.
func (f *Factory) grow(ctx context.Context, name string, size int64) error {
	f.bulk.decks = map[string]map[string]*deck{}
	f.ownKnowledge = knowledge{} // it is about earlier rows
	f.wasted = 0
	for has := f.count(name); has < size && ctx.Err() == nil; {
		c := &call{}
		if _, err := f.insert(c, name, nil, full); err == nil {
			has++
			f.wasted = 0
		} else if f.wasted += failureWork; int64(f.wasted) > failureWork*(patience+size) {
			return err
		}
		if c.inserted > 0 { // a parent may be of this very table
			has = f.count(name)
		}
	}
	return nil
}

// syncVirtual rebuilds the full-text indexes that no trigger writes, and warns of virtual tables that it cannot keep in step.
func (f *Factory) syncVirtual(own schema.Schema) (warnings []*fault.Error) {
	for _, o := range own.Where(schema.Object.IsVirtual) {
		module, _ := o.Module()
		var err error
		switch content, isIndex := o.Content(); {
		case len(f.insertersOf(o.Name)) > 0:
		case content != "":
			_, err = f.q.Query(fmt.Sprintf("INSERT INTO main.%[1]s(%[1]s) VALUES ('rebuild')", sqltext.Ident(o.Name)))
		case isIndex || !schema.IsBuiltin(module):
			err = errors.New("only the application knows what belongs in this virtual table")
		}
		if err != nil {
			warnings = append(warnings, fault.New("%s got no rows: %v", o.Name, err))
		}
	}
	return warnings
}

// Dice returns random numbers that depend on nothing but the name and n.
func Dice(name string, n int64) *rand.Rand {
	sum := fnv.New64a()
	_, _ = fmt.Fprint(sum, name, n) // a hash never fails
	return rand.New(rand.NewPCG(sum.Sum64(), 0))
}

// varied reorders a column's candidates: first each listed value in turn, then plausible ones and some NULLs.
func (f *Factory) varied(r *row, c *schema.Column, made, byDefault, null []candidate) []candidate {
	dice := Dice(r.Name+" "+c.Name, r.serial)
	if len(made) > 1 {
		if r.serial <= int64(len(r.hintsFor(c).listed)) {
			return slices.Concat(made[1:], made[:1], byDefault, null)
		}
		own := made[0].value
		made[1].hints = func() []candidate {
			return append(r.hintsFor(c).within(c, dice.Float64()), r.hinted(c, own, dice.IntN(maxSerial))...)
		}
	}
	if c.IsRowid || r.refers(c.Name) {
		byDefault = nil
	} else if value := f.bulk.plausible(r.Name, c, r.serial, r.attempt > 0 && r.isUnique(c.Name)); value != nil {
		made = slices.Insert(made, 0, candidate{value: asBound(value)})
	} else if len(made) == 1 && !r.isUnique(c.Name) { // the default says more about the column than its name does
		made = slices.Concat(byDefault, made)
	}
	if len(byDefault) == 0 && dice.IntN(nullOneIn) == 0 {
		return slices.Concat(null, made)
	}
	return slices.Concat(made, byDefault, null)
}
