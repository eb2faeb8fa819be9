package step

import (
	"maps"
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Reach is the tables whose rows some steps could touch, by folded name.
type Reach struct {
	Named   map[string]bool // all of them, also through views, triggers and foreign keys
	Changed map[string]bool // those that may lose or change rows, or take old ones in
	// Cascades is set if a foreign key's action may delete or clear something.
	Cascades bool

	schema schema.Schema
	steps  []Step
	seen   map[[2]string]bool // each table and event
}

// ReachOf errs on the side of too many.
func ReachOf(s schema.Schema, steps []Step) Reach {
	r := Reach{Named: map[string]bool{}, Changed: map[string]bool{}, schema: s, steps: steps, seen: map[[2]string]bool{}}
	for _, st := range steps {
		if st.Verb != "create trigger" || slices.ContainsFunc(steps, Writes) {
			r.follow(st)
		}
	}
	for _, view := range slices.Backward(s.OfType("view")) { // most come after those that they read
		if r.Named[sqltext.Fold(view.Name)] {
			maps.Copy(r.Named, schema.Mentions(view.SQL))
		}
	}
	return r
}

func (r *Reach) follow(s Step) {
	maps.Copy(r.Named, schema.Mentions(s.SQL))
	if s.Verb == "create trigger" {
		for _, body := range Nodes[ast.Stmt](schema.Object{SQL: s.SQL}.Syntax()) {
			if inner := Of(layout.Statement{SQL: s.SQL[body.Pos():body.End()]}); Writes(inner) {
				r.follow(inner)
			}
		}
	}
	if !Writes(s) && !s.Copies && !DropsTable(s) && (s.Verb != "alter table" || !s.Has("DROP")) {
		return
	}
	for _, name := range Aliases(r.steps, s.Target) {
		table, _ := r.schema.Find(name)
		r.Changed[name] = r.Changed[name] || s.Verb != "insert" || s.Copies
		if s.Verb == "insert" {
			r.happen(name, "INSERT")
		}
		if s.Is("drop table", "delete") || Writes(s) && Replaces(s, table) {
			r.happen(name, "DELETE")
		}
		for column := range s.Assignments() {
			r.happen(name, "UPDATE")
			r.descend(name, func(key schema.ForeignKey) (string, bool) {
				return key.OnUpdate, sqltext.Within([]string{column}, r.schema.ParentKey(key))
			})
		}
	}
}

// happen follows an event on a table into its triggers and its children.
func (r *Reach) happen(table, event string) {
	if r.seen[[2]string{table, event}] {
		return
	}
	r.seen[[2]string{table, event}] = true
	r.Changed[table] = r.Changed[table] || event != "INSERT"
	for _, o := range r.schema.Attached(table) {
		if o.Event() == event {
			r.follow(Of(layout.Statement{SQL: o.SQL}))
		}
	}
	if event == "DELETE" {
		r.descend(table, func(key schema.ForeignKey) (string, bool) { return key.OnDelete, true })
	}
}

// descend goes to the children whose keys are concerned. Without an action, their rows can only refuse.
func (r *Reach) descend(parent string, actionOf func(schema.ForeignKey) (action string, concerned bool)) {
	for _, o := range r.schema.Stored() {
		for _, key := range o.Structure().ForeignKeys {
			if !sqltext.SameName(key.Parent, parent) {
				continue
			}
			child := sqltext.Fold(o.Name)
			action, concerned := actionOf(key)
			r.Named[child] = r.Named[child] || concerned
			if concerned && action != "" && action != "RESTRICT" {
				r.Cascades = true
				r.happen(child, "UPDATE")
			}
			if concerned && action == "CASCADE" {
				r.happen(child, "DELETE")
			}
		}
	}
}

// Replaces reports whether a write to a table resolves conflicts by deleting rows.
func Replaces(s Step, table schema.Object) bool {
	return s.Conflict == "replace" || slices.ContainsFunc(table.Structure().Uniques, func(key schema.Index) bool { return key.OnConflict == "REPLACE" })
}
