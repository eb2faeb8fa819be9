// Package probe looks for faults in the state of a database.
package probe

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Kind is a sort of [Problem].
type Kind int

// The kinds of problem.
const (
	Damaged Kind = iota // integrity_check complains
	Orphans
	FailsOnUse
	MissingParent
	BadKey
	KeyAffinity
	QuotedWord
	QuotedDefault  // a function in quotes, which makes it text
	NamedDefault   // a name, which SQLite takes for text
	RefusedDefault // by a CHECK of its own column
)

// Problem is a fault of a database's state.
type Problem struct {
	Kind   Kind
	Type   string // of its object, where that may be more than a table
	Name   string
	Other  string // the parent
	Cause  string // in SQLite's words
	Rows   int64
	Column schema.Column
	Quoted *Quoted

	// The migration after which it stays, and the statement likeliest to have caused it.
	File string
	Line int
}

// Same reports whether two are one problem at different times.
func (p Problem) Same(other Problem) bool {
	return p.Kind == other.Kind && p.Type == other.Type && strings.EqualFold(p.Name, other.Name) &&
		strings.EqualFold(p.Other, other.Other) && strings.EqualFold(p.Column.Name, other.Column.Name)
}

// Prober looks for problems on one connection.
type Prober struct {
	conn       *sqlite.Conn
	Schema     schema.Schema
	wanted     schema.Schema // the objects to look at
	wantsPages bool
	problems   []Problem
}

// New looks only at the objects of the given problems, unless that is nil.
func New(conn *sqlite.Conn, only []Problem) (*Prober, error) {
	// What a migration has left set would hide faults that a new connection sees.
	if err := conn.Exec("PRAGMA writable_schema = RESET; PRAGMA ignore_check_constraints = OFF; PRAGMA query_only = OFF"); err != nil {
		return nil, err
	}
	s, err := schema.Read(conn)
	wants := func(name string) bool {
		return only == nil || slices.ContainsFunc(only, func(known Problem) bool { return strings.EqualFold(known.Name, name) })
	}
	wanted := s.Where(func(o schema.Object) bool { return wants(o.Name) })
	return &Prober{conn: conn, Schema: s, wanted: wanted, wantsPages: wants("")}, err
}

func (p *Prober) note(problem Problem) {
	if !slices.ContainsFunc(p.problems, problem.Same) {
		p.problems = append(p.problems, problem)
	}
}

// All finds every kind of problem.
func (p *Prober) All() []Problem {
	p.Integrity()
	p.probeObjects()
	p.probeQuoted()
	p.probeDefaults()
	return p.problems
}

// Integrity finds damage and orphans.
func (p *Prober) Integrity() []Problem {
	if p.wantsPages {
		p.probePages()
	}
	for _, table := range p.wanted.Stored() {
		// An error means that the key itself is broken, which probeKeys notes.
		rows, _ := p.conn.Query(`SELECT parent, count(*) FROM pragma_foreign_key_check(?) GROUP BY parent`, table.Name)
		for _, row := range rows {
			p.note(Problem{Kind: Orphans, Name: table.Name, Other: row.Text(0), Rows: row.Int(1)})
		}
	}
	return p.problems
}

func (p *Prober) probePages() {
	rows, err := p.conn.Query("PRAGMA main.integrity_check(10)")
	var lines []string
	for _, row := range rows {
		if !strings.HasPrefix(row.Text(0), "unable to validate") { // a search index that fails on use
			lines = append(lines, row.Text(0))
		}
	}
	if _, missing := migrator.MissingIn(fmt.Sprint(err)); err != nil && !missing { // which fails a table on use
		lines = append(lines, err.Error())
	}
	if len(lines) > 0 && lines[0] != "ok" {
		p.note(Problem{Kind: Damaged, Cause: strings.Join(lines, "\n")})
	}
}
