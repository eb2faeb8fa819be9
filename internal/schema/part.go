package schema

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Part is an object, or a column or a constraint of a table.
type Part struct {
	Kind string // table, column, constraint, index, trigger or view
	// Name, for a constraint, is the start of its definition, since few have a name of their own.
	Name string
	// Definition is the same however the SQL was quoted and laid out, and however a type was spelt.
	Definition string
	Object     Object // itself, or the table that it is in

	// One of these is set for a part of a table, unless it is an option such as STRICT.
	Column     *Column
	Key        *Index
	ForeignKey *ForeignKey
	Check      sqltext.Tokens
}

// Columns returns those that a column or a constraint is about.
func (p *Part) Columns() []string {
	switch {
	case p.Column != nil:
		return []string{p.Column.Name}
	case p.Key != nil:
		return p.Key.Columns
	case p.ForeignKey != nil:
		return p.ForeignKey.From
	}
	return p.Object.Structure().ColumnsIn(p.Check)
}

// String names the part and gives its definition.
func (p *Part) String() string {
	switch p.Kind {
	case "column":
		return strings.TrimSpace("column " + p.Object.Name + "." + p.Name + " " + p.written())
	case "constraint":
		return p.Object.Name + ": " + p.Definition
	}
	return p.Kind + " " + p.Name + ": " + p.Definition
}

// written gives a column the type that its author wrote, in place of its affinity.
func (p *Part) written() string {
	if p.Column != nil {
		return strings.TrimSpace(p.Column.Type + p.Column.clauses())
	}
	return p.Definition
}

func (s Schema) whole(o Object) *Part {
	var items []string
	for _, p := range s.partsOf(o) {
		if p.Column != nil {
			items = append(items, strings.TrimSpace(p.Name+" "+p.written()))
		} else {
			items = append(items, p.Definition)
		}
	}
	return &Part{Kind: o.Type, Name: o.Name, Object: o, Definition: cmp.Or(strings.Join(items, ", "), o.Definition())}
}

// partsOf is empty unless o is an ordinary table.
func (s Schema) partsOf(o Object) (parts []*Part) {
	t := o.Structure()
	constraint := func(p Part, name, rest string) {
		p.Kind = "constraint"
		p.Name = name
		p.Definition = name + rest
		p.Object = o
		parts = append(parts, &p)
	}
	for _, c := range t.Columns {
		// INT and INTEGER have one affinity, but only a key of the second numbers its rows.
		definition := c.Affinity + c.clauses() + when(c.IsRowid, " (the rowid)")
		parts = append(parts, &Part{Kind: "column", Name: c.Name, Object: o, Column: &c, Definition: definition})
	}
	for _, key := range t.Uniques {
		conflict := clause(" ON CONFLICT ", key.OnConflict)
		if key.Primary {
			constraint(Part{Key: &key}, "PRIMARY KEY", key.terms()+conflict)
		} else {
			constraint(Part{Key: &key}, "UNIQUE"+key.terms(), conflict)
		}
	}
	for _, key := range t.ForeignKeys {
		actions := clause(" ON UPDATE ", key.OnUpdate) + clause(" ON DELETE ", key.OnDelete) + when(key.Deferred, " DEFERRABLE INITIALLY DEFERRED")
		constraint(Part{ForeignKey: &key}, "FOREIGN KEY"+list(key.From), " REFERENCES "+sqltext.Fold(key.Parent)+list(s.ParentKey(key))+actions)
	}
	for _, check := range t.Checks {
		constraint(Part{Check: check}, "CHECK ("+normal(check.Unqualified())+")", "")
	}
	for _, option := range []string{when(t.Strict, "STRICT"), when(t.WithoutRowid, "WITHOUT ROWID"), when(t.Autoincrement, "AUTOINCREMENT")} {
		if option != "" {
			constraint(Part{}, option, "")
		}
	}
	return parts
}

func when(applies bool, text string) string {
	if applies {
		return text
	}
	return ""
}

func clause(keyword, value string) string { return when(value != "", keyword+value) }

func list(names []string) string { return " (" + sqltext.Fold(strings.Join(names, ", ")) + ")" }

func (x Index) terms() string {
	var terms []string
	for _, t := range x.Terms {
		terms = append(terms, normal(t.Expression)+clause(" COLLATE ", sqltext.Fold(t.Collation))+when(t.Descending, " DESC"))
	}
	return " (" + strings.Join(terms, ", ") + ")"
}

// clauses is what follows a column's type, in normal form.
func (c Column) clauses() string {
	notNull := when(c.NotNull && !c.IsRowid, " NOT NULL"+clause(" ON CONFLICT ", c.OnNull))
	generated := when(c.Generated, " AS ("+normal(c.Expression)+")"+when(c.Stored, " STORED"))
	return notNull + clause(" DEFAULT ", c.normalDefault()) + clause(" COLLATE ", sqltext.Fold(c.Collation)) + generated
}

func (c Column) normalDefault() string {
	value := normal(sqltext.Tokenize(c.Default))
	return cmp.Or(map[string]string{"true": "1", "false": "0"}[value], value)
}

// HasDefaultOf reports whether two columns have one default, however it is spelt.
func (c Column) HasDefaultOf(other Column) bool {
	plain := strings.NewReplacer("datetime('now')", "current_timestamp", "'", "")
	return plain.Replace(c.normalDefault()) == plain.Replace(other.normalDefault())
}

// Definition is an object's SQL without its name, in a form that is the same however it was quoted and laid out.
func (o Object) Definition() string {
	code := sqltext.Tokenize(o.SQL)
	at := slices.IndexFunc(code, func(t sqltext.Token) bool { return t.Is("TABLE", "INDEX", "VIEW", "TRIGGER") })
	if at < 1 || at+2 > len(code) {
		return normal(code)
	}
	rest := at + 2
	if code.Match(at+1, "IF", "NOT", "EXISTS") { // which SQLite does not store
		rest += 3
	}
	kept := slices.Concat(code[1:at], code[min(rest, len(code)):])
	if kept.At(len(kept) - 1).Is(";") {
		kept = kept[:len(kept)-1]
	}
	if i := kept.Find("FOR", "EACH", "ROW"); i >= 0 {
		kept = slices.Delete(kept, i, i+3)
	}
	return normal(slices.DeleteFunc(kept, func(t sqltext.Token) bool { return t.Is("ASC") }))
}

func normal(code sqltext.Tokens) string {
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
