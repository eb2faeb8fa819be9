package probe

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// probeDefaults finds text that SQLite could have evaluated, had it no quotes, and values that no row may have.
func (p *Prober) probeDefaults() {
	for _, table := range p.wanted.OfType("table") {
		for _, c := range table.Structure().Columns {
			if c.Default == "" {
				continue
			}
			if value := sqltext.Tokenize(c.Default); len(value) == 1 && value[0].Kind == sqltext.String {
				p.probeText(table, c, value[0].Value())
			}
			for _, check := range table.Structure().Checks {
				if slices.Equal(table.Structure().ColumnsIn(check), []string{c.Name}) && p.refuses(table.Name, c, check) {
					p.note(Problem{Kind: RefusedDefault, Name: table.Name, Column: c, Cause: check.String()})
				}
			}
		}
	}
}

// probeText is for a default that is text, whether it was written so or not.
func (p *Prober) probeText(table schema.Object, c schema.Column, text string) {
	definition := sqltext.Tokenize(c.SQL)
	written := definition.At(definition.Find("DEFAULT") + 1)
	isPlainlyText := written.Text == sqltext.Ident(text) && !table.Structure().Has(text)
	if p.isCall(text) {
		p.note(Problem{Kind: QuotedDefault, Name: table.Name, Column: c, Cause: text})
	} else if written.IsName() && written.Value() == text && !isPlainlyText {
		p.note(Problem{Kind: NamedDefault, Name: table.Name, Column: c, Cause: written.Text})
	}
}

// refuses tries the default in a table of its own, where it has the column's affinity and collation.
func (p *Prober) refuses(table string, c schema.Column, check sqltext.Tokens) bool {
	name := "temp." + sqltext.Ident(table)
	err := p.conn.Exec(fmt.Sprintf("CREATE TABLE %s (%s %s COLLATE %s DEFAULT (%s) CHECK (%s)); INSERT INTO %[1]s DEFAULT VALUES",
		name, sqltext.Ident(c.Name), c.Affinity, sqltext.Ident(cmp.Or(c.Collation, "BINARY")), c.Default, check))
	_ = p.conn.Exec("DROP TABLE " + name) // which fails only if it was not made
	e, failed := errors.AsType[*sqlite.Error](err)
	return failed && e.Extended == sqlite3.ErrConstraintCheck
}

func (p *Prober) isCall(text string) bool {
	code := sqltext.Tokenize(text).Bare()
	if len(code) == 1 {
		return code[0].Is("CURRENT_TIMESTAMP", "CURRENT_DATE", "CURRENT_TIME")
	}
	isOneCall := code.At(0).Kind == sqltext.Word && code.At(1).Is("(") && len(code.Group(1))+3 == len(code)
	return isOneCall && p.conn.Compile("SELECT "+code.String()) == nil
}
