package trial

import (
	"maps"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Coverage tells how far the checks with rows could go, so that silence is not taken for a pass.
type Coverage struct {
	Tables   int        `json:"tables"`
	Filled   int        `json:"filled"` // every time that it was tried
	Unfilled []Unfilled `json:"unfilled"`
}

// Unfilled is a table that stayed empty.
type Unfilled struct {
	Table  string `json:"table"`
	Before string `json:"before"` // the first migration tried without its rows; empty for the final schema
	Reason string `json:"reason"`
}

func (l *lab) coverage() Coverage {
	c := Coverage{Tables: len(l.filled), Unfilled: []Unfilled{}}
	for _, name := range slices.Sorted(maps.Keys(l.filled)) {
		if u := l.filled[name]; u != nil {
			c.Unfilled = append(c.Unfilled, *u)
		}
	}
	c.Filled = c.Tables - len(c.Unfilled)
	return c
}

// fill gives rows to the chosen tables, on a connection with foreign keys on.
func (l *lab) fill(conn *sqlite.Conn, taste factory.Taste, choose func(schema.Schema) []string, note func(table string, err error)) error {
	f, err := factory.New(conn)
	if err != nil {
		return err
	}
	f.Taste = taste
	for _, table := range choose(l.plan.Own(f.Schema())) {
		err := f.Fill(table)
		if err != nil { // the application may know how to get past a guarding trigger
			conn.Set(sqlite.Triggers, false)
			err = f.Fill(table)
			conn.Set(sqlite.Triggers, true)
		}
		note(table, err)
	}
	return nil
}

func (l *lab) noteFill(table, before string, err error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	place := func(file string) int {
		if i := slices.IndexFunc(l.plan.Migrations, func(m *layout.Migration) bool { return m.Up.File == file }); i >= 0 {
			return i
		}
		return len(l.plan.Migrations)
	}
	u := l.filled[table]
	if err != nil && (u == nil || place(before) < place(u.Before)) {
		u = &Unfilled{Table: table, Before: before, Reason: fault.From(err).Message}
	}
	l.filled[table] = u
}

// fillFinal only adds to the coverage: these tables await the next migration.
func (l *lab) fillFinal(image *cow.Image) error {
	conn, err := l.open(image, true)
	if err != nil {
		return err
	}
	defer conn.Close()
	all := func(s schema.Schema) []string { return ordinary(s, func(schema.Object) bool { return true }) }
	return l.fill(conn, factory.Taste{}, all, func(table string, err error) { l.noteFill(table, "", err) })
}

func ordinary(s schema.Schema, keep func(schema.Object) bool) (names []string) {
	for _, o := range s.OfType("table") {
		if !o.IsVirtual() && keep(o) {
			names = append(names, o.Name)
		}
	}
	return names
}

// reachable returns the tables whose rows the steps could touch: those they
// name, also through views and triggers, and all below a table that loses rows.
func reachable(s schema.Schema, steps []Step) []string {
	names := map[string]bool{}
	writes := false
	for _, st := range steps {
		maps.Copy(names, schema.Mentions(st.SQL))
		writes = writes || slices.Contains([]string{"drop table", "delete", "update", "insert"}, st.Verb)
	}
	done := make([]bool, len(s))
	for grew := writes || slices.ContainsFunc(s, func(o schema.Object) bool { return o.Type == "view" }); grew; {
		grew = false
		for i, o := range s {
			switch named := names[sqltext.Fold(o.Table)]; {
			case done[i]:
			case named && (o.Type == "view" || o.Type == "trigger" && writes):
				maps.Copy(names, schema.Mentions(o.SQL))
				done[i] = true
				grew = true
			case !named && writes && o.Type == "table" && slices.ContainsFunc(parentsOf(o), func(parent string) bool { return names[parent] }):
				names[sqltext.Fold(o.Name)] = true
				done[i] = true
				grew = true
			}
		}
	}
	return ordinary(s, func(o schema.Object) bool { return names[sqltext.Fold(o.Name)] })
}

// parentsOf returns the folded names of the tables that o refers to.
func parentsOf(o schema.Object) (parents []string) {
	next := false
	for t := range sqltext.Code(o.SQL) {
		if next {
			parents = append(parents, sqltext.Fold(t.Value()))
		}
		next = t.Is("REFERENCES")
	}
	return parents
}
