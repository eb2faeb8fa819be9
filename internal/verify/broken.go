package verify

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// probeObjects is the broken-object check. It compiles a use of each object
// with all else turned off, so that an error has one owner.
func (p *prober) probeObjects() {
	report := func(kind, name string, err error) {
		hint := map[string]string{
			"view":    "drop the view, or create it again in the migration that changes its tables",
			"trigger": "drop the trigger and create it again after the change; a rename rewrites the table names in it",
			"table":   "use only what SQLite has in its defaults, checks and indexes",
		}[kind]
		message := strings.Replace(err.Error(), ": main.", ": ", 1)
		p.note("broken-object", kind, name, fault.New("%s %s fails on use: %s", kind, name, message).Fix("%s", cmp.Or(declareHint(message), hint)))
	}
	p.useAll(report)
	p.conn.Set(sqlite.Triggers, false)
	defer p.conn.Set(sqlite.Triggers, true)
	for _, table := range p.schema.OfType("table") {
		if !p.wants(table.Name) {
			continue
		}
		use := p.statements(table.Name)[:1]
		if table.IsVirtual() {
			use = []string{"SELECT * FROM " + sqltext.Ident(table.Name)} // not all take writes
		}
		if err := p.compile(use); err != nil {
			report("table", table.Name, err)
		} else {
			p.probeKeys(table)
		}
	}
}

func (p *prober) probeKeys(table schema.Object) {
	parents := parentsOf(table)
	if len(parents) == 0 {
		return
	}
	missing := false
	for _, parent := range slices.Compact(slices.Sorted(slices.Values(parents))) {
		if _, ok := p.schema.Find(parent); !ok {
			missing = true
			p.note("broken-object", "key to "+parent, table.Name,
				fault.New("a foreign key of %s fails on use: no such table: %s", table.Name, parent).
					Fix("rebuild %s with the key on the right table; renaming a parent takes its children's keys along", table.Name))
		}
	}
	_ = p.conn.SetForeignKeys(true) // a probe runs outside transactions, where this cannot fail
	defer func() { _ = p.conn.SetForeignKeys(false) }()
	err := p.compile(p.statements(table.Name)[:1])
	if err != nil && !missing && strings.Contains(err.Error(), "- "+sqltext.Ident(table.Name)) { // not a child's key to it
		p.note("broken-object", "key", table.Name, fault.New("a foreign key of %s fails on use: %v", table.Name, err).
			Fix("refer to the parent's primary key, or to columns that exist and have a UNIQUE index"))
	}
}

// useAll compiles a use of each view and each trigger.
func (p *prober) useAll(failed func(kind, name string, err error)) {
	_ = p.conn.SetForeignKeys(false)
	for _, view := range p.schema.OfType("view") {
		if p.wants(view.Name) {
			if err := p.conn.Compile("SELECT * FROM " + sqltext.Ident(view.Name)); err != nil {
				failed("view", view.Name, err)
			}
		}
	}
	for _, trigger := range p.schema.OfType("trigger") {
		if !p.wants(trigger.Name) {
			continue
		}
		head := sqltext.Head(trigger.SQL, 8)
		event := head.At(slices.IndexFunc(head, func(t sqltext.Token) bool { return t.Is("INSERT", "UPDATE", "DELETE") }))
		use := slices.DeleteFunc(p.statements(trigger.Table), func(sql string) bool { return !event.Is(sql[:6]) })
		if p.compile(use) == nil {
			continue
		}
		if err := p.alone(trigger, use); err != nil {
			failed("trigger", trigger.Name, err)
		}
	}
}

// alone returns the error that a trigger causes with no other trigger around.
func (p *prober) alone(trigger schema.Object, use []string) error {
	script := "SAVEPOINT probe;"
	for _, other := range p.schema.OfType("trigger") {
		if table, _ := p.schema.Find(other.Table); other.Name != trigger.Name && (table.Type != "view" || other.Table == trigger.Table) {
			script += "DROP TRIGGER main." + sqltext.Ident(other.Name) + ";"
		}
	}
	defer func() { _ = p.conn.Exec("ROLLBACK TO probe; RELEASE probe") }()
	if err := p.conn.Exec(script); err != nil {
		return err
	}
	with := p.compile(use)
	if with == nil || p.conn.Exec("DROP TRIGGER main."+sqltext.Ident(trigger.Name)) != nil {
		return with
	}
	if without := p.compile(use); without != nil && without.Error() == with.Error() {
		return nil // the table's own fault
	}
	return with
}

// statements returns an insert, an update of every column and a delete.
func (p *prober) statements(table string) []string {
	name := sqltext.Ident(table)
	statements := []string{"INSERT INTO " + name + " DEFAULT VALUES", "DELETE FROM " + name}
	rows, _ := p.conn.Query("PRAGMA main.table_info(" + sqltext.Literal(table) + ")") // a broken view has none
	var sets []string
	for _, row := range rows {
		sets = append(sets, sqltext.Ident(row.Text(1))+" = NULL")
	}
	if len(sets) > 0 {
		statements = append(statements, fmt.Sprintf("UPDATE %s SET %s", name, strings.Join(sets, ", ")))
	}
	return statements
}

func (p *prober) compile(statements []string) error {
	return p.conn.Compile(strings.Join(statements, ";"))
}
