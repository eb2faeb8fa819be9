package schema

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// DumpOptions choose tables by name.
type DumpOptions struct {
	Omit []string // left out, with their indexes and triggers
	Rows []string // dumped with their rows
}

// Dump returns SQL that gives an empty database the schema of q.
func Dump(q sqlite.Querier, opts DumpOptions) (string, error) {
	all, err := Read(q)
	if err != nil {
		return "", err
	}
	s := all.Without(opts.Omit...).Where(func(o Object) bool { return !o.Shadow })

	var b strings.Builder
	b.WriteString(sqltext.DumpBanner)
	for _, pragma := range []string{"application_id", "user_version"} {
		value, err := sqlite.Int(q, "PRAGMA "+pragma)
		if err != nil {
			return "", err
		}
		if value != 0 {
			fmt.Fprintf(&b, "\nPRAGMA %s = %d;\n", pragma, value)
		}
	}
	for _, o := range s.loadOrder() {
		if o.Type != "index" {
			b.WriteByte('\n')
		}
		b.WriteString(Terminate(o.SQL))
	}
	for _, table := range opts.Rows { // before the triggers, which must not fire
		if err := all.dumpRows(&b, q, table); err != nil {
			return "", err
		}
	}
	for _, o := range sortedBy(s.OfType("trigger"), func(o Object) string { return sqltext.Fold(o.Table) }) {
		b.WriteString("\n" + Terminate(o.SQL))
	}
	return b.String(), nil
}

// sortedBy is stable: the order of a table's triggers decides how they fire.
func sortedBy(s Schema, key func(Object) string) Schema {
	slices.SortStableFunc(s, func(a, b Object) int { return cmp.Compare(key(a), key(b)) })
	return s
}

// loadOrder returns the tables with their indexes, then the views, by name
// except that each comes after what it needs.
func (s Schema) loadOrder() Schema {
	name := func(o Object) string { return sqltext.Fold(o.Name) }
	indexes := map[string]Schema{}
	for _, o := range sortedBy(s.OfType("index"), name) {
		indexes[sqltext.Fold(o.Table)] = append(indexes[sqltext.Fold(o.Table)], o)
	}
	all := append(sortedBy(s.OfType("table"), name), sortedBy(s.OfType("view"), name)...)
	waiting := map[string]Object{}
	for _, o := range all {
		waiting[name(o)] = o
	}
	var order Schema
	var place func(key string)
	place = func(key string) {
		o, ok := waiting[key]
		if !ok {
			return
		}
		delete(waiting, key)
		for _, need := range o.needs() {
			place(need)
		}
		order = append(order, o)
		order = append(order, indexes[key]...)
	}
	for _, o := range all {
		place(name(o))
	}
	return order
}

// needs returns the folded names that a view selects from, or the table from
// which an FTS4 table copies its columns when it is created.
func (o Object) needs() []string {
	if module, _ := o.Module(); module == "fts4" {
		content, _ := o.Content()
		return []string{sqltext.Fold(content)}
	}
	if o.Type != "view" {
		return nil
	}
	var names []string
	code := sqltext.Tokenize(o.SQL)
	inFrom := []bool{false} // for each open parenthesis
	for i, t := range code {
		top := len(inFrom) - 1
		before := code.At(i - 1)
		startsSource := inFrom[top] && before.Is("FROM", "JOIN", ",", "(")
		switch {
		case t.Is("("):
			inFrom = append(inFrom, startsSource)
		case t.Is(")"):
			inFrom = inFrom[:max(top, 1)]
		case t.Is("FROM"):
			inFrom[top] = !before.Is("DISTINCT")
		case t.Is("SELECT", "VALUES", "WHERE", "GROUP", "ORDER", "LIMIT", "WINDOW"):
			inFrom[top] = false
		case (startsSource || before.Is("IN")) && code.At(i+1).Is("."):
			names = append(names, sqltext.Fold(code.At(i+2).Value()))
		case startsSource || before.Is("IN"):
			names = append(names, sqltext.Fold(t.Value()))
		}
	}
	slices.Sort(names)
	return names
}

// Terminate adds the semicolon, where a trailing comment cannot swallow it.
func Terminate(sql string) string {
	sql = strings.TrimRight(sqltext.UnixLines(sql), " \t\r\n\f")
	var last sqltext.Token
	for last = range sqltext.Scan(sql) { //nolint:revive // only the last token matters
	}
	switch {
	case last.Kind != sqltext.Comment:
	case strings.HasPrefix(last.Text, "--"):
		sql += "\n"
	case !strings.HasSuffix(last.Text[2:], "*/"):
		sql += " */"
	}
	return sql + ";\n"
}

func (s Schema) dumpRows(b *strings.Builder, q sqlite.Querier, table string) error {
	t, err := s.Describe(q, table)
	if err != nil {
		return err
	}
	name := sqltext.Ident(t.Name)
	columns := t.Writable()
	rows, err := q.Query(fmt.Sprintf("SELECT %s FROM %s NOT INDEXED", sqltext.Idents("+", columns), name))
	if err != nil {
		return err
	}
	b.WriteByte('\n')
	if t.Shadow || strings.HasPrefix(t.Name, "sqlite_") { // SQLite may have put rows there already
		fmt.Fprintf(b, "DELETE FROM %s;\n", name)
	}
	for _, row := range rows {
		fmt.Fprintf(b, "INSERT INTO %s VALUES (%s);\n", name, sqltext.Literals(row...))
	}
	return nil
}
