package snapshot

import (
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// maxSources keeps a stamp below the size at which every release takes it for a stranger's file.
const maxSources = 100

// relativeTo names the sources from a template's folder, so that they hold in another checkout.
func relativeTo(template string, sources []migrator.Source) (relative []migrator.Source) {
	if len(sources) == 0 {
		return nil
	}
	folder := realPath(filepath.Dir(template))
	for _, source := range sources[:min(len(sources), maxSources)] {
		if path, err := filepath.Rel(folder, realPath(source.Path)); err == nil {
			source.Path = filepath.ToSlash(path)
			relative = append(relative, source)
		}
	}
	return relative
}

// realPath follows links as far as the path exists, since the system takes ".." from where a link leads.
func realPath(path string) string {
	path, _ = filepath.Abs(path) // without a current directory, Rel fails
	if resolved, err := filepath.EvalSymlinks(path); err == nil {
		return resolved
	}
	if parent := filepath.Dir(path); parent != path {
		return filepath.Join(realPath(parent), filepath.Base(path))
	}
	return path
}

// Stale returns a warning if a template's migrations or seeds have changed since
// its build. It only reads files. Sources that are not there count as unchanged.
func Stale(path string) *fault.Error {
	t := &template{name: path, path: sqlite.Resolve(path)}
	for _, source := range readStamp(t.stampPath()).Sources {
		at := filepath.Join(realPath(filepath.Dir(t.path)), filepath.FromSlash(source.Path))
		if now := layout.Fingerprint(at, source.EveryFile); now == "" || now == source.SHA256 {
			continue
		}
		if t.read() != nil || t.sum != t.stamp.SHA256 {
			return nil // the stamp is another file's
		}
		return fault.At(path, 0, "this template was built before a change to %s", project.Relative(at)).Fix("run `sqlsnap build` again, with the arguments that made this template")
	}
	return nil
}

// IsTemplate reports whether a build has left its stamp beside the file.
func IsTemplate(path string) bool { return readStamp(sqlite.Resolve(path)+".stamp").SHA256 != "" }
