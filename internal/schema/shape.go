package schema

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Shape is the structure of a database, which outlives the connection. Quoting,
// letter case, comments, the order of columns and the spelling of a type are no part of it.
type Shape []fact

// fact is an object, or a column or constraint of a table.
type fact struct {
	kind        string // table, column, constraint, index, trigger or view
	table, name string
	definition  string // in normal form; empty for an ordinary table
	column      Column // if it is one
}

// Shape reads the structure of the objects of s.
func (s Schema) Shape(q sqlite.Querier) (shape Shape, _ error) {
	for _, o := range s {
		if o.Shadow {
			continue
		}
		shape = append(shape, o.fact())
		if o.isOrdinaryTable() {
			t, err := s.Table(q, o.Name)
			if err != nil {
				return nil, err
			}
			shape = append(shape, t.facts(q, s)...)
		}
	}
	return shape, nil
}

func (o Object) isOrdinaryTable() bool { return o.Type == "table" && !o.IsVirtual() }

func (o Object) fact() fact {
	f := fact{kind: o.Type, table: o.Table, name: o.Name}
	if !o.isOrdinaryTable() {
		f.definition = o.Definition()
	}
	return f
}

// Definition is an object's SQL without its name, in a form that is the same
// however it was quoted and laid out.
func (o Object) Definition() string {
	code := sqltext.Tokenize(o.SQL)
	at := slices.IndexFunc(code, func(t sqltext.Token) bool { return t.Is("TABLE", "INDEX", "VIEW", "TRIGGER") })
	if at < 1 || at+2 > len(code) {
		return normal(code)
	}
	kept := slices.Concat(code[1:at], code[at+2:])
	if i := kept.Find("FOR", "EACH", "ROW"); i >= 0 {
		kept = slices.Delete(kept, i, i+3)
	}
	return normal(slices.DeleteFunc(kept, func(t sqltext.Token) bool { return t.Is("ASC") }))
}

func normal(code sqltext.Tokens) string {
	for len(code) > 2 && len(code.Group(0)) == len(code)-2 {
		code = code.Group(0)
	}
	var b strings.Builder
	for i, t := range code {
		if i > 0 && !t.Is(",", ")", ".", ";", "(") && !code[i-1].Is("(", ".") && (t.Kind != sqltext.Symbol || code[i-1].Kind != sqltext.Symbol) {
			b.WriteByte(' ')
		}
		if t.IsName() {
			t.Text = sqltext.Fold(t.Value())
		}
		b.WriteString(t.Text)
	}
	return b.String()
}

func (t *Table) facts(q sqlite.Querier, s Schema) (facts Shape) {
	// A constraint seldom has a name of its own, so it goes by the part that tells it from the others.
	constraint := func(name, rest string) {
		facts = append(facts, fact{kind: "constraint", table: t.Name, name: name, definition: name + rest})
	}
	list := func(names []string) string { return " (" + sqltext.Fold(strings.Join(names, ", ")) + ")" }
	for _, c := range t.Columns {
		facts = append(facts, fact{kind: "column", table: t.Name, name: c.Name, definition: c.Affinity() + c.clauses(), column: c})
	}
	for _, u := range t.Uniques {
		switch u.Origin {
		case "pk":
			constraint("PRIMARY KEY", list(u.Columns))
		case "u":
			constraint("UNIQUE"+list(u.Columns), "")
		}
	}
	for _, fk := range t.ForeignKeys {
		if len(fk.To) == 0 {
			if parent, err := s.Table(q, fk.Parent); err == nil { // a missing parent has no key to name
				fk.To = parent.PrimaryKey()
			}
		}
		actions := strings.NewReplacer(" ON UPDATE NO ACTION", "", " ON DELETE NO ACTION", "").Replace(" ON UPDATE " + fk.OnUpdate + " ON DELETE " + fk.OnDelete)
		constraint("FOREIGN KEY"+list(fk.From), " REFERENCES "+sqltext.Fold(fk.Parent)+list(fk.To)+actions)
	}
	for _, check := range t.Checks {
		constraint("CHECK ("+strings.ReplaceAll(normal(check), sqltext.Fold(t.Name)+".", "")+")", "")
	}
	code := sqltext.Tokenize(t.SQL)
	for i, has := range []bool{t.Strict, t.WithoutRowid, code.Find("AUTOINCREMENT") >= 0, code.Find("INITIALLY", "DEFERRED") >= 0} {
		if has {
			constraint([]string{"STRICT", "WITHOUT ROWID", "AUTOINCREMENT", "a deferred foreign key"}[i], "")
		}
	}
	return facts
}

// clauses is what follows a column's type, in normal form.
func (c Column) clauses() (text string) {
	if c.NotNull && !c.IsRowid {
		text += " NOT NULL"
	}
	value := normal(sqltext.Tokenize(c.DefaultExpression()))
	if number, ok := map[string]string{"true": "1", "false": "0"}[value]; ok {
		value = number
	}
	if value != "" {
		text += " DEFAULT " + value
	}
	if at := c.Clauses.Find("COLLATE"); at >= 0 && !c.Clauses.At(at+1).Is("BINARY") {
		text += " COLLATE " + sqltext.Fold(c.Clauses.At(at+1).Value())
	}
	if c.Generated {
		text += " AS (" + normal(c.Expression()) + ")"
	}
	return text
}
