// Package workspace keeps a command away from the user's files: it copies a
// project at any commit, gives the command a scratch home, and guards the
// project's own databases meanwhile.
//
// None of that is a sandbox. A command can still reach any file by its absolute path.
package workspace

import (
	"context"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/project"
)

// Project is where a command runs, and what its copies need.
type Project struct {
	Folder   string   // where the command runs; empty for the current one
	Command  string   // its line, which may name scripts
	Database string   // as --database has it
	Carry    []string // globs from Folder, of files that git ignores
}

// folder is absolute, and has no links.
func (p Project) folder() string { return project.RealPath(p.Folder) }

// top returns the top of the project's repository, or its folder if git does not keep that.
func (p Project) top(ctx context.Context) (top string, hasGit bool) {
	git := Git{Folder: p.folder()}
	top, err := git.line(ctx, "rev-parse", "--show-toplevel")
	if top = project.RealPath(top); err != nil || !isWithin(top, git.Folder) {
		return git.Folder, false
	}
	if _, err := git.line(ctx, "check-ignore", "-q", "."); err == nil && top != git.Folder {
		return git.Folder, false
	}
	return top, true
}

// Top is the folder that a copy is made of.
func (p Project) Top() string {
	top, _ := p.top(context.Background())
	return top
}

// RealDatabase is the user's own file at --database, or empty.
func (p Project) RealDatabase() string {
	switch inHome, isInHome := strings.CutPrefix(filepath.ToSlash(p.Database), "~/"); {
	case p.Database == "" || strings.HasPrefix(p.Database, DataFolder):
		return ""
	case isInHome:
		return filepath.Join(realHome(), inHome)
	}
	return from(p.folder(), p.Database)
}

// DatabaseIn is where --database points in a copy and a site. It is empty without one, or for a path that neither has.
func (p Project) DatabaseIn(c *Copy, s *Site) string {
	if inData, ok := strings.CutPrefix(p.Database, DataFolder); ok {
		return filepath.Join(s.Data(), inData)
	}
	path := p.RealDatabase()
	if isWithin(c.top, path) && !strings.HasPrefix(p.Database, "~") {
		return rebase(path, c.top, c.Root)
	}
	if home := realHome(); isWithin(home, path) && (strings.HasPrefix(p.Database, "~") || filepath.IsAbs(p.Database)) {
		return rebase(path, home, s.Home())
	}
	return ""
}

// Check refuses a --database or a --carry that no copy can follow.
func (p Project) Check() error {
	if p.Database == "" && len(p.Carry) == 0 {
		return nil
	}
	top := p.Top()
	if p.Database != "" && p.DatabaseIn(&Copy{Root: top, top: top}, &Site{}) == "" {
		return fault.Usage("--database %s lies outside the project and the home folder, so a copy has no place for it", p.Database).
			Fix("give a path from the project or from ~/; or hand the command a scratch file with --env 'NAME={}'")
	}
	for _, glob := range p.Carry {
		if !isWithin(top, from(p.folder(), glob)) || !doublestar.ValidatePathPattern(glob) {
			return fault.Usage("--carry %s is no pattern of files in the project", glob).Fix("write it as in --carry .env or --carry 'config/*.yml'")
		}
	}
	return nil
}

var shellWord = regexp.MustCompile(`"[^"]*"|'[^']*'|[^\s"';&|()<>=]+`)

// Named returns each word of the command as a path, whether or not anything is there.
func (p Project) Named() (paths []string) {
	folder := p.folder()
	previous := ""
	for _, word := range shellWord.FindAllString(p.Command, -1) {
		unquoted := strings.Trim(word, `"'`)
		if unquoted != word { // it may be a command in turn, as that of `sh -c`
			paths = append(paths, Project{Folder: folder, Command: unquoted}.Named()...)
		}
		path := from(folder, strings.TrimPrefix(strings.TrimPrefix(unquoted, "$PWD/"), "file:"))
		if previous == "cd" {
			folder = path
		} else {
			paths = append(paths, path)
		}
		previous = word
	}
	return paths
}

// from makes a path absolute. Links in the folders of an absolute one are resolved, so that it can be compared.
func from(folder, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Join(project.RealPath(filepath.Dir(path)), filepath.Base(path))
	}
	return filepath.Join(folder, path)
}

func realHome() string {
	home, _ := os.UserHomeDir() // without one, ~ is the current folder
	return project.RealPath(home)
}

func isWithin(folder, path string) bool {
	relative, err := filepath.Rel(folder, path)
	return err == nil && filepath.IsLocal(relative)
}

// rebase takes a path within one folder to its place in another.
func rebase(path, oldFolder, newFolder string) string {
	relative, _ := filepath.Rel(oldFolder, path) // it lies within
	return filepath.Join(newFolder, relative)
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
