package snapshot

import (
	"os"
	"path/filepath"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// maxSources keeps a stamp below the size at which every release takes it for a stranger's file.
const maxSources = 100

func (o Options) inputsOf(template string) inputs {
	in := inputs{Sources: relativeTo(template, o.Sources)}
	if here := relativeTo(template, []migrator.Source{{Path: ".", SHA256: o.Settings}}); o.Settings != "" && here != nil {
		in.Settings = here[0]
	}
	return in
}

// relativeTo names the sources from a template's folder, so that they hold in another checkout.
func relativeTo(template string, sources []migrator.Source) (relative []migrator.Source) {
	if len(sources) == 0 {
		return nil
	}
	folder := project.RealPath(filepath.Dir(template))
	for _, source := range sources[:min(len(sources), maxSources)] {
		if path, err := filepath.Rel(folder, project.RealPath(source.Path)); err == nil {
			source.Path = filepath.ToSlash(path)
			relative = append(relative, source)
		}
	}
	return relative
}

// Stale returns a warning if a template was written to, or its sources or settings have changed since its build.
// It only reads files. What is not there counts as unchanged, so settingsAt returns "" for a folder without settings.
func Stale(path string, settingsAt func(folder string) string) *fault.Error {
	t := &template{name: path, path: sqlite.Resolve(path)}
	t.stamp = readStamp(t.stampPath())
	if t.stamp.SHA256 == "" {
		return nil
	}
	changed := t.changedInput(settingsAt)
	if changed == "" && !t.mayBeWritten() {
		return nil
	}
	switch err := t.read(); {
	case err != nil || t.sum == "":
		return nil // whoever copies it says what is wrong
	case !t.isOurs():
		return fault.At(path, 0, "this template has been written to since its build").
			Fix("run `sqlsnap build --force` to make it again, and give tests a clone; if the change is meant, remove %s.stamp", path)
	case changed != "":
		return fault.At(path, 0, "this template was built before a change to %s", changed).Fix("run `sqlsnap build` again, with the arguments that made this template")
	}
	return nil
}

// changedInput names one, or returns "".
func (t *template) changedInput(settingsAt func(folder string) string) string {
	folder := project.RealPath(filepath.Dir(t.path))
	place := func(s migrator.Source) string { return filepath.Join(folder, filepath.FromSlash(s.Path)) }
	for _, source := range t.stamp.Sources {
		if now := layout.Fingerprint(place(source), source.EveryFile); now != "" && now != source.SHA256 {
			return project.Relative(place(source))
		}
	}
	if then := t.stamp.Settings; then.SHA256 != "" {
		if now := settingsAt(place(then)); now != "" && now != then.SHA256 {
			return "the settings in " + project.ConfigName
		}
	}
	return ""
}

// mayBeWritten spares the usual case a hash of the whole file. A build writes the stamp after the template.
func (t *template) mayBeWritten() bool {
	file, fileErr := os.Stat(t.path)
	stamp, stampErr := os.Stat(t.stampPath())
	if fileErr != nil || stampErr != nil {
		return false
	}
	isRecounted := t.stamp.Changes != 0 && t.stamp.Changes != changesOf(t.path)
	return isRecounted || file.ModTime().After(stamp.ModTime()) || sqlite.HasLog(t.path)
}

// changesOf is 0 for a file that is no database.
func changesOf(path string) uint32 {
	file, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer file.Close()
	header, _ := sqlite.ReadHeader(file)
	return header.Changes()
}

// IsTemplate reports whether a build has left its stamp beside the file.
func IsTemplate(path string) bool { return readStamp(sqlite.Resolve(path)+".stamp").SHA256 != "" }
