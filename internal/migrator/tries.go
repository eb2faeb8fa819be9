package migrator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// attempt is one run of the command for a template.
type attempt struct {
	output  string
	failure *fault.Error
	wanted  string // a database that it wrote in place of ours, as --database would name it
}

// runExec leaves the command's database at path.
func (p *Plan) runExec(ctx context.Context, path string) error {
	run := p.tryInPlaceFirst
	if p.needsCopy() {
		run = p.tryInCopyOnly
	}
	a, err := run(ctx, path)
	if err != nil || a.failure == nil {
		return err
	}
	e := a.failure
	e.Message = "--exec `" + p.Options.Exec + "`: " + e.Message
	e.Detail = a.output
	if a.wanted != "" && e.Hint == "" {
		e.Hint = fmt.Sprintf("the command probably wants %s; pass --database %[1]s, and it migrates that file in a copy of the project", fault.InShell(a.wanted))
	}
	e.Hint = cmp.Or(e.Hint, p.WantedHint(a.output), p.execHint(a.output))
	return e
}

func (p *Plan) needsCopy() bool { return p.Options.DatabaseAt != "" || p.takesDataFolder() }

func (p *Plan) takesDataFolder() bool {
	return slices.ContainsFunc(p.Options.Env, func(variable string) bool { return strings.Contains(variable, workspace.DataFolder) })
}

func (p *Plan) tryInCopyOnly(ctx context.Context, path string) (attempt, error) {
	release := p.GuardCopy()
	defer func() { p.GuardWarnings = release() }()
	return p.tryInCopy(ctx, path)
}

// tryInPlaceFirst gives a command that the guard may have stopped a second try, in a copy where it has files of its own.
func (p *Plan) tryInPlaceFirst(ctx context.Context, path string) (attempt, error) {
	top := p.Project().Top()
	before := workspace.ScanProject(top)
	guard := p.guardInPlace(before, path)
	defer func() { p.GuardWarnings = append(guard.Release(), p.GuardWarnings...) }()
	p.GuardWarnings = nil
	first, err := p.tryInPlace(ctx, path)
	// A script without `set -e` goes on after a refused write, and may hand us its file as it was.
	succeeded := first.failure == nil && !lockedOut.MatchString(first.output)
	if err != nil || succeeded || ctx.Err() != nil || p.Python.Stop != nil || p.Python.Redirected != "" {
		return first, err
	}
	if !sqlite.IsDatabase(path) {
		first.wanted = p.asDatabaseFlag(workspace.MainDatabase(workspace.ScanProject(top).Written(before)))
	}
	wroteElsewhere := first.wanted == "" && first.failure != nil && errors.Is(first.failure, fs.ErrNotExist) // a scratch HOME may show where
	if len(guard.Paths) == 0 && !wroteElsewhere || workspace.IsTooWide(top) {
		return first, nil
	}
	second, err := p.tryInCopy(ctx, path)
	switch {
	case ctx.Err() != nil:
		return second, err
	case err == nil && second.failure == nil:
		p.TriedTwice = true
		return second, nil
	case first.failure == nil:
		p.GuardWarnings = append(p.GuardWarnings, fault.New("--exec met a locked database and went on, so the result may be out of date").
			Fix("if it has to write one of the project's databases, pass --no-redirect"))
	}
	if strings.HasPrefix(second.wanted, "~") {
		e := fault.At(second.wanted, 0, "lies outside the project and was not guarded, so the command may have migrated it")
		p.GuardWarnings = append(p.GuardWarnings, e.Fix("check that file"))
	}
	first.wanted = cmp.Or(second.wanted, first.wanted)
	return first, nil
}

func (p *Plan) tryInPlace(ctx context.Context, path string) (a attempt, err error) {
	if err := p.SetUpFile(ctx, path); err != nil {
		return a, err
	}
	start, _ := layout.HashFile(path) // without a setup, there is none
	a.output, p.Python, err = p.run(ctx, p.command(ctx, path))
	a.failure = p.judgeExec(ctx, path, start, p.Python, err)
	return a, nil
}

// tryInCopy replaces the file at path only if the command succeeds.
func (p *Plan) tryInCopy(ctx context.Context, path string) (a attempt, err error) {
	c, err := p.Project().Copy(ctx, "")
	if err != nil {
		return a, err
	}
	defer c.Remove()
	site, err := workspace.NewSite()
	if err != nil {
		return a, err
	}
	defer site.Remove()
	if err := p.PrepareCopy(ctx, c); err != nil {
		return a, err
	}
	result := cmp.Or(p.DatabaseIn(c, site), site.Scratch())
	if p.Options.Setup != "" {
		if err := cmp.Or(makeRoomFor(result), p.SetUpFile(ctx, result)); err != nil {
			return a, err
		}
	}
	start, _ := layout.HashFile(result) // without a setup, there is none
	before := workspace.Scan(c.Root)
	output, log, err := p.runIn(ctx, c, site)
	if p.Options.DatabaseAt == "" {
		result = cmp.Or(workspace.MainDatabase(workspace.Scan(site.Data()).Databases()), result)
	}
	a = attempt{output: output, failure: p.judgeExec(ctx, result, start, log, err)}
	switch {
	case a.failure == nil:
		return a, cmp.Or(makeRoomFor(path), clone.File(ctx, result, path))
	case !sqlite.IsDatabase(result):
		a.wanted = writtenInstead(c, site, before)
	}
	return a, nil
}

// writtenInstead returns the database that the command wrote in the copy or its home, as --database would name it.
func writtenInstead(c *workspace.Copy, site *workspace.Site, before workspace.Files) string {
	path := workspace.MainDatabase(slices.Concat(workspace.Scan(c.Root).Written(before), workspace.Scan(site.Home()).Databases()))
	if inHome, ok := strings.CutPrefix(path, site.Home()); ok {
		return "~" + filepath.ToSlash(inHome)
	}
	relative, _ := filepath.Rel(c.Folder, path) // empty without a path
	return filepath.ToSlash(relative)
}

func makeRoomFor(database string) error {
	if err := os.Remove(database); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return cmp.Or(sqlite.RemoveSidecars(database), os.MkdirAll(filepath.Dir(database), 0o777))
}
