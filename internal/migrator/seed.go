package migrator

import (
	"context"
	"os"
	"path/filepath"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func (p *Plan) loadSeeds(key *key) error {
	for _, path := range p.Options.Seeds {
		files, err := readSeeds(path)
		if err != nil {
			return err
		}
		for _, f := range files {
			if f.err != nil {
				return f.err
			}
			script := seedScript(f)
			key.add(filepath.Base(f.path), f.raw)
			key.addScript(script)
			p.seeds, p.Inputs = append(p.seeds, script), append(p.Inputs, f.path)
		}
	}
	return nil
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
	for _, name := range slices.SortedStableFunc(slices.Values(d.files), natural) {
		if isSQL(name) && !isDown(name) {
			files = append(files, d.read(name))
		}
	}
	if len(files) == 0 {
		return nil, fault.At(path, 0, "no .sql files to seed from").Fix("give a .sql file or a folder of them")
	}
	return files, nil
}

func (p *Plan) isSeed(path string) bool {
	return slices.ContainsFunc(p.seeds, func(s *Script) bool { return SameFile(s.File, path) })
}

// SameFile reports whether two paths lead to one file, or would once it is written.
func SameFile(a, b string) bool {
	x, errA := os.Stat(a)
	y, errB := os.Stat(b)
	if errA == nil || errB == nil {
		return errA == nil && errB == nil && os.SameFile(x, y)
	}
	a, b = sqlite.Resolve(a), sqlite.Resolve(b)
	return a == b || filepath.Base(a) == filepath.Base(b) && SameFile(filepath.Dir(a), filepath.Dir(b))
}

// seedScript takes only the up section of a seed that is written as a migration.
func seedScript(f *file) *Script {
	for _, name := range Layouts() {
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

func (p *Plan) seed(ctx context.Context, conn *sqlite.Conn) error {
	e := &Engine{Plan: &Plan{Layout: layouts["plain"]}, Conn: conn}
	for _, script := range p.seeds {
		if err := e.Run(ctx, script); err != nil {
			return err
		}
	}
	return nil
}
