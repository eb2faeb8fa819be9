package trial

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// ReadBase reads the plan's directory at git's merge base of HEAD and ref.
func ReadBase(ctx context.Context, plan *migrator.Plan, ref string) (*Base, error) {
	folder := plan.Options.Dir
	if plan.Steps != nil {
		folder = cmp.Or(folder, plan.Options.ExecDir)
	}
	commit, err := workspace.MergeBase(ctx, folder, ref)
	if err != nil {
		return nil, err
	}
	if plan.Steps != nil {
		return readCode(ctx, plan.Steps, ref, commit)
	}
	base := &Base{Ref: ref}
	if base.Files, err = filesAt(ctx, folder, commit); err != nil {
		return nil, fault.New("--base %s: %v", ref, err).Fix("fetch that commit whole")
	}
	if base.Migrations, err = plan.ReadLike(base.Files); err != nil {
		e := *fault.From(err)
		e.Message = "at --base " + ref + ": " + e.Message
		return nil, e.Fix("the directory cannot be read as it was there; use --since with the last shipped version")
	}
	return base, nil
}

// filesAt returns a folder's files at a commit. A symbolic link is taken to lead where it does now.
func filesAt(ctx context.Context, folder, commit string) (fs.FS, error) {
	git := workspace.Git{Folder: folder}
	listing, err := git.Run(ctx, "", "ls-tree", "-r", "-z", commit)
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
			if data, err := os.ReadFile(filepath.Join(folder, name)); err == nil {
				files[name] = &fstest.MapFile{Data: data}
			}
		default:
			names = append(names, name)
			blobs = append(blobs, fields[2]+"\n")
		}
	}
	contents, err := git.Run(ctx, strings.Join(blobs, ""), "cat-file", "--batch=%(objectsize)")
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
