package layout

import (
	"os"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Seed is a script that runs after the migrations.
type Seed struct {
	Input
	Script *Script
}

// Seeds reads the seeds at a path.
func Seeds(path string) ([]Seed, error) {
	files, err := readSeeds(path)
	if err != nil {
		return nil, err
	}
	var seeds []Seed
	for _, f := range files {
		if f.err != nil {
			return nil, f.err
		}
		seeds = append(seeds, Seed{Input: f.input(), Script: seedScript(f)})
	}
	return seeds, nil
}

// readSeeds reads a file, or all .sql files below a folder in natural order.
func readSeeds(path string) ([]*file, error) {
	if info, err := os.Stat(path); err != nil || !info.IsDir() {
		return []*file{readFile(disk{}, path, path)}, nil
	}
	d, err := openFolder(&Options{Dir: path}, maxDepth)
	if err != nil {
		return nil, err
	}
	var files []*file
	for _, name := range slices.SortedStableFunc(slices.Values(d.files), Natural) {
		if IsSQL(name) && !isDown(name) {
			files = append(files, d.read(name))
		}
	}
	if len(files) == 0 {
		return nil, fault.At(path, 0, "no .sql files in this folder").Fix("give a .sql file or a folder of them")
	}
	return files, nil
}

// seedScript takes only the up section of a seed that is written as a migration.
func seedScript(f *file) *Script {
	for _, name := range Names() {
		if l := layouts[name]; l.sections != nil && l.annotated(f.text) {
			up, _ := l.sections(f)
			return up
		}
	}
	return f.whole(!managesItself(f.text))
}

// managesItself reports whether one transaction around the text, which makes
// a long seed many times faster, would change its meaning.
func managesItself(text string) bool {
	starts := true
	for t := range sqltext.Code(text) {
		if starts && t.Is("BEGIN", "COMMIT", "ROLLBACK", "SAVEPOINT", "PRAGMA", "VACUUM", "ATTACH") {
			return true
		}
		starts = t.Is(";")
	}
	return false
}
