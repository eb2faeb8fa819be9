package layout

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// markerWords may stand beside a direction in a comment that does nothing but mark it.
var markerWords = strings.Fields("goose migrate migration migrations section script sql name notransaction transaction false")

// meaning is what a comment says of the statements that follow it.
type meaning int

const (
	saysNothing  meaning = iota
	mentionsDown         // in a sentence, which may describe a step of an up
	marksUndo            // a word such as rollback, and nothing else
	labelsDown           // such as "Down: drop the tags"
	marksDown
	marksUp
)

// marker is a comment between two statements that speaks of a direction.
type marker struct {
	meaning
	line, offset int
	text         string
}

// meaningOf takes a comment such as "-- Down", "--migrate: down" or "-- +gose Dwon".
func meaningOf(comment string) meaning {
	if strings.Contains(comment, "create above / drop below") || strings.Contains(comment, "//@UNDO") { // of tern and MyBatis
		return marksDown
	}
	words := wordsOf(comment)
	others := slices.DeleteFunc(slices.Clone(words), func(word string) bool {
		return slices.Contains(markerWords, word) || sqltext.IsTypo(word, "goose") || sqltext.IsTypo(word, "migrate")
	})
	word := strings.Join(others, " ")
	namesTool := len(words) > 1 && len(others) == 1
	switch {
	case word == "up" || word == "ups" || isLabelled(comment, "up"):
		return marksUp
	case word == "down" || word == "downs" || namesTool && (word == "don" || word == "dow" || sqltext.IsTypo(word, "down")):
		return marksDown
	case isLabelled(comment, "down"):
		return labelsDown
	case isDownWord(word):
		return marksUndo
	case mentionsDownWord(comment):
		return mentionsDown
	}
	return saysNothing
}

// isLabelled is true of a comment in which a description follows the word. One with a semicolon quotes SQL.
func isLabelled(comment, word string) bool {
	rest, ok := strings.CutPrefix(strings.ToLower(strings.TrimLeft(comment, "- \t")), word)
	rest = strings.TrimPrefix(rest, " migration")
	isParted := strings.HasPrefix(rest, ":") || strings.HasPrefix(rest, " (") || strings.HasPrefix(rest, " - ")
	return ok && isParted && !strings.Contains(rest, ";")
}

// mayHaveDownBefore is a quick look at the lines, which spares most files their tokens.
func (f *file) mayHaveDownBefore(end int) bool {
	for n, line := range numbered(f.text) {
		if n >= end {
			break
		}
		_, comment, isComment := strings.Cut(line, "--")
		if !isComment && strings.Contains(line, "*") {
			comment = line
		}
		if comment != "" && comment != " +goose Up" {
			if m := meaningOf(comment); m != saysNothing && m != marksUp {
				return true
			}
		}
	}
	return false
}

// markers returns the comments that speak of a direction, but for those inside a statement.
func (f *file) markers() (found []marker) {
	statements := sqltext.Split(f.text, 1)
	line, statementEnd := 1, 0
	for t := range sqltext.Scan(f.text) {
		switch {
		case t.Offset < statementEnd:
		case t.Kind == sqltext.Comment:
			m := meaningOf(t.Text)
			if !startsLine(f.text, t.Offset) { // it is about the statement before it
				m = trailing(m)
			}
			if m != saysNothing {
				head, _, _ := strings.Cut(t.Text, "\n")
				found = append(found, marker{meaning: m, line: line, offset: t.Offset, text: strings.TrimSpace(head)})
			}
		case t.Kind != sqltext.Space && !t.Is(";"):
			statementEnd = t.Offset + len(statements[0].SQL)
			statements = statements[1:]
		}
		line += strings.Count(t.Text, "\n")
	}
	return found
}

func startsLine(text string, offset int) bool {
	before := strings.TrimRight(text[:offset], " \t")
	return before == "" || strings.HasSuffix(before, "\n")
}

func trailing(m meaning) meaning {
	if m == saysNothing || m == marksUp {
		return saysNothing
	}
	return mentionsDown
}

// section is the text from a marker to the next that marks an up.
func (f *file) section(m marker, all []marker) (inside, outside string) {
	end := len(f.text)
	if next := slices.IndexFunc(all, func(other marker) bool { return other.offset > m.offset && other.meaning == marksUp }); next >= 0 {
		end = all[next].offset
	}
	return f.text[m.offset:end], f.text[:m.offset] + "\n" + f.text[end:]
}

// opensWithUp is true of a file whose author has marked the directions.
func (f *file) opensWithUp(all []marker) bool {
	return slices.ContainsFunc(all, func(m marker) bool { return m.meaning == marksUp && len(sqltext.Head(f.text[:m.offset], 1)) == 0 })
}

// startsDown asks for two signs, since to cut an up short would lose its statements without a word.
func (f *file) startsDown(m marker, all []marker) bool {
	inside, outside := f.section(m, all)
	switch m.meaning {
	case marksDown:
		return f.opensWithUp(all) || undoesAny(inside, outside)
	case labelsDown:
		return f.opensWithUp(all) && undoesAny(inside, outside)
	default:
		return false
	}
}

// cutDown gives a plain file's down to its own script. down is nil if it has none.
func (f *file) cutDown() (up, down *Script) {
	if !f.mayHaveDownBefore(len(f.text)) {
		return f.whole(false), nil
	}
	all := f.markers()
	for _, m := range all {
		if !f.startsDown(m, all) {
			continue
		}
		inside, _ := f.section(m, all)
		end := m.offset + len(inside)
		before, after := chunk{sql: f.text[:m.offset], line: 1}, chunk{sql: f.text[end:], line: f.lineAt(end)}
		return f.script(Block{chunks: []chunk{before, after}}), f.script(Block{chunks: []chunk{{sql: inside, line: m.line}}})
	}
	return f.whole(false), nil
}

// downIn finds a down that an up runs. A marker is enough, where a sentence needs the statements to bear it out.
func (f *file) downIn(up *Script) (marker, bool) {
	if !f.mayHaveDownBefore(up.lastLine()) {
		return marker{}, false
	}
	all := f.markers()
	for _, m := range all {
		inside, _ := f.section(m, all)
		var before, after strings.Builder
		for st := range up.Statements() {
			if st.Line <= m.line {
				before.WriteString(st.SQL + "\n")
			} else if st.Line <= m.line+strings.Count(inside, "\n") {
				after.WriteString(st.SQL + "\n")
			}
		}
		isMarked := m.meaning != mentionsDown
		switch {
		case before.Len() == 0 || after.Len() == 0 || m.meaning == marksUp:
		case isMarked && (!headsCommentedSQL(inside) || undoesAny(after.String(), before.String())), undoesAll(after.String(), before.String()):
			return m, true
		}
	}
	return marker{}, false
}

// headsCommentedSQL is true of a heading over instructions for undoing the file by hand.
func headsCommentedSQL(section string) bool {
	_, rest, _ := strings.Cut(section, "\n")
	next, isComment := strings.CutPrefix(strings.TrimSpace(rest), "--")
	return isComment && sqltext.Head(next, 1).At(0).Is("DROP", "ALTER", "DELETE", "UPDATE")
}
