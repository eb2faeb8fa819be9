// Package sqltext reads and writes SQL text: tokens, statements and quoting.
package sqltext

import (
	"iter"
	"slices"
	"strings"
)

// Kind is a class of token.
type Kind uint8

// The kinds of token. An unclosed quote or comment runs to the end of the text.
const (
	Space   Kind = iota
	Comment      // -- … or /* … */
	Word         // a keyword or a bare name
	Quoted       // "name", `name` or [name]
	String       // 'text'
	Number
	Symbol // one byte of punctuation
)

// Token is a piece of SQL text, cut where SQLite cuts it.
type Token struct {
	Kind   Kind
	Text   string
	Offset int
}

// Is reports whether t is one of the keywords or symbols, given in upper case.
func (t Token) Is(words ...string) bool {
	if t.Kind != Word && t.Kind != Symbol {
		return false
	}
	for _, word := range words {
		if len(word) == len(t.Text) && strings.EqualFold(word, t.Text) {
			return true
		}
	}
	return false
}

// IsName reports whether t is a bare or quoted name.
func (t Token) IsName() bool { return t.Kind == Word || t.Kind == Quoted }

// Value is t without its quotes.
func (t Token) Value() string {
	if t.Kind != Quoted && t.Kind != String {
		return t.Text
	}
	quote := t.Text[:1]
	if quote == "[" {
		return strings.TrimSuffix(t.Text[1:], "]")
	}
	return strings.ReplaceAll(strings.TrimSuffix(t.Text[1:], quote), quote+quote, quote)
}

// End is the offset just past t.
func (t Token) End() int { return t.Offset + len(t.Text) }

// Scan yields all of text as tokens, spaces and comments included.
func Scan(text string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for at := 0; at < len(text); {
			kind, n := next(text[at:])
			if !yield(Token{Kind: kind, Text: text[at : at+n], Offset: at}) {
				return
			}
			at += n
		}
	}
}

// Code yields the tokens of text that are neither spaces nor comments.
func Code(text string) iter.Seq[Token] {
	return func(yield func(Token) bool) {
		for t := range Scan(text) {
			if t.Kind > Comment && !yield(t) {
				return
			}
		}
	}
}

func next(s string) (Kind, int) {
	switch c := s[0]; {
	case isSpace(c):
		return Space, span(s, func(c byte) bool { return isSpace(c) || c == '\v' }) // which may continue a run, but not start one
	case strings.HasPrefix(s, "\ufeff"): // SQLite skips it, as where two saved files were joined
		return Space, 3
	case strings.HasPrefix(s, "--"):
		return Comment, span(s, func(c byte) bool { return c != '\n' })
	case strings.HasPrefix(s, "/*"):
		return Comment, through(s, 2, "*/")
	case c == '[':
		return Quoted, through(s, 1, "]")
	case c == '\'':
		return String, quoted(s)
	case c == '"' || c == '`':
		return Quoted, quoted(s)
	case '0' <= c && c <= '9':
		return Number, span(s, func(c byte) bool { return c == '.' || isWord(c) })
	case isWord(c):
		return Word, span(s, isWord)
	}
	return Symbol, 1
}

func isSpace(c byte) bool { return c == ' ' || c == '\n' || c == '\t' || c == '\r' || c == '\f' }

func isWord(c byte) bool {
	return 'a' <= c|0x20 && c|0x20 <= 'z' || '0' <= c && c <= '9' || c == '_' || c == '$' || c >= 0x80
}

func span(s string, in func(byte) bool) int {
	n := 1
	for n < len(s) && in(s[n]) {
		n++
	}
	return n
}

func through(s string, from int, end string) int {
	if i := strings.Index(s[from:], end); i >= 0 {
		return from + i + len(end)
	}
	return len(s)
}

func quoted(s string) int {
	n := through(s, 1, s[:1])
	for n < len(s) && s[n] == s[0] {
		n = through(s, n+1, s[:1])
	}
	return n
}

// Tokens is the code of a statement, for looking ahead and back.
type Tokens []Token

// Tokenize collects [Code].
func Tokenize(text string) Tokens { return slices.Collect(Code(text)) }

// Head returns the first n tokens of code, without reading the rest.
func Head(text string, n int) Tokens {
	head := make(Tokens, 0, n)
	for t := range Code(text) {
		head = append(head, t)
		if len(head) == n {
			break
		}
	}
	return head
}

// At returns token i, or one that matches nothing when i is out of range.
func (ts Tokens) At(i int) Token {
	if i < 0 || i >= len(ts) {
		return Token{}
	}
	return ts[i]
}

// Match reports whether the words stand in a row from index i.
func (ts Tokens) Match(i int, words ...string) bool {
	for n, word := range words {
		if !ts.At(i + n).Is(word) {
			return false
		}
	}
	return true
}

// Find returns the first index where the words stand in a row, or -1.
func (ts Tokens) Find(words ...string) int {
	for i := range ts {
		if ts.Match(i, words...) {
			return i
		}
	}
	return -1
}

// Group returns what the parenthesis at index open encloses.
func (ts Tokens) Group(open int) Tokens {
	if !ts.At(open).Is("(") {
		return nil
	}
	depth := 0
	for i := open; i < len(ts); i++ {
		depth += nesting(ts[i])
		if depth == 0 {
			return ts[open+1 : i]
		}
	}
	return ts[open+1:]
}

// Outer is ts without what its parentheses enclose.
func (ts Tokens) Outer() (outer Tokens) {
	for i := 0; i < len(ts); i += 1 + len(ts.Group(i)) {
		outer = append(outer, ts[i])
	}
	return outer
}

// List cuts ts at the commas outside parentheses.
func (ts Tokens) List() []Tokens {
	var items []Tokens
	depth := 0
	start := 0
	for i, t := range ts {
		depth += nesting(t)
		if depth == 0 && t.Is(",") {
			items = append(items, ts[start:i])
			start = i + 1
		}
	}
	if start < len(ts) {
		items = append(items, ts[start:])
	}
	return items
}

func nesting(t Token) int {
	switch {
	case t.Is("("):
		return 1
	case t.Is(")"):
		return -1
	}
	return 0
}

// String is ts on one line, with one space wherever the source had a gap.
func (ts Tokens) String() string {
	var b strings.Builder
	for i, t := range ts {
		if i > 0 && ts[i-1].End() != t.Offset {
			b.WriteByte(' ')
		}
		b.WriteString(t.Text)
	}
	return b.String()
}

// Bare is ts without the parentheses around all of it.
func (ts Tokens) Bare() Tokens {
	for len(ts) > 2 && len(ts.Group(0)) == len(ts)-2 {
		ts = ts.Group(0)
	}
	return ts
}

// Has reports whether any of the keywords or symbols is among ts.
func (ts Tokens) Has(words ...string) bool {
	return slices.ContainsFunc(ts, func(t Token) bool { return t.Is(words...) })
}

// Unqualified is an expression without the table's name before each column.
func (ts Tokens) Unqualified() (plain Tokens) {
	for i, t := range ts {
		qualifies := t.IsName() && ts.At(i+1).Is(".") && ts.At(i+2).IsName() || t.Is(".") && ts.At(i-1).IsName() && ts.At(i+1).IsName()
		if !qualifies {
			plain = append(plain, t)
		}
	}
	return plain
}
