package probe

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// probeObjects compiles a use of each object with all else turned off, so that an error has one owner.
func (p *Prober) probeObjects() {
	report := func(kind, name string, err error) {
		p.note(Problem{Kind: FailsOnUse, Type: kind, Name: name, Cause: strings.Replace(err.Error(), ": main.", ": ", 1)})
	}
	p.useAll(report)
	p.conn.Set(sqlite.Triggers, false)
	defer p.conn.Set(sqlite.Triggers, true)
	for _, table := range p.Schema.OfType("table") {
		if !p.wants(table.Name) {
			continue
		}
		if err := p.useTable(table); err != nil {
			report("table", table.Name, err)
		} else {
			p.probeKeys(table)
		}
	}
}

func (p *Prober) useTable(table schema.Object) error {
	if !table.IsVirtual() {
		return p.compile(p.statements(table.Name)[:1])
	}
	content, _ := table.Content()
	if _, exists := p.Schema.Find(content); content != "" && !exists {
		return errors.New("its content table " + content + " does not exist")
	}
	use := "SELECT * FROM " + sqltext.Ident(table.Name) // not all take writes
	if content != "" {
		return p.conn.Exec(use + " LIMIT 1") // only a read looks for the columns there
	}
	return p.conn.Compile(use)
}

func (p *Prober) probeKeys(table schema.Object) {
	parents := step.ParentsOf(table)
	if len(parents) == 0 {
		return
	}
	missing := false
	for _, parent := range slices.Compact(slices.Sorted(slices.Values(parents))) {
		if _, ok := p.Schema.Find(parent); !ok {
			missing = true
			p.note(Problem{Kind: MissingParent, Name: table.Name, Other: parent})
		}
	}
	p.probeAffinities(table)
	_ = p.conn.SetForeignKeys(true) // a probe runs outside transactions, where this cannot fail
	defer func() { _ = p.conn.SetForeignKeys(false) }()
	err := p.compile(p.statements(table.Name)[:1])
	if err != nil && !missing && strings.Contains(err.Error(), "- "+sqltext.Ident(table.Name)) { // not a child's key to it
		p.note(Problem{Kind: BadKey, Name: table.Name, Cause: err.Error()})
	}
}

// probeAffinities finds a column that turns text into numbers, and refers to one of text.
func (p *Prober) probeAffinities(table schema.Object) {
	rows, _ := p.conn.Query(`SELECT child.name, child.type, k."table", parent.name, parent.type
		FROM pragma_foreign_key_list(?1) AS k, pragma_table_info(?1) AS child, pragma_table_info(k."table") AS parent
		WHERE child.name = k."from" COLLATE NOCASE AND iif(k."to" IS NULL, parent.pk = k.seq + 1, parent.name = k."to" COLLATE NOCASE)`, table.Name)
	for _, row := range rows {
		child := schema.Column{Name: row.Text(0), Type: row.Text(1)}
		parent := schema.Column{Name: row.Text(3), Type: row.Text(4)}
		converts := child.Affinity() != "TEXT" && child.Affinity() != "BLOB" && !strings.EqualFold(child.Type, "ANY")
		if converts && parent.Affinity() == "TEXT" {
			p.note(Problem{Kind: KeyAffinity, Name: table.Name, Column: child, Other: row.Text(2) + "." + parent.Name})
		}
	}
}

// useAll compiles a use of each view and each trigger.
func (p *Prober) useAll(failed func(kind, name string, err error)) {
	_ = p.conn.SetForeignKeys(false)
	for _, view := range p.Schema.OfType("view") {
		if p.wants(view.Name) {
			if err := p.conn.Compile("SELECT * FROM " + sqltext.Ident(view.Name)); err != nil {
				failed("view", view.Name, err)
			}
		}
	}
	for _, trigger := range p.Schema.OfType("trigger") {
		if !p.wants(trigger.Name) {
			continue
		}
		event := eventOf(trigger)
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
func (p *Prober) alone(trigger schema.Object, use []string) error {
	script := "SAVEPOINT probe;"
	for _, other := range p.Schema.OfType("trigger") {
		if table, _ := p.Schema.Find(other.Table); other.Name != trigger.Name && (table.Type != "view" || other.Table == trigger.Table) {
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
func (p *Prober) statements(table string) []string {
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

func (p *Prober) compile(statements []string) error {
	return p.conn.Compile(strings.Join(statements, ";"))
}
