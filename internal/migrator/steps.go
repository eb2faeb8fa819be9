package migrator

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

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
		Rebuild: "run PRAGMA foreign_keys=OFF on the connection that migrates, before its first transaction",
	}
	o.ForeignKeys = cmp.Or(o.ForeignKeys, &p.Steps.ForeignKeys)
	o.Collations = slices.Concat(o.Collations, p.Steps.Collations)
	functions, err := unknownFunctions(p.Steps.Functions)
	if err != nil {
		stop()
		return nil, err
	}
	o.Functions = slices.Concat(o.Functions, functions)
	return stop, nil
}

// unknownFunctions leaves out those that our SQLite has, since the real one is better than a stand-in.
func unknownFunctions(names []string) ([]string, error) {
	conn, err := sqlite.Open(sqlite.Memory, nil)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	known, err := conn.Functions()
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool { return known[sqltext.Fold(name)] }), err
}
