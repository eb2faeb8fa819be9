package rehearsal

import (
	"fmt"
	"regexp"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/compare"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
)

// census is the outline of a database.
type census struct {
	schema      schema.Schema
	rows        map[string]int64
	births      map[string]string // where each table lies in the file and in the catalog, which a rebuild changes
	userVersion string
}

// with opens one of our own copies of a database.
func (t *trial) with(path string, use func(*sqlite.Conn) error) {
	if t.err != nil {
		return
	}
	err := t.plan.Use(t.ctx, path, use)
	if err != nil && t.ctx.Err() == nil {
		e := fault.From(fault.In(t.From, err))
		if missing, isMissing := migrator.MissingIn(e.Message); isMissing {
			e.Hint = missing.Hint("say so with --" + missing.Kind + " " + missing.Name + " or --load-extension")
		}
		err = e
	}
	t.ok(err)
}

func (t *trial) count(path string) census {
	c := census{rows: map[string]int64{}, births: map[string]string{}}
	t.with(path, func(conn *sqlite.Conn) (err error) {
		if c.schema, err = schema.Read(conn); err != nil {
			return err
		}
		for _, o := range c.schema.Where(schema.Object.HoldsRows) {
			if c.rows[o.Name], err = sqlite.Int(conn, "SELECT count(*) FROM "+sqltext.Ident(o.Name)); err != nil {
				return err
			}
		}
		tables, err := conn.Query("SELECT name, rowid, rootpage, sql FROM sqlite_master WHERE type = 'table'")
		if err != nil {
			return err
		}
		for _, row := range tables {
			c.births[row.Text(0)] = fmt.Sprint(row[1:])
		}
		c.userVersion, err = conn.Pragma("user_version")
		return err
	})
	return c
}

// standalone returns the tables that have rows and no foreign key, in or out.
// Any history table is among them, whatever its name and its columns.
func (c census) standalone() (names []string) {
	var linked []string
	for _, o := range c.schema.Stored() {
		for _, key := range o.Structure().ForeignKeys {
			linked = append(linked, o.Name, key.Parent)
		}
	}
	for _, o := range c.schema.Without(linked...).OfType("table") {
		if c.rows[o.Name] > 0 {
			names = append(names, o.Name)
		}
	}
	return names
}

var historyName = regexp.MustCompile(`(?i)migrat|schema_?(version|history|info)|db_?version|changelog|sequelizemeta|ar_internal_metadata`)

// noteTools remembers the tables that are surely a tool's, from a database without made-up rows.
func (t *trial) noteTools(c census) {
	isOthers := func(name string) bool { return !historyName.MatchString(name) }
	t.tools = append(t.tools, slices.DeleteFunc(c.standalone(), isOthers)...)
}

// own leaves out the tool's tables, since it may rewrite them as it likes.
func (t *trial) own(c census) schema.Schema { return t.plan.Own(c.schema).Without(t.tools...) }

func (t *trial) compare(before, after string) *Difference {
	was, is := t.count(before), t.count(after)
	d := &Difference{Before: t.own(was), After: t.own(is), Growth: map[string]int64{}, Rebuilt: map[string]bool{}}
	t.with(after, func(conn *sqlite.Conn) error {
		result, err := compare.WithFile(conn, before, d.Before, d.After, nil)
		if err == nil {
			d.Result = *result
		}
		return err
	})
	for _, o := range d.Before.OfType("table") {
		d.Growth[o.Name] = is.rows[d.Renames.Table(o.Name)] - was.rows[o.Name]
		d.Rebuilt[o.Name] = is.births[o.Name] != was.births[o.Name]
	}
	return d
}

func (t *trial) problemsOf(path string, find func(*probe.Prober) []probe.Problem) (problems []probe.Problem) {
	t.with(path, func(conn *sqlite.Conn) error {
		p, err := probe.New(conn, nil)
		if err == nil {
			problems = find(p)
		}
		return err
	})
	return problems
}

// table returns a zero one if the table does not differ.
func (d *Difference) table(name string) compare.Table {
	if i := slices.IndexFunc(d.Tables, func(t compare.Table) bool { return t.Before.Name == name }); i >= 0 {
		return d.Tables[i]
	}
	return compare.Table{}
}

// overlaps reports whether some table differs in both.
func (d *Difference) overlaps(other *Difference) bool {
	return slices.ContainsFunc(d.Tables, func(t compare.Table) bool { return other.table(t.Before.Name).Before != nil })
}

// discount takes out what also happens without the cause under test.
func (d *Difference) discount(usual *Difference) {
	for i := range d.Tables {
		t := &d.Tables[i]
		same := usual.table(t.Before.Name)
		t.Gone = max(0, t.Gone-same.Gone)
		t.Lost = min(t.Lost, t.Gone)
		t.Changed = slices.DeleteFunc(t.Changed, func(c compare.Changed) bool {
			return slices.ContainsFunc(same.Changed, func(other compare.Changed) bool { return other.Before.Name == c.Before.Name })
		})
	}
	for name, growth := range usual.Growth {
		if growth > 0 && d.Growth[name] > 0 {
			d.Growth[name] = 0
		}
	}
}

// excuse lets the application rewrite tables that may be its history, as long as they do not shrink or get mixed up.
func (d *Difference) excuse(tables []string) {
	for i := range d.Tables {
		if t := &d.Tables[i]; t.Remains && slices.Contains(tables, t.Before.Name) {
			t.Gone = min(t.Gone, max(0, -d.Growth[t.Before.Name]))
			t.Lost = min(t.Lost, t.Gone)
			t.Changed = slices.DeleteFunc(t.Changed, func(c compare.Changed) bool { return c.Nulled == 0 && (c.Holds == "" || t.Had == 1) })
		}
	}
}
