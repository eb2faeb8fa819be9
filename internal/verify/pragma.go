package verify

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// checkPragma is the ignored-pragma check of a statement that has just run.
func (p *pass) checkPragma(st layout.Statement) {
	if !sqltext.Head(st.SQL, 1).At(0).Is("PRAGMA") {
		return
	}
	code, i := sqltext.Tokenize(st.SQL), 1
	if code.At(2).Is(".") {
		if i = 3; !code.At(1).Is("MAIN") {
			return
		}
	}
	name, value := sqltext.Fold(code.At(i).Value()), sqltext.Fold(code.At(i+2).Value())
	report := func(why, hint string) {
		p.add("ignored-pragma", Warning, at(st, "PRAGMA %s does nothing %s", name, why).Fix("%s", hint))
	}
	current := func() string {
		if rows, err := p.conn.Query("PRAGMA " + name); err == nil && len(rows) > 0 {
			return sqltext.Fold(fmt.Sprint(rows[0][0]))
		}
		return value
	}
	outside := "it works only outside a transaction: " + cmp.Or(p.plan.Layout.NoTx, "put it before BEGIN or after COMMIT")
	vacuumed := slices.ContainsFunc(p.steps, func(s trial.Step) bool { return s.Verb == "vacuum" && s.Line >= st.Line })
	switch known, _ := sqlite.Int(p.conn, "SELECT count(*) FROM pragma_pragma_list WHERE name = ?", name); {
	case known == 0:
		report("here: SQLite has no such pragma, and ignores it", "check the spelling, or remove it")
	case !code.At(i+1).Is("=", "("):
	case name == "foreign_keys" && isOn(value) && current() == "1": // it asks for what it has
	case name == "foreign_keys" && p.conn.InTransaction():
		if !p.pragmaNoted { // its counterpart at the end is the same mistake
			report("inside a transaction", outside)
		}
		p.pragmaNoted = true
	case name == "journal_mode" && current() != value && p.conn.InTransaction():
		report("inside a transaction that has written", outside)
	case name == "journal_mode" && current() != value:
		report("with the unknown mode "+value, "choose DELETE, TRUNCATE, PERSIST, MEMORY, WAL or OFF")
	case name == "defer_foreign_keys" && p.plan.Layout.Name != "prisma" && !p.conn.InTransaction() && isOn(value) && !p.beginsNext(st):
		report("outside a transaction, since it ends with the next statement", "put it after BEGIN")
	case name == "page_size" && current() != value && !vacuumed,
		name == "auto_vacuum" && current() != cmp.Or(map[string]string{"none": "0", "full": "1", "incremental": "2"}[value], value) && !vacuumed:
		report("once the database has a table", "follow it with VACUUM, or set it in the application before the first migration")
	case name == "encoding" && (current() == "utf-8") != (value == "utf-8" || value == "utf8"):
		report("once the database has a table", "set it in the application before the first migration")
	}
}

func isOn(value string) bool { return slices.Contains([]string{"on", "1", "true", "yes"}, value) }

// beginsNext reports whether only pragmas stand between st and a BEGIN, which then inherits the setting.
func (p *pass) beginsNext(st layout.Statement) bool {
	rest := p.steps[slices.IndexFunc(p.steps, func(s trial.Step) bool { return s.Statement == st }):]
	next := slices.IndexFunc(rest, func(s trial.Step) bool { return s.Verb != "pragma" })
	return next >= 0 && rest[next].Verb == "begin"
}
