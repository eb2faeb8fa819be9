package layout

import (
	"cmp"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func init() {
	register(&Layout{
		Name:       "plain",
		naming:     "put an up in the directory itself, or all of them in folders that are named for versions; name a down like 1_x.down.sql",
		downMarker: "-- Down",
		// refinery has Flyway's names, but not its history table.
		fits: func(d *folder) bool { return first(d.files, IsRefinery) != "" },
		load: loadPlain,
	})
}

// IsRefinery is true of V1__x.sql and U1__x.sql, which refinery runs in one order.
func IsRefinery(name string) bool {
	kind, _, _ := flywayName(name)
	return kind == 'V' || kind == 'U'
}

var versionFolder = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^[vV]?\d+([._-]\d+)*$`) })

// IsVersion is true of a folder's name such as 0.10 or v2.
func IsVersion(name string) bool { return versionFolder().MatchString(name) }

func loadPlain(d *folder) (ms []*Migration, _ error) {
	names := d.plainFiles()
	downs := pairDowns(names)
	maps.DeleteFunc(downs, func(up, down string) bool { return !d.isSureDown(down, up) })
	isPaired := map[string]bool{}
	for down := range maps.Values(downs) {
		isPaired[down] = true
	}
	names = slices.DeleteFunc(names, func(name string) bool { return isPaired[name] || isDown(name) })
	slices.SortStableFunc(names, func(a, b string) int {
		return cmp.Or(Natural(unprefixed(path.Dir(a)), unprefixed(path.Dir(b))), Natural(unprefixed(path.Base(a)), unprefixed(path.Base(b))))
	})
	mostAreNumbered := 2*len(slices.DeleteFunc(slices.Clone(names), hasDigit)) < len(names)
	for _, name := range names {
		f := d.read(name)
		if mostAreNumbered && !hasDigit(name) && isMaintenance(f.text) {
			d.warn(fault.At(f.path, 0, "skipped: it has no number and only cleans up, so it looks like a maintenance script").
				Fix("move it out of the directory; if it is a migration, give it a number"))
			continue
		}
		if isCheckpoint(f.text) {
			ms = nil
		}
		m := &Migration{Version: digits(strings.TrimLeft(name, "VUvu")), Name: name}
		if folder := path.Dir(name); folder != "." {
			m.Version = folder
		}
		m.Up, m.Down = f.cutDown()
		if down := downs[name]; down != "" {
			m.Down = d.read(down).whole(false)
		}
		ms = append(ms, m)
	}
	return ms, nil
}

func hasDigit(name string) bool { return strings.ContainsAny(name, "0123456789") }

// isMaintenance is true of SQL that removes or tidies something, and adds nothing.
func isMaintenance(text string) bool {
	added, _ := changesOf(text)
	return len(added) == 0 && slices.ContainsFunc(sqltext.Split(text, 1), func(st sqltext.Statement) bool {
		return sqltext.Head(st.SQL, 1).At(0).Is("DELETE", "UPDATE", "WITH", "DROP", "VACUUM", "ANALYZE", "REINDEX")
	})
}

// unprefixed drops the letter before the number of V1__x.sql, U2__x.sql or a folder v3.
func unprefixed(name string) string {
	if IsRefinery(name) || path.Ext(name) != ".sql" && IsVersion(name) {
		return strings.TrimLeft(name, "VUv")
	}
	return name
}

// plainFiles returns the directory's own files, or else those in its folders of versions.
func (d *folder) plainFiles() []string {
	var own, inVersions []string
	for _, name := range d.files {
		switch folder := path.Dir(name); {
		case !IsSQL(name) || d.isSeed(name):
		case folder == ".":
			own = append(own, name)
		case IsVersion(folder):
			inVersions = append(inVersions, name)
		}
	}
	isNumbered := func(name string) bool { return startsWithDigit(unprefixed(name)) }
	others := slices.DeleteFunc(slices.Clone(own), isCompleteSchema)
	if slices.ContainsFunc(own, isNumbered) || len(others) >= len(inVersions) {
		return own
	}
	d.beside = slices.DeleteFunc(own, func(name string) bool { return !isCompleteSchema(name) }) // the others get a warning
	if len(d.beside) > 0 {
		left := "versions (" + strings.Join(d.beside, ", ") + " left out)"
		d.notes = append(d.notes, Note{Name: "folders", Value: left, From: "the folders' names"})
	}
	return inVersions
}

// isCompleteSchema is true of the names that projects give the file for new installations.
func isCompleteSchema(name string) bool {
	names := strings.Fields("latest schema current full complete snapshot dump structure")
	return slices.ContainsFunc(wordsOf(name), func(word string) bool { return slices.Contains(names, word) })
}

// isCheckpoint is true of a file from which Atlas starts an empty database.
// Atlas reads only the comments at the top, and only if an empty line parts them from the first statement.
func isCheckpoint(text string) bool {
	says := false
	for line := range strings.Lines(text) {
		comment, isComment := strings.CutPrefix(line, "--")
		if !isComment {
			return says && strings.TrimLeft(line, " \t") == "\n"
		}
		says = says || slices.Contains(strings.Fields(comment), "atlas:checkpoint")
	}
	return says
}
