package layout

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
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

// isSureDown is true unless only a word such as undo speaks for it, as in reverse_dns.sql beside dns.sql.
func (d *folder) isSureDown(down, up string) bool {
	isDotted := slices.ContainsFunc(strings.Split(strings.ToLower(path.Base(down)), ".")[1:], isDownWord)
	return isDown(down) || IsRefinery(down) || isDotted || undoesAny(d.peek(down).text, d.peek(up).text)
}

// warnOfDownsInUps is for every layout: where the tool itself would run a down on the way up, so does sqlsnap.
func (d *folder) warnOfDownsInUps(l *Layout, migrations []*Migration) {
	byPath := map[string]*file{}
	for _, f := range d.used {
		byPath[f.path] = f
	}
	var ups []*file
	for _, m := range migrations {
		f := byPath[m.Up.File]
		if f == nil || m.Up.Err != nil {
			continue
		}
		ups = append(ups, f)
		if marker, found := f.downIn(m.Up); found {
			d.warn(fault.At(f.path, marker.line, "what follows `%s` looks like a down, but the %s layout runs it as part of the up", marker.text, l.Name).
				Fix("if it is a down, %s; otherwise reword the comment", l.downHint()))
		}
	}
	for _, f := range ups {
		if mentionsDownWord(path.Base(f.name)) && slices.ContainsFunc(ups, func(up *file) bool { return looksLikeDownOf(f, up) }) {
			d.warn(fault.At(f.path, 0, "is named like a down, but the %s layout runs it as an up", l.Name).
				Fix("if it is a down, move it out of the directory; otherwise rename it, unless it has shipped"))
		}
	}
}

// looksLikeDownOf spares a later migration with a number of its own, which may undo another on purpose.
func looksLikeDownOf(down, up *file) bool {
	number := digits(unprefixed(path.Base(down.name)))
	if down == up || path.Dir(down.name) != path.Dir(up.name) || number != "" && number != digits(unprefixed(path.Base(up.name))) {
		return false
	}
	isTwin := number != "" && pairDowns([]string{up.name, down.name})[up.name] == down.name
	return isTwin || undoesAny(down.text, up.text)
}

var downMention = sync.OnceValue(func() *regexp.Regexp {
	words := strings.Join(downWords, "|") + "|teardown|roll back|backwards?"
	return regexp.MustCompile(`(?:(?:^|[^A-Za-z])(?i:` + words + `)|[a-z](?:Down|Undo|Rollback))(?:$|[^a-z])`)
})

// mentionsDownWord finds one in 1_tagsDown.sql too, but none in download or markdown.
func mentionsDownWord(text string) bool {
	lower := strings.ToLower(text)
	has := func(word string) bool { return strings.Contains(lower, word) }
	return (slices.ContainsFunc(downWords, has) || has("back")) && downMention().MatchString(text) // which is slow to compile
}

func (l *Layout) downHint() string {
	if l.downMarker == "" {
		return "take it out of this file"
	}
	return "write exactly `" + l.downMarker + "`"
}
