package probe

import (
	"errors"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// probeObjects compiles a use of each object with all else turned off, so that an error has one owner.
func (p *Prober) probeObjects() {
	report := func(o schema.Object, err error) {
		p.note(Problem{Kind: FailsOnUse, Type: o.Type, Name: o.Name, Cause: strings.Replace(err.Error(), ": main.", ": ", 1)})
	}
	p.useAll(report)
	p.conn.Set(sqlite.Triggers, false)
	defer p.conn.Set(sqlite.Triggers, true)
	for _, table := range p.wanted.OfType("table") {
		if err := p.useTable(table); err != nil {
			report(table, err)
		} else {
			p.probeKeys(table)
		}
	}
}

func (p *Prober) useTable(table schema.Object) error {
	if !table.IsVirtual() {
		return p.conn.Compile(p.use(table.Name, "INSERT"))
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
	keys := table.Structure().ForeignKeys
	if len(keys) == 0 {
		return
	}
	missing := false
	for _, key := range keys {
		if parent, exists := p.Schema.Find(key.Parent); exists {
			p.probeAffinities(table.Structure(), key, parent.Structure())
		} else {
			missing = true
			p.note(Problem{Kind: MissingParent, Name: table.Name, Other: sqltext.Fold(key.Parent)})
		}
	}
	_ = p.conn.SetForeignKeys(true) // a probe runs outside transactions, where this cannot fail
	defer func() { _ = p.conn.SetForeignKeys(false) }()
	err := p.conn.Compile(p.use(table.Name, "INSERT"))
	if err != nil && !missing && strings.Contains(err.Error(), "- "+sqltext.Ident(table.Name)) { // not a child's key to it
		p.note(Problem{Kind: BadKey, Name: table.Name, Cause: err.Error()})
	}
}

// probeAffinities finds a column that turns text into numbers, and refers to one of text.
func (p *Prober) probeAffinities(table *schema.Table, key schema.ForeignKey, parent *schema.Table) {
	for i, name := range p.Schema.ParentKey(key) {
		if i >= len(key.From) || !parent.Has(name) {
			return // the key itself is broken
		}
		from, to := table.Column(key.From[i]), parent.Column(name)
		if from.Affinity != "TEXT" && from.Affinity != "BLOB" && from.Type != "ANY" && to.Affinity == "TEXT" {
			p.note(Problem{Kind: KeyAffinity, Name: table.Name, Column: *from, Other: key.Parent + "." + to.Name})
		}
	}
}

// useAll compiles a use of each view and each trigger.
func (p *Prober) useAll(failed func(o schema.Object, err error)) {
	_ = p.conn.SetForeignKeys(false)
	for _, view := range p.wanted.OfType("view") {
		if err := p.conn.Compile("SELECT * FROM " + sqltext.Ident(view.Name)); err != nil {
			failed(view, err)
		}
	}
	for _, trigger := range p.wanted.OfType("trigger") {
		use := p.use(trigger.Table, trigger.Event())
		if p.conn.Compile(use) == nil {
			continue
		}
		if err := p.alone(trigger, use); err != nil {
			failed(trigger, err)
		}
	}
}

// alone returns the error that a trigger causes with no other trigger around.
func (p *Prober) alone(trigger schema.Object, use string) error {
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
	with := p.conn.Compile(use)
	if with == nil || p.conn.Exec("DROP TRIGGER main."+sqltext.Ident(trigger.Name)) != nil {
		return with
	}
	if without := p.conn.Compile(use); without != nil && without.Error() == with.Error() {
		return nil // the table's own fault
	}
	return with
}

// use returns a statement that fires all of a table's triggers on an event.
func (p *Prober) use(table, event string) string {
	switch event {
	case "INSERT":
		return "INSERT INTO " + sqltext.Ident(table) + " DEFAULT VALUES"
	case "DELETE":
		return "DELETE FROM " + sqltext.Ident(table)
	}
	var sets []string
	for _, name := range schema.ColumnNames(p.conn, table) {
		sets = append(sets, sqltext.Ident(name)+" = NULL")
	}
	if sets == nil { // as of a broken view
		return ""
	}
	return "UPDATE " + sqltext.Ident(table) + " SET " + strings.Join(sets, ", ")
}
