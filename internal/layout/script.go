package layout

import (
	"iter"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Script is one direction of a migration.
type Script struct {
	File string
	Text string // the whole file, both directions of an annotated one
	Err  error  // why it cannot run; a broken down must not stop a build

	Blocks    []Block
	GoVersion int64 // of a Go migration, which the caller has the code of

	// Of a migration that is code:
	IsDown bool
	Raised error // after its statements
}

// Block is a stretch that the tool runs in one transaction, or in none.
type Block struct {
	Tx     bool
	chunks []chunk
}

// chunk is what the tool hands to SQLite in one call.
type chunk struct {
	sql   string
	line  int
	lines []int // in the file, for each line of sql, where the tool dropped some
	// generated is set if the file has only the code that sent it.
	generated bool
}

// Statement is one statement of a script, with its place.
type Statement struct {
	SQL  string
	File string
	Line int

	generated bool
}

// LineAt returns the file's line for an offset in the statement.
func (s Statement) LineAt(offset int) int {
	if s.generated {
		return s.Line
	}
	return s.Line + strings.Count(s.SQL[:offset], "\n")
}

func (f *file) script(blocks ...Block) *Script {
	return &Script{File: f.path, Text: f.text, Err: f.err, Blocks: blocks}
}

// whole is the script of a tool that hands over the file in one piece.
func (f *file) whole(tx bool) *Script {
	return f.script(Block{Tx: tx, chunks: []chunk{{sql: f.text, line: 1}}})
}

// fail keeps the first reason.
func (s *Script) fail(err error) {
	if s.Err == nil {
		s.Err = err
	}
}

// Statements yields the script's statements in order.
func (s *Script) Statements() iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		for _, b := range s.Blocks {
			for st := range b.Statements(s.File) {
				if !yield(st) {
					return
				}
			}
		}
	}
}

// Statements yields the block's statements, placed in the given file.
func (b Block) Statements(file string) iter.Seq[Statement] {
	return func(yield func(Statement) bool) {
		for _, c := range b.chunks {
			for _, st := range sqltext.Split(c.sql, 0) {
				line := c.line + st.Line
				if c.generated {
					line = c.line
				} else if st.Line < len(c.lines) {
					line = c.lines[st.Line]
				}
				if !yield(Statement{SQL: st.SQL, File: file, Line: line, generated: c.generated}) {
					return
				}
			}
		}
	}
}

// lastLine is where the script ends in its file.
func (s *Script) lastLine() (last int) {
	for _, b := range s.Blocks {
		for _, c := range b.chunks {
			last = max(last, c.line+strings.Count(strings.TrimRight(c.sql, "\n"), "\n"))
			if len(c.lines) > 0 {
				last = max(last, c.lines[len(c.lines)-1])
			}
		}
	}
	return last
}

// IsEmpty reports whether there is nothing to run. A nil Script is empty.
func (s *Script) IsEmpty() bool {
	if s == nil {
		return true
	}
	for range s.Statements() {
		return false
	}
	return s.Err == nil && s.GoVersion == 0
}

// lineBuffer gathers a statement for the tools that parse line by line.
type lineBuffer struct {
	text  strings.Builder
	lines []int
}

func (b *lineBuffer) add(line string, number int) {
	b.text.WriteString(line)
	b.text.WriteByte('\n')
	for range 1 + strings.Count(line, "\n") { // a substituted variable may span lines
		b.lines = append(b.lines, number)
	}
}

// flush moves the gathered text to the script's only block.
func (b *lineBuffer) flush(s *Script) {
	if len(b.lines) > 0 {
		sql := strings.TrimRight(b.text.String(), " \t\r\n")
		s.Blocks[0].chunks = append(s.Blocks[0].chunks, chunk{sql: sql, line: b.lines[0], lines: b.lines})
	}
	*b = lineBuffer{}
}

// codeLine returns the line of the first gathered token, or 0 without one.
func (b *lineBuffer) codeLine() int {
	for t := range sqltext.Code(b.text.String()) {
		return b.lines[strings.Count(b.text.String()[:t.Offset], "\n")]
	}
	return 0
}

// numbered yields each line without its end. Like bufio.Scanner in those
// tools, it drops a CR even inside a string.
func numbered(text string) iter.Seq2[int, string] {
	return func(yield func(int, string) bool) {
		n := 0
		for line := range strings.Lines(text) {
			n++
			if !yield(n, strings.TrimSuffix(strings.TrimSuffix(line, "\n"), "\r")) {
				return
			}
		}
	}
}

// endsStatement is those tools' rule: the last word before any -- word ends in a semicolon.
func endsStatement(line string) bool {
	last := ""
	for word := range strings.FieldsSeq(line) {
		if strings.HasPrefix(word, "--") {
			break
		}
		last = word
	}
	return strings.HasSuffix(last, ";")
}

// anyLine reports whether a line that contains word satisfies match.
func anyLine(text, word string, match func(line string) bool) bool {
	if !strings.Contains(text, word) {
		return false
	}
	for _, line := range numbered(text) {
		if strings.Contains(line, word) && match(line) {
			return true
		}
	}
	return false
}

// setting returns the value of a `key = value` line in a tool's small settings file.
func setting(text, key string) string {
	for _, line := range numbered(text) {
		line, _, _ = strings.Cut(line, "#")
		if name, value, _ := strings.Cut(line, "="); strings.Trim(name, " \t\"'") == key {
			return strings.Trim(value, " \t\"'")
		}
	}
	return ""
}

// SQL yields each piece that the tool hands to SQLite in one call.
func (b Block) SQL() iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, c := range b.chunks {
			if !yield(c.sql) {
				return
			}
		}
	}
}

// InTransaction returns the script as a runner would run it that wraps each file in a transaction.
func (s *Script) InTransaction() *Script {
	wrapped := *s
	wrapped.Blocks = slices.Clone(s.Blocks)
	for i := range wrapped.Blocks {
		wrapped.Blocks[i].Tx = true
	}
	return &wrapped
}
