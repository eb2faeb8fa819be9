package workspace

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Copy is a project in a temporary folder.
type Copy struct {
	Root   string // the copy of the repository's top
	Folder string // where the command runs

	top      string
	mentions *regexp.Regexp // of top in a text
}

// Remove deletes the copy.
func (c *Copy) Remove() { removeAll(filepath.Dir(c.Root)) }

// Retarget makes the absolute paths into the project that a text has lead to the copy.
func (c *Copy) Retarget(text string) string {
	var done strings.Builder
	for { // the character that ends one path may begin the next, so that ReplaceAll would miss it
		at := c.mentions.FindStringSubmatchIndex(text)
		if at == nil {
			return done.String() + text
		}
		start, end := at[2], at[3]
		end += len(restOfPath.FindString(text[end:]))
		done.WriteString(text[:start] + c.Root + text[at[3]:end])
		text = text[end:]
	}
}

var restOfPath = regexp.MustCompile(`^[\w./-]*`)

// mentionsOf matches a folder's path where it is whole, also as the shell spells it through a link.
func mentionsOf(top string) *regexp.Regexp {
	spellings := regexp.QuoteMeta(top)
	here, _ := os.Getwd() // without one, there is no other spelling
	for ; here != filepath.Dir(here); here = filepath.Dir(here) {
		if project.RealPath(here) == top {
			spellings += "|" + regexp.QuoteMeta(here)
		}
	}
	return regexp.MustCompile(`(?:^|[^\w./~}-])/*(` + spellings + `)(?:[/\\\s"':;,&|)]|$)`)
}

// Copy copies the project as it was at a commit, or for "" as it is now. It can be called concurrently.
func (p Project) Copy(ctx context.Context, commit string) (*Copy, error) {
	top, hasGit := p.top(ctx)
	if !hasGit && IsTooWide(top) {
		return nil, fault.Usage("%s is no project, and holds too much to copy", top).Fix("run sqlsnap in the project's own folder")
	}
	temporary, err := newTemporary()
	if err != nil {
		return nil, err
	}
	root := filepath.Join(temporary, cmp.Or(strings.Trim(filepath.Base(top), `/\`), "project"))
	c := &Copy{Root: root, Folder: rebase(p.folder(), top, root), top: top, mentions: mentionsOf(top)}
	if err := p.fill(newCopier(ctx, c, p.RealDatabase()), commit, hasGit); err != nil {
		c.Remove()
		if ctx.Err() != nil {
			return nil, Stopped(ctx)
		}
		return nil, fault.New("cannot copy the project: %v", err).Fix("see that git has all of that commit, and that TMPDIR has room")
	}
	return c, nil
}

func (p Project) fill(c *copier, commit string, hasGit bool) error {
	if hasGit || commit != "" {
		if err := c.addRepository(c.top, commit); err != nil {
			return err
		}
	} else {
		c.add(c.top, c.Root, isPrivate)
	}
	for _, glob := range p.Carry {
		matches, err := doublestar.Glob(os.DirFS(c.top), filepath.ToSlash(rebase(from(p.folder(), glob), c.top, ".")))
		if err != nil {
			return fault.New("--carry %s: %v", glob, err)
		}
		for _, name := range matches {
			c.addInPlace(filepath.Join(c.top, name), nothing)
		}
	}
	for _, path := range p.Named() {
		if isWithin(c.top, path) && !exists(rebase(path, c.top, c.Root)) && p.isScript(c, path, commit) {
			c.addInPlace(path, isPrivate)
		}
	}
	c.makeFolder(c.Folder)
	return c.finish()
}

// isScript reports whether a path that the command names may come from today. What a build
// has made may not, since it would pass today's code off as the old.
func (p Project) isScript(c *copier, path, commit string) bool {
	info, err := os.Stat(path)
	if err != nil {
		return false
	}
	_, err = Git{Folder: c.top}.line(c.ctx, "check-ignore", "-q", path)
	isIgnored := err == nil
	if info.IsDir() { // as in `go run ./cmd/migrate`
		return !isIgnored && strings.Contains(p.Command, "./"+filepath.ToSlash(rebase(path, p.folder(), ".")))
	}
	return !isIgnored || commit == "" || exists(filepath.Dir(rebase(path, c.top, c.Root))) && isText(path)
}

func isText(path string) bool {
	text, err := os.ReadFile(path)
	return err == nil && !slices.Contains(text, 0)
}

// isPrivate holds for what a copy has only if git shows it or it is carried.
func isPrivate(path string) bool {
	name := filepath.Base(path)
	return name == ".env" || strings.HasPrefix(name, ".env.") && strings.HasSuffix(name, ".local") || sqlite.IsDatabase(path)
}

func nothing(string) bool { return false }

// addRepository adds the files of a repository or a submodule, and the dependencies that are installed in it.
func (c *copier) addRepository(folder, commit string) error {
	git := Git{Folder: folder}
	untracked, err := git.listFiles(c.ctx, "--others", "--exclude-standard")
	if err != nil {
		return err
	}
	if commit == "" {
		err = c.addWorkingTree(git, untracked)
	} else {
		err = c.checkOut(git, commit)
	}
	if err != nil {
		return err
	}
	ignored, err := git.listFiles(c.ctx, "--others", "--exclude-standard", "--ignored", "--directory")
	if commit != "" {
		ignored = append(ignored, slices.DeleteFunc(untracked, isVendored)...)
	}
	for _, name := range ignored {
		if path := filepath.Join(folder, name); isInDependency(folder, path) && !isPrivate(path) {
			c.addInPlace(path, nothing)
		}
	}
	return err
}

// isVendored holds for a new file of a folder that git may track, of which an old tree has its own.
func isVendored(name string) bool { return slices.Contains(strings.Split(name, "/"), "vendor") }

func (c *copier) addWorkingTree(git Git, untracked []string) error {
	tracked, err := git.listFiles(c.ctx)
	for i, name := range slices.Concat(tracked, untracked) {
		path := filepath.Join(git.Folder, name)
		switch info, statErr := os.Lstat(path); {
		case statErr != nil: // it was deleted
		case info.IsDir() && exists(filepath.Join(path, ".git")):
			err = cmp.Or(err, c.addRepository(path, ""))
		case path == c.database && i < len(tracked) && info.Mode().IsRegular():
			c.addFile(path, rebase(path, c.top, c.Root))
		case !info.IsDir():
			c.addInPlace(path, nothing)
		}
	}
	return err
}

// checkOut uses an index of its own. `git archive` would drop the files that are marked export-ignore.
func (c *copier) checkOut(git Git, commit string) error {
	const link, submodule = "120000", "160000"
	git.index = c.Root + ".index"
	root := rebase(git.Folder, c.top, c.Root)
	if _, err := git.line(c.ctx, "read-tree", "--end-of-options", commit); err != nil {
		return err
	}
	if _, err := git.line(c.ctx, "checkout-index", "--all", "--force", "--prefix="+filepath.ToSlash(root)+"/"); err != nil {
		return err
	}
	entries, err := git.listFiles(c.ctx, "--stage")
	for _, entry := range entries {
		meta, name, _ := strings.Cut(entry, "\t")
		fields := strings.Fields(meta)
		mode, object := fields[0], fields[1]
		path, copied := filepath.Join(git.Folder, name), filepath.Join(root, name)
		if mode == submodule && exists(filepath.Join(path, ".git")) {
			err = cmp.Or(err, c.addRepository(path, object))
		} else if mode == link {
			err = cmp.Or(err, c.relink(path, copied))
		}
	}
	return err
}
