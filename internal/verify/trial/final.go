package trial

import (
	"fmt"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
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

// prober looks for problems on one connection.
type prober struct {
	conn     *sqlite.Conn
	schema   schema.Schema
	only     []Problem // look only at the objects of these, unless nil
	problems []Problem
}

func newProber(conn *sqlite.Conn, only []Problem) (*prober, error) {
	// What a migration has left set would hide faults that a new connection sees.
	if err := conn.Exec("PRAGMA writable_schema = RESET; PRAGMA ignore_check_constraints = OFF; PRAGMA query_only = OFF"); err != nil {
		return nil, err
	}
	s, err := schema.Read(conn)
	return &prober{conn: conn, schema: s, only: only}, err
}

func (p *prober) note(problem Problem) { p.problems = append(p.problems, problem) }

func (p *prober) wants(name string) bool {
	return p.only == nil || slices.ContainsFunc(p.only, func(known Problem) bool { return strings.EqualFold(known.Name, name) })
}

func (p *prober) probeAll() []Problem {
	p.probeIntegrity()
	p.probeObjects()
	p.probeQuoted()
	return p.problems
}

func (p *prober) probeIntegrity() {
	if p.wants("") {
		p.probePages()
	}
	for _, table := range p.schema.Stored() {
		if !p.wants(table.Name) {
			continue
		}
		// An error means that the key itself is broken, which probeKeys notes.
		rows, _ := p.conn.Query(`SELECT parent, count(*) FROM pragma_foreign_key_check(?) GROUP BY parent`, table.Name)
		for _, row := range rows {
			p.note(Problem{Kind: Orphans, Name: table.Name, Other: row.Text(0), Rows: row.Int(1)})
		}
	}
}

func (p *prober) probePages() {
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

// examine looks at the finished database.
func (l *lab) examine(conn *sqlite.Conn, migrations []*Migration) (*Final, error) {
	final := &Final{Tables: map[string]*schema.Table{}}
	for _, withHistory := range []bool{false, true} {
		if l.opts.Dumps {
			dump, err := l.plan.Dump(conn, withHistory)
			if err != nil {
				return nil, err
			}
			final.Dumps = append(final.Dumps, dump)
		}
	}
	p, err := newProber(conn, nil)
	if err != nil {
		return nil, err
	}
	final.Schema = p.schema
	for _, m := range migrations {
		for _, r := range m.Rebuilds {
			if name := sqltext.Fold(r.Before.Name); final.Tables[name] == nil {
				final.Tables[name], _ = p.schema.Table(conn, name) // it may be gone
			}
		}
	}
	final.Problems = p.probeAll()
	if len(final.Problems) > 0 && len(migrations) > 0 {
		err = l.trace(final.Problems)
	}
	return final, err
}

// trace replays the migrations, and places each problem in the one after which it stays.
func (l *lab) trace(problems []Problem) error {
	return l.withScratch(nil, func(conn *sqlite.Conn) error {
		engine := l.engine(conn)
		engine.After = func(m *layout.Migration, err error) error {
			if err != nil {
				return err
			}
			now, err := l.probeCopy(conn, problems)
			for i := range problems {
				p := &problems[i]
				if at := slices.IndexFunc(now, p.Same); at < 0 {
					p.File = ""
				} else if p.File == "" {
					p.File = m.Up.File
					p.Line = blame(StepsOf(m.Up), now[at])
				}
			}
			return err
		}
		return engine.Migrate(l.ctx)
	})
}

// probeCopy works on a snapshot, since conn may be inside a transaction.
func (l *lab) probeCopy(conn *sqlite.Conn, only []Problem) ([]Problem, error) {
	image, err := cow.Snapshot(conn)
	if err != nil {
		return nil, err
	}
	defer image.Close()
	if conn, err = l.open(image, false); err != nil {
		return nil, err
	}
	defer conn.Close()
	p, err := newProber(conn, only)
	if err != nil {
		return nil, err
	}
	return p.probeAll(), nil
}

// blame returns the line of the statement most likely to have caused a problem.
func blame(steps []Step, p Problem) int {
	name := sqltext.Fold(p.Name)
	mentioned := schema.Mentions(sqltext.Ident(p.Name) + " " + sqltext.Ident(p.Other) + " " + p.Cause)
	for _, suspect := range []func(Step) bool{
		func(s Step) bool {
			return (p.Kind == Damaged && mentioned[s.Target] || p.Kind == Orphans && s.Target == name) && (s.Verb == "insert" || s.Verb == "update")
		},
		func(s Step) bool {
			return s.Target != name && mentioned[s.Target] && (DropsTable(s) || s.Verb == "delete")
		},
		func(s Step) bool { return strings.HasPrefix(s.Verb, "create") && s.Target == name },
		func(s Step) bool { return mentioned[s.Target] || mentioned[s.Renamed] },
		func(s Step) bool {
			return s.Verb == "rename" || s.Verb == "alter table" || strings.HasPrefix(s.Verb, "drop")
		},
		func(Step) bool { return true },
	} {
		if i := slices.IndexFunc(steps, suspect); i >= 0 {
			return steps[i].Line
		}
	}
	return 0
}
