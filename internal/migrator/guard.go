package migrator

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// GuardCopy guards the project's databases, the real one at --database and any others, while the command runs in copies.
func (p *Plan) GuardCopy(also ...string) (release func() []*fault.Error) {
	top := p.Project().Top()
	return p.guard(slices.Concat(workspace.ScanProject(top).Databases(), also)).Release
}

// guardInPlace leaves the command the files that its line names, and its scratch file.
func (p *Plan) guardInPlace(files workspace.Files, scratch string, also ...string) *workspace.Guard {
	given := p.Project()
	given.Command += " " + strings.Join(p.Options.Env, " ")
	named := append(given.Named(), scratch)
	isNamed := func(path string) bool {
		return slices.ContainsFunc(named, func(name string) bool { return SameFile(name, path) })
	}
	return p.guard(slices.Concat(slices.DeleteFunc(files.Databases(), isNamed), also))
}

func (p *Plan) guard(paths []string) *workspace.Guard {
	if p.Options.NoRedirect {
		return &workspace.Guard{}
	}
	guard := workspace.NewGuard(append(paths, p.Project().RealDatabase()))
	p.guarded = guard.Paths
	return guard
}

// lockedOut is how drivers say that they have met the guard.
var lockedOut = regexp.MustCompile(`(?i)database is locked|SQLITE_BUSY`)

// WantedHint names the guarded database that a command with this output probably wanted, or is empty.
func (p *Plan) WantedHint(output string) string {
	if len(p.guarded) == 0 || !lockedOut.MatchString(output) {
		return ""
	}
	mentioned := slices.DeleteFunc(slices.Clone(p.guarded), func(path string) bool { return !strings.Contains(output, filepath.Base(path)) })
	if len(mentioned) == 0 {
		mentioned = p.guarded
	}
	return fmt.Sprintf("the command probably wanted %s, which is guarded against it; "+
		"--database gives it that file in a copy of the project, but only if it uses no absolute path; or hand it one with --env 'NAME={}'", p.asDatabaseFlag(workspace.MainDatabase(mentioned)))
}

// asDatabaseFlag spells a path in the project as --database takes it.
func (p *Plan) asDatabaseFlag(path string) string {
	if relative, err := filepath.Rel(project.RealPath(p.Options.ExecDir), path); err == nil {
		path = relative
	}
	return filepath.ToSlash(path)
}

// CheckLine refuses a command that is given a guarded database by its absolute path. Its copy would lack that file without a word.
func (p *Plan) CheckLine() error {
	for _, path := range p.guarded {
		if strings.Contains(p.Options.Exec, path) && !SameFile(path, p.Project().RealDatabase()) {
			return fault.At(p.asDatabaseFlag(path), 0, "the command names this database of yours by its absolute path, and was not run").
				Fix(`write "$SQLSNAP_DB" in its place, or name it with --database; if the command only reads it, write a relative path and add --carry`)
		}
	}
	return nil
}
