package schema

import (
	"slices"
	"strings"
	"sync"

	"github.com/sqlc-dev/meyer/ast"
	"github.com/sqlc-dev/meyer/parser"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// definition is a CREATE statement that has been parsed.
type definition struct {
	sql   string
	tree  ast.Stmt // nil if the parser refuses it
	table Table
}

// definitions are kept by their text, since a run meets the same ones in many databases.
var definitions sync.Map

func definitionOf(sql string) *definition {
	if known, ok := definitions.Load(sql); ok {
		return known.(*definition)
	}
	d := &definition{sql: sql}
	d.tree, _ = parser.ParseStatement(sql) // what it refuses is unknown, and not wrong
	if table, ok := d.tree.(*ast.CreateTableStmt); ok {
		d.readTable(table)
	}
	definitions.Store(sql, d)
	return d
}

// Syntax returns the parsed form of o's SQL, or nil.
func (o Object) Syntax() ast.Stmt { return definitionOf(o.SQL).tree }

// Structure is what o's own text says, so without its indexes. It is empty unless o is an ordinary table.
func (o Object) Structure() *Table { return &definitionOf(o.SQL).table }

// Event returns INSERT, UPDATE or DELETE for a trigger.
func (o Object) Event() string {
	if trigger, ok := o.Syntax().(*ast.CreateTriggerStmt); ok {
		return strings.ToUpper(trigger.Event)
	}
	return ""
}

// Index reads an index on t. It is empty for any other object.
func (t *Table) Index(o Object) Index {
	d := definitionOf(o.SQL)
	tree, ok := d.tree.(*ast.CreateIndexStmt)
	if !ok {
		return Index{}
	}
	index := d.key(t, tree.Columns)
	index.Name = o.Name
	index.Unique = tree.Unique
	index.Where = d.code(tree.Where)
	return index
}

func (d *definition) code(expr ast.Expr) sqltext.Tokens {
	if expr == nil {
		return nil
	}
	return sqltext.Tokenize(d.sql[expr.Pos():expr.End()]).Bare()
}

func (d *definition) readTable(tree *ast.CreateTableStmt) {
	t := &d.table
	t.Object = Object{Type: "table", Name: tree.Name.Name.Name, Table: tree.Name.Name.Name, SQL: d.sql}
	for _, option := range tree.Options {
		t.WithoutRowid = t.WithoutRowid || option.Without
		t.Strict = t.Strict || !option.Without
	}
	for _, column := range tree.Columns {
		t.Columns = append(t.Columns, d.column(column))
		for _, constraint := range column.Constraints {
			d.readClause(&t.Columns[len(t.Columns)-1], constraint)
		}
	}
	for _, constraint := range tree.Constraints {
		d.readConstraint(constraint)
	}
}

func (d *definition) column(tree *ast.ColumnDef) Column {
	c := Column{Name: tree.Name.Name, SQL: d.sql[tree.Pos():tree.End()]}
	if tree.Type != nil {
		c.Type = tree.Type.Raw
	}
	if words := sqltext.Tokenize(c.Type); len(words) > 1 && words.Match(len(words)-2, "GENERATED", "ALWAYS") {
		c.Type = strings.TrimSpace(c.Type[:words[len(words)-2].Offset]) // the grammar takes them for part of the type
	}
	if words := sqltext.Tokenize(c.Type); len(words) == 1 {
		c.Type = words[0].Value()
	}
	if slices.Contains([]string{"any", "blob", "int", "integer", "real", "text"}, sqltext.Fold(c.Type)) {
		c.Type = strings.ToUpper(c.Type) // as SQLite reports these
	}
	c.Affinity = affinityOf(c.Type)
	if d.table.Strict && c.Type == "ANY" {
		c.Affinity = "BLOB"
	}
	return c
}

func (d *definition) readClause(c *Column, clause *ast.ColumnConstraint) {
	t := &d.table
	switch clause.Kind {
	case ast.ColumnNotNull:
		c.NotNull = true
		c.OnNull = onConflict(clause.OnConflict)
	case ast.ColumnPrimaryKey, ast.ColumnUnique:
		term := Term{IsColumn: true, Expression: sqltext.Tokenize(sqltext.Ident(c.Name)), Descending: clause.Order == ast.SortDesc}
		key := Index{Primary: clause.Kind == ast.ColumnPrimaryKey, Terms: []Term{term}, Columns: []string{c.Name}, OnConflict: onConflict(clause.OnConflict)}
		d.addKey(key, !term.Descending) // by an old quirk, INTEGER PRIMARY KEY DESC is no rowid
		t.Autoincrement = t.Autoincrement || clause.AutoIncrement
	case ast.ColumnCheck:
		t.Checks = append(t.Checks, d.code(clause.Expr))
	case ast.ColumnDefault:
		c.Default = defaultOf(d.code(clause.Expr))
	case ast.ColumnCollate:
		c.Collation = when(!sqltext.SameName(clause.Collation.Name, "binary"), clause.Collation.Name)
	case ast.ColumnReferences:
		d.addForeignKey([]string{c.Name}, clause.References)
	case ast.ColumnGenerated:
		c.Generated = true
		c.Stored = clause.GeneratedKind != nil && sqltext.SameName(clause.GeneratedKind.Name, "stored")
		c.Expression = d.code(clause.Expr)
	}
	d.deferLastKey(clause.Deferrable)
}

func (d *definition) readConstraint(constraint *ast.TableConstraint) {
	t := &d.table
	switch constraint.Kind {
	case ast.TablePrimaryKey, ast.TableUnique:
		key := d.key(t, constraint.Columns)
		key.Primary = constraint.Kind == ast.TablePrimaryKey
		key.OnConflict = onConflict(constraint.OnConflict)
		d.addKey(key, true)
		t.Autoincrement = t.Autoincrement || constraint.AutoIncrement
	case ast.TableCheck:
		t.Checks = append(t.Checks, d.code(constraint.Expr))
	case ast.TableForeignKey:
		var from []string
		for _, column := range constraint.FKColumns {
			if c := t.Column(column.Name.Name); c != nil {
				from = append(from, c.Name)
			}
		}
		d.addForeignKey(from, constraint.References)
		d.deferLastKey(constraint.Deferrable)
	}
}

func (d *definition) key(t *Table, terms []*ast.OrderingTerm) (key Index) {
	var mentioned sqltext.Tokens
	for _, tree := range terms {
		term := Term{Expression: d.code(tree.Expr), Descending: tree.Order == ast.SortDesc}
		if collated, ok := tree.Expr.(*ast.CollateExpr); ok {
			term.Expression = d.code(collated.X)
			term.Collation = collated.Name.Name
		}
		if c := t.Column(term.Expression.At(0).Value()); c != nil && len(term.Expression) == 1 { // which may be in single quotes
			term.IsColumn = true
			term.Expression = sqltext.Tokenize(sqltext.Ident(c.Name))
			if sqltext.SameName(term.Collation, c.Collation) || c.Collation == "" && sqltext.SameName(term.Collation, "binary") {
				term.Collation = ""
			}
		}
		key.Terms = append(key.Terms, term)
		mentioned = append(mentioned, term.Expression...)
	}
	key.Columns = t.ColumnsIn(mentioned)
	return key
}

func (d *definition) addKey(key Index, mayBeRowid bool) {
	t := &d.table
	key.Unique = true
	t.Uniques = append(t.Uniques, key)
	if !key.Primary {
		return
	}
	for i, name := range key.Columns {
		c := t.Column(name)
		c.Key = i + 1
		c.IsRowid = mayBeRowid && len(key.Terms) == 1 && c.Type == "INTEGER" && !t.WithoutRowid
		c.NotNull = c.NotNull || t.WithoutRowid || t.Strict && !c.IsRowid
	}
}

var actions = map[ast.ForeignKeyAction]string{
	ast.FKSetNull: "SET NULL", ast.FKSetDefault: "SET DEFAULT", ast.FKCascade: "CASCADE", ast.FKRestrict: "RESTRICT",
}

func (d *definition) addForeignKey(from []string, clause *ast.ForeignKeyClause) {
	key := ForeignKey{Parent: clause.Table.Name, From: from}
	for _, column := range clause.Columns {
		key.To = append(key.To, column.Name.Name)
	}
	for _, arg := range clause.Args {
		switch strings.ToUpper(arg.Event) {
		case "DELETE":
			key.OnDelete = actions[arg.Action]
		case "UPDATE":
			key.OnUpdate = actions[arg.Action]
		}
	}
	d.table.ForeignKeys = append(d.table.ForeignKeys, key)
}

// deferLastKey follows SQLite, which gives the clause to the latest foreign key wherever it stands.
func (d *definition) deferLastKey(clause *ast.DeferClause) {
	if keys := d.table.ForeignKeys; clause != nil && len(keys) > 0 {
		keys[len(keys)-1].Deferred = clause.InitiallyDeferred && !clause.Not
	}
}

func onConflict(action ast.ConflictAction) string {
	if action == ast.ConflictAbort { // the default
		return ""
	}
	return action.String()
}

func defaultOf(code sqltext.Tokens) string {
	switch {
	case len(code) == 1 && code[0].Is("NULL"):
		return ""
	case len(code) == 1 && code[0].IsName() && !code[0].Is("TRUE", "FALSE", "CURRENT_TIME", "CURRENT_DATE", "CURRENT_TIMESTAMP"):
		return sqltext.Literal(code[0].Value()) // SQLite takes DEFAULT word for text
	}
	return code.String()
}
