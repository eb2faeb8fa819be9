package layout

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// markerWords may stand beside a direction in a comment that does nothing but mark it.
var markerWords = strings.Fields("goose migrate migration migrations section script sql notransaction transaction false")

// marker is a comment that says which direction follows.
type marker struct {
	line, offset int
	text         string
	isDown       bool
	// isSure is false for a word such as undo, which may describe the next statement of an up.
	isSure bool
	// isWordy is true of one such as "-- Down: drop the tags", which may as well describe a column.
	isWordy bool
}

// readMarker takes a line such as "-- Down", "--migrate: down" or "-- +gose Dwon".
func readMarker(line string) (m marker, ok bool) {
	const longest = 70
	line = strings.TrimSpace(line)
	if len(line) > longest || !strings.HasPrefix(line, "--") && !strings.HasPrefix(line, "/*") {
		return m, false
	}
	m.text = line
	if strings.Contains(line, "create above / drop below") || strings.Contains(line, "//@UNDO") { // of tern and MyBatis
		m.isDown = true
		m.isSure = true
		return m, true
	}
	words := wordsOf(line)
	others := slices.DeleteFunc(slices.Clone(words), func(word string) bool {
		return slices.Contains(markerWords, word) || sqltext.IsTypo(word, "goose") || sqltext.IsTypo(word, "migrate")
	})
	if len(others) != 1 {
		m.isDown = isLabelled(line, "down")
		m.isWordy = true
		return m, m.isDown || isLabelled(line, "up")
	}
	namesTool := len(words) > 1
	word := others[0]
	m.isSure = word == "down" || word == "downs" || namesTool && (word == "don" || word == "dow" || sqltext.IsTypo(word, "down"))
	m.isDown = m.isSure || isDownWord(word)
	return m, m.isDown || slices.Contains(upWords, word)
}

// isLabelled is true of a comment in which a description follows the word. One with a semicolon quotes SQL.
func isLabelled(line, word string) bool {
	rest, ok := strings.CutPrefix(strings.ToLower(strings.TrimLeft(line, "- \t")), word)
	isParted := strings.HasPrefix(rest, ":") || strings.HasPrefix(rest, " (") || strings.HasPrefix(rest, " - ")
	return ok && isParted && !strings.Contains(rest, ";")
}

// markers leaves out a down that only heads a comment on how to undo the file by hand.
func (f *file) markers() (found []marker) {
	var last sqltext.Token // of the code
	sawUp := false
	line := 1
	for t := range sqltext.Scan(f.text) {
		if t.Kind > sqltext.Comment {
			last = t
		}
		if m, ok := readMarker(t.Text); ok && t.Kind == sqltext.Comment && startsLine(f.text, t.Offset) {
			m.line, m.offset = line, t.Offset
			m.isSure = m.isSure || m.isWordy && sawUp
			after := f.text[t.End():]
			counts := !m.isDown || !headsCommentedSQL(after) && (sawUp || last.Text != "" || hasUpMarker(after))
			if counts && (!m.isWordy || m.isDown && last.Is(";")) {
				found = append(found, m)
			}
			sawUp = sawUp || !m.isDown
		}
		line += strings.Count(t.Text, "\n")
	}
	return found
}

func startsLine(text string, offset int) bool {
	before := strings.TrimRight(text[:offset], " \t")
	return before == "" || strings.HasSuffix(before, "\n")
}

func headsCommentedSQL(after string) bool {
	next, isComment := strings.CutPrefix(strings.TrimSpace(after), "--")
	next, _, _ = strings.Cut(next, "\n")
	return isComment && strings.Contains(next, ";") && sqltext.Head(next, 1).At(0).Is("DROP", "ALTER", "DELETE", "UPDATE")
}

func hasUpMarker(text string) bool {
	return anyLine(text, "", func(line string) bool { m, ok := readMarker(line); return ok && !m.isDown && !m.isWordy })
}

// hasDownBefore is a quick look at the lines, which spares most files their tokens.
func (f *file) hasDownBefore(end int) bool {
	for n, line := range numbered(f.text) {
		if n >= end {
			break
		}
		if m, ok := readMarker(line); ok && m.isDown {
			return true
		}
	}
	return false
}

// cutDown gives a plain file's sections to their directions. down is nil if it has none.
func (f *file) cutDown() (up, down *Script) {
	if !f.hasDownBefore(len(f.text)) {
		return f.whole(false), nil
	}
	var ups, downs Block
	into, start := &ups, marker{line: 1}
	for _, m := range f.markers() {
		if m.isDown && !m.isSure {
			continue
		}
		into.chunks = append(into.chunks, chunk{sql: f.text[start.offset:m.offset], line: start.line})
		start = m
		into = &ups
		if m.isDown {
			into = &downs
		}
	}
	into.chunks = append(into.chunks, chunk{sql: f.text[start.offset:], line: start.line})
	if len(downs.chunks) == 0 {
		return f.whole(false), nil
	}
	return f.script(ups), f.script(downs)
}
