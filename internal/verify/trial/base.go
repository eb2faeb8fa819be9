package trial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

// ReadBase reads the plan's directory at git's merge base of HEAD and ref.
func ReadBase(ctx context.Context, plan *migrator.Plan, ref string) (*Base, error) {
	repo := git{ctx: ctx, dir: plan.Options.Dir}
	if plan.Steps != nil {
		repo.dir = cmp.Or(repo.dir, plan.Options.ExecDir)
	}
	commit, err := repo.run("", "merge-base", "--end-of-options", "HEAD", ref)
	if err != nil {
		return nil, repo.explain(ref, err)
	}
	if plan.Steps != nil {
		return readCode(ctx, plan.Steps, ref, strings.TrimSpace(commit))
	}
	base := &Base{Ref: ref}
	if base.Files, err = repo.files(strings.TrimSpace(commit)); err != nil {
		return nil, fault.New("--base %s: %v", ref, err).Fix("fetch that commit whole")
	}
	if base.Migrations, err = plan.ReadLike(base.Files); err != nil {
		e := *fault.From(err)
		e.Message = "at --base " + ref + ": " + e.Message
		return nil, e.Fix("the directory cannot be read as it was there; use --since with the last shipped version")
	}
	return base, nil
}

type git struct {
	ctx context.Context
	dir string
}

func (g git) run(input string, args ...string) (string, error) {
	cmd := exec.CommandContext(g.ctx, "git", args...)
	cmd.Dir = g.dir
	cmd.Stdin = strings.NewReader(input)
	output, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		first, _, _ := strings.Cut(string(exit.Stderr), "\n")
		err = errors.New(strings.TrimPrefix(first, "fatal: "))
	}
	return string(output), err
}

func (g git) explain(ref string, cause error) error {
	shallow, err := g.run("", "rev-parse", "--is-shallow-repository")
	switch _, silent := errors.AsType[*exec.ExitError](cause); {
	case err != nil:
		return fault.Usage("--base %s: %v", ref, err).Fix("run it in a git repository, with git installed; or use --since")
	case strings.TrimSpace(shallow) == "true":
		return fault.Usage("--base %s: this clone is shallow, and lacks the commit where the branch began", ref).
			Fix("run `git fetch --unshallow`, or give actions/checkout `fetch-depth: 0`")
	case silent:
		return fault.Usage("--base %s has no commit in common with HEAD", ref).Fix("give the branch that this one will be merged into")
	}
	return fault.Usage("--base %s: %v", ref, cause).Fix("give a branch that this clone has, such as origin/main")
}

// files returns the directory's files at a commit. A symbolic link is taken to lead where it does now.
func (g git) files(commit string) (fs.FS, error) {
	listing, err := g.run("", "ls-tree", "-r", "-z", commit)
	if err != nil {
		return nil, err
	}
	files := fstest.MapFS{}
	var names, blobs []string
	for entry := range strings.SplitSeq(listing, "\x00") {
		meta, name, _ := strings.Cut(entry, "\t")
		switch fields := strings.Fields(meta); {
		case len(fields) < 3 || fields[1] != "blob":
		case fields[0] == "120000":
			if data, err := os.ReadFile(filepath.Join(g.dir, name)); err == nil {
				files[name] = &fstest.MapFile{Data: data}
			}
		default:
			names = append(names, name)
			blobs = append(blobs, fields[2]+"\n")
		}
	}
	contents, err := g.run(strings.Join(blobs, ""), "cat-file", "--batch=%(objectsize)")
	if err != nil {
		return nil, err
	}
	for _, name := range names {
		header, rest, _ := strings.Cut(contents, "\n")
		size, err := strconv.Atoi(header)
		if err != nil || size >= len(rest) {
			return nil, fmt.Errorf("git lacks %s", name)
		}
		files[name] = &fstest.MapFile{Data: []byte(rest[:size])}
		contents = rest[size+1:]
	}
	return files, nil
}

// Identity is the same for two migrations that their tool takes for one.
func Identity(m *layout.Migration) string {
	if m.ID == nil || m.Repeats {
		return m.Name
	}
	return fmt.Sprint(m.ID)
}

// Shipped returns the base's own version of a migration, or nil.
func (b *Base) Shipped(m *layout.Migration) *layout.Migration {
	if b.byIdentity == nil {
		b.byIdentity = map[string]*layout.Migration{}
		for _, old := range b.Migrations {
			b.byIdentity[Identity(old)] = old
		}
	}
	return b.byIdentity[Identity(m)]
}
