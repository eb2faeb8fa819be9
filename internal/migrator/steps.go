package migrator

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/python"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// StartSteps makes the migrations of the plan's command its own. It needs a free path in a
// private folder. The command lives on, to run each on request, until stop is called.
func (p *Plan) StartSteps(ctx context.Context, path string, alsoGuarded ...string) (stop func(), err error) {
	known, err := builtinFunctions()
	if err != nil {
		return nil, err
	}
	isKnown := func(name string) bool { return known[sqltext.Fold(name)] } // the real one is better than a stand-in
	home := filepath.Join(filepath.Dir(path), "home")
	if err := os.Mkdir(home, 0o700); err != nil {
		return nil, fault.Write(home, err)
	}
	o := &p.Options
	o.Env = append(workspace.ScratchHome(home), o.Env...)
	if err := p.SetUpFile(ctx, path); err != nil {
		return nil, err
	}
	guard := p.guardInPlace(workspace.ScanProject(p.Project().Top()), path, alsoGuarded...)
	command := p.command(ctx, path)
	command.Ready = "" // the hook takes over before a server would start
	if p.Steps, err = python.StartSteps(ctx, command); err != nil {
		p.GuardWarnings = guard.Release()
		e := fault.From(err)
		if e.Hint == "" {
			e.Hint = p.execHint(e.Detail)
		}
		return nil, e
	}
	stop = func() {
		p.Python = p.Steps.Close()
		p.GuardWarnings = guard.Release()
	}
	p.Migrations = p.Steps.Migrations
	p.Layout = &layout.Layout{
		Name:    strings.ToLower(p.Steps.Tool),
		NoTx:    "put it in a block of its own, before any statement that writes rows",
		Rebuild: "run PRAGMA foreign_keys=OFF on the connection that migrates, before its first transaction, and let no migration turn it on",
	}
	o.ForeignKeys = cmp.Or(o.ForeignKeys, &p.Steps.ForeignKeys)
	o.Collations = slices.Concat(o.Collations, p.Steps.Collations)
	o.Functions = slices.Concat(o.Functions, slices.DeleteFunc(slices.Clone(p.Steps.Functions), isKnown))
	o.Hook = p.Steps.Equip
	p.Steps.StandIn = func(c *sqlite3.SQLiteConn, kind, name string) error {
		switch {
		case kind != "collation" && isKnown(name):
			return nil
		case kind == "aggregate":
			return c.RegisterAggregator(name, func() *anyValue { return &anyValue{} }, true)
		}
		return p.StandIn(c, Missing{Kind: kind, Name: name})
	}
	return stop, nil
}

// anyValue stands in for an aggregate. It gives one of its group's values.
type anyValue struct{ value any }

func (a *anyValue) Step(args ...any) { a.value = madeUp("")(args...) }
func (a *anyValue) Done() any        { return a.value }

func builtinFunctions() (map[string]bool, error) {
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	return conn.Functions()
}
