package workspace

import (
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Stage is where one version of an application runs: its code, and a site for what it writes elsewhere.
type Stage struct {
	Copy     *Copy
	Site     *Site
	Pristine Files // of the copy, before the command first ran
}

// Place is where a file lies, on any stage.
type Place struct {
	InCopy bool   // or else in the site
	Path   string // from that root
}

// State is what an application has written, kept apart so that any version can start from it.
type State struct {
	Place    Place
	Database string           // the file that belongs at Place; empty for none
	others   map[Place]string // such as a key or a configuration that the first start has made
}

// Path returns the file at a place.
func (s Stage) Path(p Place) string {
	if p.InCopy {
		return filepath.Join(s.Copy.Root, p.Path)
	}
	return filepath.Join(s.Site.Root, p.Path)
}

// PlaceOf is the reverse of [Stage.Path].
func (s Stage) PlaceOf(path string) Place {
	if inSite, isInSite := strings.CutPrefix(path, s.Site.Root); isInSite {
		return Place{Path: inSite}
	}
	return Place{InCopy: true, Path: strings.TrimPrefix(path, s.Copy.Root)}
}

// Written returns the files of the site, and those of the copy that are new or changed.
func (s Stage) Written() []string {
	return append(Scan(s.Site.Root).Since(nil), Scan(s.Copy.Root).Since(s.Pristine)...)
}

// Load puts a state on a stage that has none.
func (s Stage) Load(state State) error {
	files := map[Place]string{}
	maps.Copy(files, state.others)
	maps.DeleteFunc(files, func(p Place, _ string) bool {
		_, isCode := s.Pristine[s.Path(p)]
		return isCode
	})
	if state.Database != "" {
		files[state.Place] = state.Database
	}
	for place, kept := range files {
		if err := duplicate(kept, s.Path(place)); err != nil {
			return err
		}
	}
	return s.Site.Furnish()
}

func duplicate(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	if err := os.RemoveAll(to); err != nil { // a database that git tracks
		return err
	}
	return new(copier).copyFile(from, to)
}

// Take moves the state into a folder, and so leaves the stage ready for another.
// It takes from the copy only if the database is, or was, there: otherwise several runs may share the copy.
func (s Stage) Take(place Place, usesCopy bool, folder string) (State, error) {
	state := State{Place: place, others: map[Place]string{}}
	database := s.Path(place)
	files := Scan(s.Site.Root).Since(nil)
	if usesCopy {
		files = append(files, s.dataBeside(database)...)
	}
	for _, path := range files {
		kept := filepath.Join(folder, strings.TrimPrefix(path, filepath.VolumeName(path)))
		if err := move(path, kept); err != nil {
			return state, err
		}
		switch {
		case path == database:
			state.Database = kept
		case !isSidecarOf(database, path):
			state.others[s.PlaceOf(path)] = kept
		}
	}
	return state, nil
}

// dataBeside returns the copy's new databases, and the new files in the folder of the main one.
// A program there is a product of the code, which must not pass from one version to another.
func (s Stage) dataBeside(database string) []string {
	return slices.DeleteFunc(Scan(s.Copy.Root).Since(s.Pristine), func(path string) bool {
		_, isCode := s.Pristine[path]
		info, err := os.Stat(path)
		isBeside := err == nil && filepath.Dir(path) == filepath.Dir(database) && info.Mode()&0o111 == 0
		isDatabase := slices.ContainsFunc(append([]string{""}, sqlite.Sidecars...), func(ending string) bool {
			return sqlite.IsDatabase(strings.TrimSuffix(path, ending))
		})
		return path != database && (isCode || !isBeside && !isDatabase)
	})
}

func isSidecarOf(database, path string) bool {
	return slices.Contains(sqlite.Sidecars, strings.TrimPrefix(path, database))
}

func move(from, to string) error {
	if err := os.MkdirAll(filepath.Dir(to), 0o777); err != nil {
		return err
	}
	return os.Rename(from, to)
}
