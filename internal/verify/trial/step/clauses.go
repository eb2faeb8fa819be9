package step

import (
	"slices"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Value is what a statement gives a column.
type Value struct {
	ast.Expr        // nil for a column that a * stands for
	SQL      string // the expression, as written
	Column   string // folded, if it is nothing but a column
}

func (s Step) value(expr ast.Expr) Value {
	return Value{Expr: expr, SQL: s.Text(expr), Column: ColumnOf(expr)}
}

// ColumnOf returns the folded name in name or table.name. It is empty for any other expression.
func ColumnOf(expr ast.Expr) string {
	switch e := expr.(type) {
	case *ast.ParenExpr:
		return ColumnOf(e.X)
	case *ast.QualifiedRef:
		return sqltext.Fold(e.Parts[len(e.Parts)-1].Name)
	case *ast.Ident:
		if !sqltext.Within([]string{e.Raw}, []string{"true", "false"}) {
			return sqltext.Fold(e.Name)
		}
	}
	return ""
}

// Names returns the folded names of the columns that a value reads, in its subqueries too.
func (v Value) Names() (names []string) {
	code := sqltext.Tokenize(v.SQL)
	for _, name := range Nodes[*ast.Ident](v.Expr) {
		at := slices.IndexFunc(code, func(t sqltext.Token) bool { return t.Offset == name.Pos()-v.Pos() })
		if column := ColumnOf(name); column != "" && !code.At(at+1).Is("(", ".") && !code.At(at-1).Is("COLLATE") {
			names = append(names, column)
		}
	}
	return names
}

// Assignments returns what an UPDATE or an upsert sets, by folded column.
func (s Step) Assignments() map[string]Value {
	values := map[string]Value{}
	if !s.Has("SET") {
		return values // without parsing a seed
	}
	for _, pair := range Nodes[*ast.SetPair](s.Tree()) {
		for _, column := range pair.Columns {
			values[sqltext.Fold(column.Name)] = s.value(pair.Value)
		}
	}
	return values
}

// Adjusts reports whether an UPDATE sets a folded column by its own old value, as a backfill does, and from no other table.
func (s Step) Adjusts(column string) bool {
	update, isUpdate := s.Tree().(*ast.UpdateStmt)
	return isUpdate && len(s.Tables()) == 0 && schema.Mentions(s.Assignments()[column].SQL + " " + s.Text(update.Where))[column]
}

// Query returns the first SELECT of a copy, or nil.
func (s Step) Query() *ast.SelectQuery {
	var query *ast.SelectStmt
	switch tree := s.Tree().(type) {
	case *ast.InsertStmt:
		query = tree.Select
	case *ast.CreateTableStmt:
		query = tree.Select
	}
	if query == nil {
		return nil
	}
	first, _ := query.Cores[0].(*ast.SelectQuery)
	return first
}

// Listed returns the folded columns that an INSERT names.
func (s Step) Listed() (columns []string) {
	if insert, ok := s.Tree().(*ast.InsertStmt); ok {
		for _, column := range insert.Columns {
			columns = append(columns, sqltext.Fold(column.Name))
		}
	}
	return columns
}

// Source returns the folded name of the first table in a copy's FROM, or "".
func (s Step) Source() string {
	if query := s.Query(); query != nil && len(query.From) > 0 && query.From[0].Name != nil {
		return sqltext.Fold(query.From[0].Name.Name.Name)
	}
	return ""
}

// Values returns what a copy gives each column of its target, as the tables of q are now.
func (s Step) Values(q sqlite.Querier) map[string]Value {
	columns := s.Listed()
	if columns == nil {
		columns = schema.ColumnNames(q, s.Target)
	}
	query := s.Query()
	starred := schema.ColumnNames(q, s.Source())
	if query == nil || len(query.Columns) > 1 || len(starred) != len(columns) {
		starred = columns // the likeliest
	}
	values := map[string]Value{}
	for i, column := range columns {
		values[column] = Value{Column: starred[i]}
	}
	if query == nil {
		return values
	}
	afterStar := false
	for i, item := range query.Columns {
		if afterStar {
			i = len(columns) - (len(query.Columns) - i)
		}
		if _, isStar := item.Expr.(*ast.Star); isStar {
			afterStar = true
		} else if 0 <= i && i < len(columns) {
			values[columns[i]] = s.value(item.Expr)
		}
	}
	return values
}

// Behind returns the expression that a subquery or a common table of the statement gives a column's name, or else the value itself.
func (s Step) Behind(v Value) Value {
	for _, item := range Nodes[*ast.ResultColumn](s.Tree()) {
		if item.Alias != nil && sqltext.Fold(item.Alias.Name) == v.Column && !slices.Contains(s.Query().Columns, item) {
			return s.value(item.Expr)
		}
	}
	return v
}

// Tables returns the folded names that stand after each FROM and JOIN.
func (s Step) Tables() (names []string) {
	for _, ref := range Nodes[*ast.TableRef](s.Tree()) {
		if ref.Name != nil {
			names = append(names, sqltext.Fold(ref.Name.Name.Name))
		}
	}
	return names
}

// Filter returns the word by which a copy may leave rows out, or "". One that
// does so silently comes before one that names the rows.
func (s Step) Filter() string {
	isInner := func(ref *ast.TableRef) bool { return ref.Join != nil && ref.Join.Type&ast.JoinLeft == 0 }
	switch query := s.Query(); {
	case query != nil && slices.ContainsFunc(query.From, isInner):
		return "JOIN"
	case s.Conflict == "ignore" || s.Has("NOTHING"):
		return "IGNORE"
	case s.Conflict == "replace":
		return "REPLACE"
	}
	if sqltext.Tokenize(s.SQL).Outer().Has("HAVING", "GROUP_CONCAT", "JSON_GROUP_ARRAY", "JSON_GROUP_OBJECT") {
		return "GROUP" // of all rows into one
	}
	for _, word := range []string{"WHERE", "LIMIT", "DISTINCT", "GROUP", "UNION", "EXCEPT", "CONFLICT", "JOIN"} {
		if s.Has(word) {
			return word
		}
	}
	return ""
}

// Grouped returns the folded columns after GROUP BY and PARTITION BY, of which all NULLs fall together.
func (s Step) Grouped() (columns []string) {
	var terms []ast.Expr
	for _, query := range Nodes[*ast.SelectQuery](s.Tree()) {
		terms = append(terms, query.GroupBy...)
	}
	for _, window := range Nodes[*ast.WindowDef](s.Tree()) {
		terms = append(terms, window.Partition...)
	}
	for _, term := range terms {
		if collated, ok := term.(*ast.CollateExpr); ok {
			term = collated.X
		}
		if call, ok := term.(*ast.FuncCall); ok && len(call.Args) > 0 && sqltext.Within([]string{call.Name.Name}, []string{"lower", "upper", "trim"}) {
			term = call.Args[0]
		}
		if column := ColumnOf(term); column != "" {
			columns = append(columns, column)
		}
	}
	return columns
}

// Altered returns the folded column to which an ALTER TABLE does that, and its new name. Both may be empty.
func (s Step) Altered(action ast.AlterAction) (column, renamed string) {
	if s.Verb != "alter table" {
		return "", ""
	}
	switch alter, ok := s.Tree().(*ast.AlterTableStmt); {
	case !ok || alter.Action != action:
		return "", ""
	case alter.ColumnDef != nil:
		return sqltext.Fold(alter.ColumnDef.Name.Name), ""
	case alter.NewName != nil:
		return sqltext.Fold(alter.Column.Name), sqltext.Fold(alter.NewName.Name)
	default:
		return sqltext.Fold(alter.Column.Name), ""
	}
}

// Deduplicates reports whether a DELETE chooses its rows by comparing them with others of their table.
func Deduplicates(s Step) bool {
	return s.Verb == "delete" && slices.Contains(s.Tables(), s.Target) && s.Has("GROUP", "PARTITION", "MIN", "MAX", "<", ">")
}

// MayLoop is true of a write that may look through one table for each row of another.
func (s Step) MayLoop() bool {
	return s.Copies && len(s.Tables()) > 1 || s.Is("update", "delete") && len(s.Tables()) > 0
}
