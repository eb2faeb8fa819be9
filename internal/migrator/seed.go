package migrator

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

func (p *Plan) loadSeeds(key *key) error {
	for _, path := range p.Options.Seeds {
		seeds, err := layout.Seeds(path)
		if err != nil {
			return err
		}
		for _, seed := range seeds {
			key.add(filepath.Base(seed.Path), seed.Raw)
			key.addScript(seed.Script)
			p.seeds = append(p.seeds, seed.Script)
			p.Inputs = append(p.Inputs, seed.Path)
		}
	}
	return nil
}

func (p *Plan) isSeed(path string) bool {
	return slices.ContainsFunc(p.seeds, func(s *layout.Script) bool { return SameFile(s.File, path) })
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

func (p *Plan) seed(ctx context.Context, conn *sqlite.Conn) error {
	e := &Engine{Plan: &Plan{Layout: layout.Named("plain")}, Conn: conn}
	e.Around = func(st layout.Statement, run func() error) error {
		if err := run(); err != nil {
			return err
		}
		if err := p.standInError(); err != nil {
			return e.explain(ctx, st, err)
		}
		return nil
	}
	for _, script := range p.seeds {
		if err := e.Run(ctx, script); err != nil {
			return err
		}
	}
	return nil
}
