package migrator

import (
	"context"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// loadSetup reads what is there before the first migration: a database, or SQL that is read as a seed is.
func (p *Plan) loadSetup(key *key) (err error) {
	path := p.Options.Setup
	switch {
	case path == "":
		return nil
	case !sqlite.IsDatabase(path):
		key.add("setup")
		p.setup, err = p.readScripts(key, path)
		return err
	}
	p.Inputs = append(p.Inputs, path)
	p.Cacheable = p.Cacheable && !sqlite.HasLog(path) // its bytes are then not all of it
	return key.addFile(path)
}

// setUp takes an empty database to where the first migration finds it.
func (p *Plan) setUp(ctx context.Context, conn *sqlite.Conn) error {
	if p.Options.Setup == "" || p.setup != nil {
		return p.runScripts(ctx, conn, p.setup)
	}
	from, err := sqlite.OpenExisting(p.Options.Setup, p.Hook())
	if err != nil {
		return err
	}
	defer from.Close()
	return fault.In(p.Options.Setup, from.CopyTo(ctx, conn))
}

// SetUpFile applies --setup to a new file, for a command that finds the database by its path.
func (p *Plan) SetUpFile(ctx context.Context, path string) error {
	if p.Options.Setup == "" {
		return nil
	}
	return p.Use(ctx, path, func(conn *sqlite.Conn) error {
		if err := p.setUp(ctx, conn); err != nil {
			return err
		}
		return finish(conn)
	})
}

// findApplied notes the migrations that the setup's own history table has.
func (p *Plan) findApplied() error {
	history := strings.TrimPrefix(sqltext.Fold(p.Table), "pragma_") // as SQL that writes it spells it
	mentionsTable := func(s *layout.Script) bool { return strings.Contains(sqltext.Fold(s.Text), history) }
	if p.Options.Setup == "" || !p.HasHistory() || p.setup != nil && !slices.ContainsFunc(p.setup, mentionsTable) {
		return nil
	}
	conn, err := p.openSetup()
	if err != nil {
		return err
	}
	defer conn.Close()
	if !p.hasHistoryTable(conn) {
		return nil
	}
	if keys := p.Unfinished(conn); len(keys) > 0 {
		return fault.In(p.Options.Setup, p.Dirty(keys[0]))
	}
	pending, err := p.Pending(conn)
	if err != nil {
		return fault.In(p.Options.Setup, err)
	}
	for _, m := range p.Migrations {
		if !slices.Contains(pending, m) {
			p.applied = append(p.applied, m.Name)
		}
	}
	p.skipApplied(p.Migrations)
	return nil
}

func (p *Plan) openSetup() (*sqlite.Conn, error) {
	if p.setup == nil {
		return sqlite.OpenExisting(p.Options.Setup, p.Hook())
	}
	conn, err := sqlite.Open(sqlite.Memory, p.Hook())
	if err != nil {
		return nil, err
	}
	conn.DenyAttach()
	if err := p.setUp(context.Background(), conn); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

func (p *Plan) hasHistoryTable(q sqlite.Querier) bool {
	if p.Layout.InUserVersion() {
		version, _ := sqlite.Int(q, "PRAGMA main.user_version")
		return version > 0
	}
	count, _ := sqlite.Int(q, "SELECT count(*) FROM sqlite_master WHERE name = ? COLLATE NOCASE", p.Table) // what is wrong shows at the next statement
	return count > 0
}

// skipApplied leaves such migrations their place and their text, but nothing to run or to record.
func (p *Plan) skipApplied(migrations []*layout.Migration) {
	for _, m := range migrations {
		if slices.Contains(p.applied, m.Name) {
			m.Up = &layout.Script{File: m.Up.File, Text: m.Up.Text}
			m.Down = nil
		}
	}
}

const setupHint = "if the runner makes it first, or the migrations start from an older database, give that with --setup FILE"

func (p *Plan) besideHint() string {
	if len(p.beside) == 0 {
		return ""
	}
	return " (" + p.beside[0] + " was left out as a complete schema)"
}

// mayNeedSetup is true if no statement before the failed one makes the table that it misses.
func (p *Plan) mayNeedSetup(failed layout.Statement, message string) bool {
	_, name, isMissing := strings.Cut(message, "no such table: ")
	if !isMissing || p.Options.Setup != "" {
		return false
	}
	if p.Steps != nil { // code has no statements to look through
		return true
	}
	for _, m := range p.Migrations {
		for st := range m.Up.Statements() {
			if st == failed {
				return true
			}
			if makes(st.SQL, strings.TrimPrefix(name, "main.")) {
				return false
			}
		}
	}
	return false // it is a seed's or a down's
}

func makes(sql, name string) bool {
	a := sqltext.ActionOf(sql)
	return a.Is("create table", "create view") && sqltext.SameName(a.Target, name) || a.Is("rename") && sqltext.SameName(a.Renamed, name)
}
