package layout

import (
	"path"
	"slices"
	"strings"
	"unicode"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// The words by which names and comments tell the directions apart.
var (
	upWords   = strings.Fields("up ups do apply upgrade forward deploy")
	downWords = strings.Fields("down downs undo rollback revert reverse downgrade")
)

func wordsOf(text string) []string {
	return strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) })
}

// stemsOf returns a file's name as words, once without each that the list has. 1_x.up.sql and 1_x-down.sql share one.
func stemsOf(name string, without []string) (stems []string) {
	words := wordsOf(strings.TrimSuffix(path.Base(name), path.Ext(name)))
	for i, word := range words {
		if slices.Contains(without, word) {
			stems = append(stems, stemIn(name, slices.Concat(words[:i], words[i+1:])...))
		}
	}
	return stems
}

func stemIn(name string, words ...string) string {
	return path.Dir(name) + "/" + strings.Join(words, " ")
}

func isDownWord(word string) bool { return slices.Contains(downWords, word) }

// isDown is true of a name that is a down's even without its up.
func isDown(name string) bool {
	base := strings.ToLower(strings.TrimSuffix(path.Base(name), path.Ext(name)))
	rest, endsSo := strings.CutSuffix(base, "down")
	action := strings.TrimPrefix(base, digits(base)) + "." // postgrator's, whatever description follows
	if strings.HasPrefix(action, ".do.") {
		return false
	}
	return IsSQL(name) && (strings.HasPrefix(action, ".undo.") || endsSo && (rest == "" || strings.ContainsAny(rest[len(rest)-1:], "._-")))
}

// pairDowns returns the down of each up that has one. A word such as undo makes a file a down only beside its up.
func pairDowns(names []string) map[string]string {
	ups := map[string]string{} // by each stem that its down may have
	for _, name := range slices.DeleteFunc(slices.Clone(names), isDown) {
		base := strings.TrimSuffix(path.Base(name), path.Ext(name))
		stems := append(stemsOf(name, upWords), stemIn(name, wordsOf(base)...))
		if kind, version, _ := flywayName(name); kind == 'V' {
			stems = append(stems, stemIn(name, "V", version))
		} else if number := digits(base); number != "" && stemsOf(name, downWords) == nil {
			stems = append(stems, stemIn(name, number)) // for 3_down.sql beside 3_add_tags.sql
		}
		for _, stem := range stems {
			ups[stem] = name
		}
	}
	downs := map[string]string{}
	for _, name := range names {
		stems := stemsOf(name, downWords)
		if kind, version, _ := flywayName(name); kind == 'U' {
			stems = append(stems, stemIn(name, "V", version))
		}
		for _, stem := range stems {
			if up := ups[stem]; up != "" && up != name {
				downs[up] = name
			}
		}
	}
	return downs
}

// warnOfDownsInUps is for every layout: where the tool itself would run a down on the way up, so does sqlsnap.
func (d *folder) warnOfDownsInUps(l *Layout, migrations []*Migration) {
	files := map[string]*file{}
	for _, f := range d.used {
		files[f.path] = f
	}
	var names []string
	for _, m := range migrations {
		if f := files[m.Up.File]; f != nil && m.Up.Err == nil {
			names = append(names, f.name)
			d.warnOfSection(l, f, m.Up)
		}
	}
	for _, name := range names {
		if !mayBeDown(name) {
			continue
		}
		number := digits(name)
		sharesNumber := func(other string) bool { return other != name && number != "" && digits(other) == number }
		saysDown := stemsOf(name, downWords) != nil && path.Dir(name) == "."
		if _, direction := splitUpDown(name); direction != "up" && saysDown && (isDown(name) || slices.ContainsFunc(names, sharesNumber)) {
			d.warn(fault.At(d.pathOf(name), 0, "is named like a down, but the %s layout runs it as an up", l.Name).
				Fix("if it is a down, move it out of the directory; otherwise rename it, unless it has shipped"))
		}
	}
}

// mayBeDown is a quick look, which spares most names their words.
func mayBeDown(name string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc(downWords, func(word string) bool { return strings.Contains(name, word) })
}

func (d *folder) warnOfSection(l *Layout, f *file, up *Script) {
	if !f.hasDownBefore(up.lastLine()) {
		return
	}
	markers := append(f.markers(), marker{line: len(f.text) + 1})
	for i, m := range markers[:len(markers)-1] {
		for st := range up.Statements() {
			if m.isDown && st.Line > m.line && st.Line < markers[i+1].line {
				d.warn(fault.At(f.path, m.line, "what follows `%s` looks like a down, but the %s layout runs it as part of the up", m.text, l.Name).
					Fix("if it is a down, %s; otherwise reword the comment", l.downHint()))
				return
			}
		}
	}
}

func (l *Layout) downHint() string {
	if l.downMarker == "" {
		return "take it out of this file"
	}
	return "write exactly `" + l.downMarker + "`"
}
