package schema

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Compare lists what differs in structure between two databases, given
// with their schemas: "- " lines
// hold only in the first, "+ " lines only in the second. Quoting, letter case,
// comments, the order of columns and the spelling of a type make no difference.
func Compare(a, b sqlite.Querier, first, second Schema) ([]string, error) {
	was, err := first.facts(a, second)
	if err != nil {
		return nil, err
	}
	is, err := second.facts(b, first)
	if err != nil {
		return nil, err
	}
	return append(only("- ", was, is), only("+ ", is, was)...), nil
}

func only(mark string, these, others []string) (lines []string) {
	for _, fact := range these {
		if !slices.Contains(others, fact) {
			lines = append(lines, mark+fact)
		}
	}
	return lines
}

// facts describes the objects of s whose text is not the same in other.
func (s Schema) facts(q sqlite.Querier, other Schema) (facts []string, _ error) {
	same := make(map[string]bool, len(other))
	for _, o := range other {
		same[o.SQL] = true
	}
	for _, o := range s {
		if same[o.SQL] || o.Shadow {
			continue
		}
		name := sqltext.Fold(o.Name)
		if twin, ok := other.Find(o.Name); o.Type != "table" || o.IsVirtual() {
			facts = append(facts, o.Type+" "+name+": "+o.Definition())
		} else if !ok || twin.Type != "table" {
			facts = append(facts, "table "+name)
		} else if t, err := s.Table(q, o.Name); err != nil {
			return nil, err
		} else {
			facts = append(facts, t.facts(q, s)...)
		}
	}
	return facts, nil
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

func (t *Table) facts(q sqlite.Querier, s Schema) (facts []string) {
	name := sqltext.Fold(t.Name)
	add := func(format string, args ...any) { facts = append(facts, fmt.Sprintf(format, args...)) }
	list := func(names []string) string { return sqltext.Fold(strings.Join(names, ", ")) }
	for _, c := range t.Columns {
		add("column %s.%s %s", name, sqltext.Fold(c.Name), c.describe())
	}
	for _, u := range t.Uniques {
		if kind := map[string]string{"pk": "PRIMARY KEY", "u": "UNIQUE"}[u.Origin]; kind != "" {
			add("%s: %s (%s)", name, kind, list(u.Columns))
		}
	}
	for _, fk := range t.ForeignKeys {
		if len(fk.To) == 0 {
			if parent, err := s.Table(q, fk.Parent); err == nil { // a missing parent has no key to name
				fk.To = parent.PrimaryKey()
			}
		}
		actions := strings.NewReplacer(" ON UPDATE NO ACTION", "", " ON DELETE NO ACTION", "").Replace(" ON UPDATE " + fk.OnUpdate + " ON DELETE " + fk.OnDelete)
		add("%s: FOREIGN KEY (%s) REFERENCES %s (%s)%s", name, list(fk.From), sqltext.Fold(fk.Parent), list(fk.To), actions)
	}
	for _, check := range t.Checks {
		add("%s: CHECK (%s)", name, strings.ReplaceAll(normal(check), name+".", ""))
	}
	code := sqltext.Tokenize(t.SQL)
	for i, has := range []bool{t.Strict, t.WithoutRowid, code.Find("AUTOINCREMENT") >= 0, code.Find("INITIALLY", "DEFERRED") >= 0} {
		if has {
			add("%s: %s", name, []string{"STRICT", "WITHOUT ROWID", "AUTOINCREMENT", "a deferred foreign key"}[i])
		}
	}
	return facts
}

func (c Column) describe() string {
	text := c.Affinity()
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
