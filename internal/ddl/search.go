package ddl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// withColumns gives a virtual table the columns that its module's arguments name.
func withColumns(t *schema.Table) *schema.Table {
	module, args := t.Module()
	if module == "" {
		return t
	}
	t.WithoutRowid = !strings.HasPrefix(module, "fts") // an R*Tree's first column is its rowid
	for _, arg := range args.List() {
		if arg.At(0).Is("+") {
			arg = arg[1:]
		}
		if len(arg) > 0 && !arg.Has("=") && !arg.At(0).Is("TOKENIZE") {
			t.Columns = append(t.Columns, schema.Column{Name: arg[0].Value()})
		}
	}
	if len(t.Columns) == 0 {
		t.Columns = []schema.Column{{Name: "content"}} // as FTS3 and FTS4 name it
	}
	return t
}

// canRefill is true of a virtual table that has no data of its own, or none that the schema cannot give it again.
func (w *writer) canRefill(o schema.Object) bool {
	module, _ := o.Module()
	content, isExternal := o.Content()
	return schema.IsBuiltin(module) && (!isExternal || content != "" || len(w.feed(o)) > 0)
}

// fillSearch brings each search table in step with the rows that it indexes.
func (w *writer) fillSearch() (script Script) {
	for _, o := range w.to.Where(schema.Object.IsVirtual) {
		content, _ := o.Content()
		source, _ := w.to.Find(content)
		mayHaveChanged := w.isMade(source) || source.Type == "view" && len(w.rebuilt) > 0
		switch {
		case content != "" && (w.isMade(o) || mayHaveChanged):
			script = append(script, statement("INSERT INTO %s (%[1]s) VALUES ('rebuild')", sqlite.Name(o.Name)))
		case w.isMade(o) && w.rebuilt[sqltext.Fold(o.Name)] == "":
			feed := w.feed(o)
			script = append(script, feed...)
			if len(feed) == 0 && len(w.to.WritersOf(o.Name)) > 0 {
				w.Warnings = append(w.Warnings, o.Name+" starts empty, since no trigger shows plainly how to fill it; add an INSERT for the rows that are there")
			}
		}
	}
	return script.Under("Bring the search indexes in step with their rows.")
}

// feed does for each row what the triggers do to a search table when a row is inserted.
func (w *writer) feed(search schema.Object) (script Script) {
	for _, o := range w.to.WritersOf(search.Name) {
		trigger, ok := o.Syntax().(*ast.CreateTriggerStmt)
		if !ok || o.Event() != "INSERT" {
			continue
		}
		text := func(node ast.Node) string { return o.SQL[node.Pos():node.End()] }
		for _, st := range trigger.Body {
			insert, ok := st.(*ast.InsertStmt)
			if !ok || !sqltext.SameName(insert.Table.Name.Name, search.Name) || insert.Select == nil {
				continue
			}
			values, ok := insert.Select.Cores[0].(*ast.ValuesClause)
			if !ok || len(values.Rows) != 1 {
				return nil
			}
			row := values.Rows[0]
			head := strings.TrimSpace(o.SQL[insert.Pos():insert.Select.Pos()])
			sql := fmt.Sprintf("%s\n  SELECT %s FROM %s AS new", head, o.SQL[row[0].Pos():row[len(row)-1].End()], sqlite.Name(o.Table))
			if trigger.When != nil {
				sql += " WHERE " + text(trigger.When)
			}
			script = append(script, Statement{SQL: sql})
		}
	}
	return script
}

// warnOfEmptyColumns is for a search table whose rows are copied, since only its triggers know what a new column should hold.
func (w *writer) warnOfEmptyColumns(c Copy) {
	for _, column := range c.Into.Columns {
		if c.Into.IsVirtual() && !slices.Contains(c.Columns, column.Name) {
			w.Warnings = append(w.Warnings, fmt.Sprintf("%s.%s is empty in the rows that are there; give it values with --fill", c.Into.Name, column.Name))
		}
	}
}
