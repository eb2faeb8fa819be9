package compare

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Candidates are rows on their way into a table, as the parts of a query.
type Candidates struct {
	From  string
	Where string // may be empty
	// Values has an expression for each folded column. One that it lacks takes its default.
	Values map[string]string
}

// Misfits are the rows that one constraint refuses.
type Misfits struct {
	Rows    int64
	Key     string   // the columns that tell them
	Keys    []string // of the first few, as SQL
	Columns []string // that the constraint is on
	Values  []string // in those, of the first few
	Query   string   // that lists them
}

// Misfits returns the rows for the first of a table's constraints that refuses any, or nil.
// The rows come from origin, and s is the schema that has the table's parents.
func (c Candidates) Misfits(conn *sqlite.Conn, s schema.Schema, origin, table *schema.Table) *Misfits {
	const few = 3
	var key []string
	for _, name := range origin.PrimaryKey() {
		key = append(key, sqlite.Name(name))
	}
	if key == nil {
		key = []string{"rowid"}
	}
	for _, r := range c.refusals(s, table) {
		source := "FROM " + c.From + " WHERE " + c.and(r.condition)
		n, _ := sqlite.Int(conn, "SELECT count(*) "+source) // rows that cannot be asked about are not named
		if n == 0 {
			continue
		}
		list := func(columns []string) (items []string) {
			rows, _ := conn.Query(fmt.Sprintf("SELECT DISTINCT +%s %s LIMIT %d", strings.Join(columns, ", +"), source, few))
			for _, row := range rows {
				items = append(items, inParentheses(len(row) > 1, sqltext.Literals(row...)))
			}
			return items
		}
		return &Misfits{Rows: n, Key: inParentheses(len(key) > 1, strings.Join(key, ", ")), Keys: list(key), Columns: r.columns, Values: list(c.valuesOf(table, r.columns)), Query: "SELECT * " + source}
	}
	return nil
}

// refusal is the condition under which a constraint refuses a row, and the columns that it is on.
type refusal struct {
	condition string
	columns   []string
}

func (c Candidates) refusals(s schema.Schema, t *schema.Table) (all []refusal) {
	add := func(columns []string, format string, args ...any) {
		all = append(all, refusal{condition: fmt.Sprintf(format, args...), columns: columns})
	}
	for _, column := range t.Columns {
		own := []string{column.Name}
		value := c.valueOf(t, column)
		if column.NotNull && !column.IsRowid {
			add(own, "%s IS NULL", value)
		}
		if column.IsRowid || t.Strict && (column.Affinity == "INTEGER" || column.Affinity == "REAL") {
			add(own, "%s <> CAST(%[1]s AS %s)", value, column.Affinity)
		}
		if t.Strict && column.Type == "TEXT" {
			add(own, "typeof(%s) = 'blob'", value)
		}
		if t.Strict && column.Type == "BLOB" {
			add(own, "typeof(%s) NOT IN ('blob', 'null')", value)
		}
	}
	for _, check := range t.Checks {
		add(t.ColumnsIn(check), "NOT (%s)", c.substitute(t, check))
	}
	for _, key := range t.Uniques {
		var terms, places []string
		for i, term := range key.Terms {
			places = append(places, strconv.Itoa(i+1)) // since a term that is a number would be taken for one
			terms = append(terms, collated(c.substitute(t, term.Expression), term.Collation))
		}
		list := strings.Join(terms, ", ")
		indexed := Candidates{Where: c.substitute(t, key.Where)}
		repeated := fmt.Sprintf("SELECT %s FROM %s WHERE %s GROUP BY %s HAVING count(*) > 1", list, c.From, c.and(cmp.Or(indexed.Where, "true")), strings.Join(places, ", "))
		add(key.Columns, "%s", indexed.and(inParentheses(len(terms) > 1, list)+" IN ("+strings.Replace(repeated, " WHERE true", "", 1)+")"))
	}
	for _, key := range t.ForeignKeys {
		values := c.valuesOf(t, key.From)
		add(key.From, "%s IS NOT NULL AND %s IN (SELECT %s FROM %s) IS NOT TRUE", strings.Join(values, " || "),
			inParentheses(len(values) > 1, "+"+strings.Join(values, ", +")), sqltext.Idents("", s.ParentKey(key)), sqlite.Name(key.Parent))
	}
	return all
}

func (c Candidates) and(condition string) string {
	if c.Where == "" {
		return condition
	}
	return "(" + c.Where + ") AND " + condition
}

func (c Candidates) valueOf(t *schema.Table, column schema.Column) string {
	if column.Generated {
		return "(" + c.substitute(t, column.Expression) + ")"
	}
	value := cmp.Or(c.Values[sqltext.Fold(column.Name)], column.Default, "NULL")
	return inParentheses(len(sqltext.Tokenize(value).Unqualified()) > 1, value)
}

func (c Candidates) valuesOf(t *schema.Table, columns []string) (values []string) {
	for _, name := range columns {
		values = append(values, c.valueOf(t, *t.Column(name)))
	}
	return values
}

// substitute puts the candidates' values into an expression on the table's columns.
func (c Candidates) substitute(t *schema.Table, expr sqltext.Tokens) string {
	expr = expr.Unqualified()
	var text strings.Builder
	for i, token := range expr {
		if i > 0 && expr[i-1].End() != token.Offset {
			text.WriteByte(' ')
		}
		if column := t.Column(token.Value()); column != nil && token.IsName() && !expr.At(i+1).Is("(") {
			token.Text = collated(c.valueOf(t, *column), column.Collation)
		}
		text.WriteString(token.Text)
	}
	return text.String()
}

func collated(value, collation string) string {
	return strings.TrimSuffix(value+" COLLATE "+collation, " COLLATE ")
}

func inParentheses(needed bool, text string) string {
	if needed {
		return "(" + text + ")"
	}
	return text
}
