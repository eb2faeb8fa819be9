package verify

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// lostObject is an index or a trigger that went down with a rebuilt table.
type lostObject struct {
	schema.Object
	drop     trial.Step
	columns  []string // of its table, that it needs
	siblings []string // what stood beside it, and so is no replacement
}

func (p *pass) noteRebuilds(clean bool) {
	for _, o := range p.was {
		if o.Type != "index" && o.Type != "trigger" || !clean {
			continue
		}
		if drop, ok := trial.RebuildOf(p.steps, o.Table); ok {
			var siblings []string
			for _, other := range p.was {
				if other.Table == o.Table {
					siblings = append(siblings, other.Name)
				}
			}
			p.lost = append(p.lost, lostObject{o, drop, neededColumns(p.was, o), siblings})
		}
	}
	// Whoever names an object, to make it or to drop it, has not forgotten it.
	p.lost = slices.DeleteFunc(p.lost, func(l lostObject) bool {
		return slices.ContainsFunc(p.steps, func(s trial.Step) bool {
			return s.Target == sqltext.Fold(l.Name) && (s.Verb == "drop "+l.Type || s.Verb == "create "+l.Type && stillHas(p.conn, l.Object))
		})
	})
}

func stillHas(conn *sqlite.Conn, o schema.Object) bool {
	n, _ := sqlite.Int(conn, "SELECT count(*) FROM sqlite_master WHERE type = ? AND name = ? COLLATE NOCASE", o.Type, o.Name)
	return n > 0
}

// neededColumns returns the words of o that are columns in its table's SQL.
func neededColumns(s schema.Schema, o schema.Object) (columns []string) {
	table, _ := s.Find(o.Table)
	definition, code := sqltext.Tokenize(table.SQL), sqltext.Tokenize(o.SQL)
	if o.Type == "index" {
		code = code[code.Find("("):]
	}
	for _, item := range definition.Group(definition.Find("(")).List() {
		name := sqltext.Fold(item.At(0).Value())
		for i, t := range code {
			own := o.Type == "index" || code.At(i-2).Is("NEW", "OLD") || code.At(i-1).Is("OF")
			if own && t.IsName() && sqltext.Fold(t.Value()) == name && !slices.Contains(columns, name) {
				columns = append(columns, name)
			}
		}
	}
	return columns
}

func (v *verifier) checkLost(conn *sqlite.Conn, lost []lostObject) error {
	if len(lost) == 0 {
		return nil
	}
	final, err := schema.Read(conn)
	if err != nil {
		return err
	}
	for _, l := range lost {
		t, err := final.Table(conn, l.Table)
		if err != nil || slices.ContainsFunc(l.columns, func(name string) bool { return t.Column(name) == nil }) || replaced(final, t, l) {
			continue // its table or its column is gone, so it is not missed
		}
		e := at(l.drop.Statement, "the rebuild of %s drops the %s %s, and nothing recreates it", l.Table, l.Type, l.Name).
			Fix("create it again after the rebuild; if it is meant to go, say DROP %s first", strings.ToUpper(l.Type))
		e.Detail = l.SQL
		v.add("lost-object", Warning, e)
	}
	return nil
}

// replaced reports whether something of another name does the lost object's job.
func replaced(final schema.Schema, t *schema.Table, l lostObject) bool {
	definition := l.Definition()
	plain := l.Type == "index" && !strings.Contains(definition, " where ")
	unique := strings.HasPrefix(definition, "unique")
	covers := func(columns []string) bool {
		if len(columns) < len(l.columns) || unique && len(columns) != len(l.columns) {
			return false
		}
		return !slices.ContainsFunc(columns[:len(l.columns)], func(name string) bool { return !slices.Contains(l.columns, sqltext.Fold(name)) })
	}
	if plain && unique && slices.ContainsFunc(t.Uniques, func(u schema.Unique) bool { return covers(u.Columns) }) {
		return true
	}
	return slices.ContainsFunc(final, func(o schema.Object) bool {
		if o.Type != l.Type || !strings.EqualFold(o.Table, l.Table) {
			return false
		}
		code := sqltext.Tokenize(o.SQL)
		return o.Definition() == definition || plain && !unique && !slices.Contains(l.siblings, o.Name) && covers(t.ColumnsIn(code.Group(code.Find("("))))
	})
}
