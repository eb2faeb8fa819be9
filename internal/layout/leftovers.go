package layout

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// leftovers warns of skipped files, and of encodings that the tool may refuse.
func (d *folder) leftovers(l *Layout) (warnings []*fault.Error) {
	var code []string
	var groups []string // a file of the directory itself is a group of one
	skipped := map[string][]string{}
	for _, name := range d.files {
		switch f := d.used[name]; {
		case f != nil && (f.oddity != "" || f.hasBOM && l.sections != nil):
			warnings = append(warnings, fault.At(f.path, 0, "%s, which your migration tool may refuse", cmp.Or(f.oddity, "starts with a byte-order mark")).
				Fix("save it as UTF-8 without a byte-order mark"))
		case f != nil, slices.Contains(d.beside, name):
		case IsSQL(name) && !d.isSeed(name):
			group, _, _ := strings.Cut(name, "/")
			groups = append(groups, group)
			skipped[group] = append(skipped[group], name)
		case isNumberedCode(l, name):
			code = append(code, name)
		}
	}
	for _, group := range slices.Compact(groups) {
		warnings = append(warnings, d.skippedSQL(l, group, skipped[group]))
	}
	if len(code) > 0 {
		e := fault.At(d.pathOf(code[0]), 0, "skipped: it is numbered like a migration, but is code; the directory has %s", fault.Count(len(code), "such file"))
		warnings = append(warnings, e.Fix("if your runner runs it, the template lacks what it does: give that runner as --exec"))
	}
	return warnings
}

func (d *folder) skippedSQL(l *Layout, group string, names []string) *fault.Error {
	switch name := names[0]; {
	case len(names) > 1:
		return fault.At(d.pathOf(group), 0, "skipped: the %s layout does not take %d files in this folder for migrations, such as %s", l.Name, len(names), name).
			Fix("if they are no longer run, move the folder out of the directory; otherwise %s", l.naming)
	case l.sections == nil && l.Name != "d1" && isDown(name):
		return fault.At(d.pathOf(name), 0, "skipped: a down without its up").Fix("restore the up, give both the same version, or remove this file; if it is an up, rename it")
	}
	return fault.At(d.pathOf(names[0]), 0, "skipped: the %s layout does not take it for a migration", l.Name).Fix("%s; or move the file out of the directory", l.naming)
}

// isNumberedCode leaves Go files to goose, which knows them.
func isNumberedCode(l *Layout, name string) bool {
	if folder := path.Dir(name); folder != "." && !IsVersion(folder) || l.Name == "goose" && path.Ext(name) == ".go" {
		return false
	}
	return IsCode(name) && startsWithDigit(strings.TrimLeft(path.Base(name), "Vvm_"))
}
