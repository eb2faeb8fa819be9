package trial

import (
	"context"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing/fstest"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/python"
)

// readCode finds the base's text of each migration that is code. Their order is today's, since only the tool could tell another.
func readCode(ctx context.Context, steps *python.Steps, ref, commit string) (*Base, error) {
	texts, err := pythonFilesAt(ctx, steps.Migrations, commit)
	if err != nil {
		return nil, fault.New("--base %s: %v", ref, err).Fix("fetch that commit whole")
	}
	vanished := slices.DeleteFunc(slices.Sorted(maps.Keys(texts)), func(file string) bool {
		_, err := os.Stat(file)
		return err == nil
	})
	base := &Base{Ref: ref, Files: fstest.MapFS{}}
	for _, m := range steps.Migrations {
		text, existed := texts[m.Up.File]
		candidates := vanished // it may have been renamed
		if existed {
			candidates = []string{m.Up.File}
		}
		same, err := sameCode(steps, m, candidates, texts)
		switch {
		case err != nil:
			return nil, err
		case same != "" || python.IsInstalled(m.Up.File):
			base.Migrations = append(base.Migrations, m)
			vanished = slices.DeleteFunc(vanished, func(file string) bool { return file == same })
		case existed:
			base.Migrations = append(base.Migrations, layout.FromCode(m.Name, m.Up.File, text))
		}
	}
	for _, file := range vanished {
		removed := layout.FromCode(filepath.Base(file), file, texts[file])
		removed.Up.Err = fault.At(file, 0, "the tool no longer knows it")
		base.Migrations = append(base.Migrations, removed)
	}
	return base, nil
}

// sameCode returns the first of the base's files that does what m does, or "".
func sameCode(steps *python.Steps, m *layout.Migration, files []string, texts map[string]string) (string, error) {
	for _, file := range files {
		if texts[file] == m.Up.Text {
			return file, nil
		}
		if same, err := steps.SameCode(texts[file], m.Up.Text); same || err != nil {
			return file, err
		}
	}
	return "", nil
}

// pythonFilesAt reads the folders of the project's own migrations at a commit.
func pythonFilesAt(ctx context.Context, migrations []*layout.Migration, commit string) (map[string]string, error) {
	texts := map[string]string{}
	done := map[string]bool{}
	for _, m := range migrations {
		folder := filepath.Dir(m.Up.File)
		if done[folder] || python.IsInstalled(m.Up.File) {
			continue
		}
		done[folder] = true
		files, err := filesAt(ctx, folder, commit)
		if err != nil {
			return nil, err
		}
		names, _ := fs.Glob(files, "[^_]*.py") // the pattern is sound
		for _, name := range names {
			text, _ := fs.ReadFile(files, name) // they lie in memory
			texts[filepath.Join(folder, name)] = string(text)
		}
	}
	return texts, nil
}
