package workspace

import (
	"cmp"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// copier makes folders at once, and files and links when it finishes. What is in the copy already stays.
type copier struct {
	*Copy
	ctx      context.Context
	database string // the file at --database, which is left out
	trees    []pair // the project, and each folder outside it that a link has brought in
	files    []pair
	links    []pair // from is the target
	folders  map[string]bool
	err      error
}

type pair struct{ from, to string }

func newCopier(ctx context.Context, c *Copy, database string) *copier {
	return &copier{Copy: c, ctx: ctx, database: database, trees: []pair{{from: c.top, to: c.Root}}, folders: map[string]bool{}}
}

func (c *copier) addInPlace(path string, leaveOut func(string) bool) {
	c.add(path, rebase(path, c.top, c.Root), leaveOut)
}

func (c *copier) add(from, to string, leaveOut func(string) bool) {
	if info, err := os.Lstat(from); err == nil && !isInOurs(c.top, from) {
		c.addEntry(from, to, info.Mode(), leaveOut)
	}
}

func (c *copier) addEntry(from, to string, mode fs.FileMode, leaveOut func(string) bool) {
	switch {
	case c.ctx.Err() != nil || from == c.database || filepath.Base(from) == ".git":
	case mode.IsDir():
		c.addFolder(from, to, leaveOut)
	case isSidecar(from) || leaveOut(from):
	case mode.IsRegular():
		c.addFile(from, to)
	default:
		if target, err := os.Readlink(from); err == nil { // a socket or a pipe has none
			c.addLink(from, to, target)
		}
	}
}

func (c *copier) addFolder(from, to string, leaveOut func(string) bool) {
	if isDependency(from) {
		leaveOut = nothing // a library's database is part of it
	}
	c.makeFolder(to)
	entries, _ := os.ReadDir(from) // what we cannot read, the command cannot either
	for _, e := range entries {
		if !e.IsDir() || !ourFolders.MatchString(e.Name()) {
			c.addEntry(filepath.Join(from, e.Name()), filepath.Join(to, e.Name()), e.Type(), leaveOut)
		}
	}
}

func (c *copier) addFile(from, to string) {
	c.makeFolder(filepath.Dir(to))
	c.files = append(c.files, pair{from: from, to: to})
}

func (c *copier) makeFolder(path string) {
	if !c.folders[path] {
		c.folders[path] = true
		c.err = cmp.Or(c.err, os.MkdirAll(path, 0o777))
	}
}

// isSidecar holds for the files that go only with their database.
func isSidecar(path string) bool {
	return slices.ContainsFunc(sqlite.Sidecars, func(ending string) bool {
		database, ok := strings.CutSuffix(path, ending)
		return ok && sqlite.IsDatabase(database)
	})
}

// relink takes away a link that git has written, and adds it as any other.
func (c *copier) relink(from, to string) error {
	target, err := os.Readlink(to)
	if err != nil {
		return nil // where there are no links, git writes a file
	}
	if err := os.Remove(to); err != nil {
		return err
	}
	c.addLink(from, to, target)
	return nil
}

// addLink keeps a link inside the copy. What lies outside the project is copied, but for programs, such as a virtual environment's Python.
func (c *copier) addLink(path, to, target string) {
	c.makeFolder(filepath.Dir(to))
	target = from(filepath.Dir(path), target)
	resolved := project.RealPath(target)
	for _, spelling := range []string{target, resolved} {
		for _, tree := range c.trees {
			if isWithin(tree.from, spelling) {
				relative, _ := filepath.Rel(filepath.Dir(to), rebase(spelling, tree.from, tree.to)) // both are absolute
				c.links = append(c.links, pair{from: relative, to: to})
				return
			}
		}
	}
	switch info, err := os.Stat(resolved); {
	case err != nil || isWithin(resolved, c.top) || isPrivate(resolved):
	case info.IsDir():
		c.trees = append(c.trees, pair{from: resolved, to: to})
		c.addFolder(resolved, to, isPrivate)
	case !info.Mode().IsRegular() || info.Mode()&0o111 != 0:
		c.links = append(c.links, pair{from: target, to: to})
	default:
		c.addFile(resolved, to)
	}
}

// finish gives each worker a run of neighbours, since two that write in one folder wait for each other.
func (c *copier) finish() error {
	const runLength = 128
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for run := range slices.Chunk(c.files, runLength) {
		group.Go(func() error {
			for _, file := range run {
				if err := cmp.Or(c.ctx.Err(), c.copyFile(file.from, file.to)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	err := cmp.Or(group.Wait(), c.err, c.ctx.Err())
	// The deepest come first, so that no link is made by way of another.
	slices.SortStableFunc(c.links, func(a, b pair) int { return len(b.to) - len(a.to) })
	for _, link := range c.links {
		if !exists(link.to) {
			err = cmp.Or(err, os.Symlink(link.from, link.to))
		}
	}
	return err
}

// pythonPointers are the files by which a virtual environment finds itself and a project that is installed as editable.
var pythonPointers = regexp.MustCompile(`^__editable__.*\.py$|\.(pth|egg-link)$`)

func isPythonPointer(path string) bool {
	folder := filepath.Dir(path)
	switch filepath.Base(folder) {
	case "site-packages":
		return pythonPointers.MatchString(filepath.Base(path))
	case "bin":
		return isVirtualEnvironment(filepath.Dir(folder)) && isText(path)
	}
	return false
}

func (c *copier) copyFile(from, to string) error {
	in, err := os.Open(from)
	if err != nil {
		return nil // it is gone, or the command could not read it either
	}
	defer in.Close()
	info, err := in.Stat()
	if err != nil {
		return err
	}
	out, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, info.Mode().Perm())
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	if isPythonPointer(from) {
		text, _ := io.ReadAll(in) // what is cut short fails in Python, with its name
		_, err = out.WriteString(c.Retarget(string(text)))
	} else {
		_, err = io.CopyN(out, in, info.Size()) // which reflinks where Linux can
	}
	if errors.Is(err, io.EOF) {
		err = nil // it has shrunk meanwhile, as a log may
	}
	if err := errors.Join(err, out.Close(), os.Chtimes(to, time.Time{}, info.ModTime())); err != nil {
		return err
	}
	if hasWholePages(info.Size()) && sqlite.HasLog(from) {
		return c.copyFile(from+"-wal", to+"-wal")
	}
	return nil
}
