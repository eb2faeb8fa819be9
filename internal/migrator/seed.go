package migrator

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/factory"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func (p *Plan) loadSeeds(key *key) error {
	for _, path := range p.Options.Seeds {
		scripts, err := p.readScripts(key, path)
		if err != nil {
			return err
		}
		p.seeds = append(p.seeds, scripts...)
	}
	return nil
}

func (p *Plan) readScripts(key *key, path string) (scripts []*layout.Script, err error) {
	seeds, err := layout.Seeds(path)
	for _, seed := range seeds {
		key.add(filepath.Base(seed.Path), seed.Raw)
		key.addScript(seed.Script)
		scripts = append(scripts, seed.Script)
		p.Inputs = append(p.Inputs, seed.Path)
	}
	return scripts, err
}

// isSeed is true of the setup too, which is no migration either.
func (p *Plan) isSeed(path string) bool {
	is := func(s *layout.Script) bool { return SameFile(s.File, path) }
	return slices.ContainsFunc(p.seeds, is) || slices.ContainsFunc(p.setup, is)
}

// SameFile reports whether two paths lead to one file, or would once it is written.
func SameFile(a, b string) bool {
	x, errA := os.Stat(a)
	y, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(x, y)
	}
	a, b = sqlite.Resolve(a), sqlite.Resolve(b)
	return a == b || filepath.Base(a) == filepath.Base(b) && SameFile(filepath.Dir(a), filepath.Dir(b))
}

func (p *Plan) runScripts(ctx context.Context, conn *sqlite.Conn, scripts []*layout.Script) error {
	e := &Engine{Plan: &Plan{Layout: layout.Named("plain")}, Conn: conn}
	e.Around = func(st layout.Statement, run func() error) error {
		if createsInternalTable(st.SQL) {
			return nil
		}
		if err := run(); err != nil {
			return err
		}
		if err := p.standInError(); err != nil {
			return e.explain(ctx, st, err)
		}
		return nil
	}
	for _, script := range scripts {
		if err := e.Run(ctx, script); err != nil {
			return err
		}
	}
	return nil
}

// makeRows fills the tables that are still empty, and adds to the plan's warnings.
func (p *Plan) makeRows(ctx context.Context, conn *sqlite.Conn) error {
	if p.Options.Rows == 0 {
		return nil
	}
	release, err := factory.Freeze(conn)
	if err != nil {
		return err
	}
	defer release()
	prepared := factory.Prepare(conn)
	defer prepared.Close()
	rows, err := factory.New(prepared)
	if err := cmp.Or(err, conn.SetForeignKeys(true)); err != nil {
		return err
	}
	warnings, err := rows.Populate(ctx, p.Own(rows.Schema()), p.Options.Rows, p.Options.Plausible)
	p.Warnings = append(p.Warnings, warnings...)
	return cmp.Or(err, p.standInError())
}

// createsInternalTable is true of a line that the sqlite3 shell's .schema prints, and that SQLite refuses.
func createsInternalTable(sql string) bool {
	head := sqltext.Head(sql, 3)
	return head.Match(0, "CREATE", "TABLE") && head.At(2).Is("SQLITE_SEQUENCE", "SQLITE_STAT1", "SQLITE_STAT4")
}
