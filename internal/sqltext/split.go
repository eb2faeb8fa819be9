package sqltext

import "strings"

// Statement is one statement, from its first token through its semicolon.
// SQLite stores some of that text in the schema, so none of it is trimmed.
type Statement struct {
	SQL  string
	Line int
}

// Split cuts text, which starts on the given line, into statements. Like
// sqlite3_complete, it ends a trigger only at "; END ;". An unfinished last
// statement is returned too, for SQLite to judge.
func Split(text string, line int) []Statement {
	var (
		statements       []Statement
		head             = make(Tokens, 0, 6) // enough to tell a trigger
		last, beforeLast Token
		counted          int
	)
	emit := func(end int) {
		start := head[0].Offset
		line += strings.Count(text[counted:start], "\n")
		statements = append(statements, Statement{SQL: text[start:end], Line: line})
		head = head[:0]
		counted = start
	}
	for t := range Code(text) {
		switch {
		case !t.Is(";"):
			if len(head) < cap(head) {
				head = append(head, t)
			}
		case len(head) == 0:
		case !IsTrigger(head) || beforeLast.Is(";") && last.Is("END"):
			emit(t.End())
		}
		beforeLast = last
		last = t
	}
	if len(head) > 0 {
		emit(len(text))
	}
	return statements
}

// IsTrigger reports whether a statement that starts with head creates a trigger.
func IsTrigger(head Tokens) bool {
	i := 0
	for head.At(i).Is("EXPLAIN", "QUERY", "PLAN") {
		i++
	}
	if !head.At(i).Is("CREATE") {
		return false
	}
	if head.At(i+1).Is("TEMP", "TEMPORARY") {
		i++
	}
	return head.At(i + 1).Is("TRIGGER")
}

// UnixLines turns CRLF into LF, except inside strings and quoted names.
func UnixLines(text string) string {
	if !strings.Contains(text, "\r\n") {
		return text
	}
	var b strings.Builder
	b.Grow(len(text))
	for t := range Scan(text) {
		piece := t.Text
		if t.Kind <= Comment {
			for strings.Contains(piece, "\r\n") {
				piece = strings.ReplaceAll(piece, "\r\n", "\n")
			}
			if strings.HasPrefix(piece, "--") {
				piece = strings.TrimRight(piece, "\r") // its LF is in the next token
			}
		}
		b.WriteString(piece)
	}
	return b.String()
}
