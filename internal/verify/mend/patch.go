package mend

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/ddl"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

const breakpoint = "--> statement-breakpoint"

var (
	blockEdge = regexp.MustCompile(`(?im)^--.*\+\w+\s+Statement(Begin|End)`)
	lineRest  = regexp.MustCompile(`^[ \t]*(--[^\r\n]*)?`)
	blockEnd  = regexp.MustCompile(`(?i)^\s*--.*\+\w+\s+StatementEnd[^\r\n]*`)
)

// patch puts text in place of some bytes of the file.
type patch struct {
	start, end int
	text       string
}

// patcher gathers the edits of a file, and leaves every other byte as it is.
type patcher struct {
	raw            string
	code           sqltext.Tokens
	tool           *layout.Layout
	hasBreakpoints bool
	patches        []patch
	err            error
}

func newPatcher(raw string, tool *layout.Layout) *patcher {
	return &patcher{raw: raw, code: sqltext.Tokenize(raw), tool: tool, hasBreakpoints: tool.Name == "drizzle" || strings.Contains(raw, breakpoint)}
}

// locate returns a statement's tokens in the file, where line ends and comments may differ from what the tool runs.
func (p *patcher) locate(s step.Step) (own, inFile sqltext.Tokens) {
	own = sqltext.Tokenize(s.SQL)
	isSame := func(a, b sqltext.Token) bool {
		return strings.ReplaceAll(a.Text, "\r", "") == strings.ReplaceAll(b.Text, "\r", "")
	}
	for i, t := range p.code {
		inFile = p.code[i:min(i+len(own), len(p.code))]
		if slices.EqualFunc(own, inFile, isSame) && 1+strings.Count(p.raw[:t.Offset], "\n") == s.Line {
			return own, inFile
		}
	}
	p.err = fmt.Errorf("its %s statement on %s is not written as it runs, as with a placeholder or in UTF-16", strings.ToUpper(s.Verb), s.Spelling)
	return own, own
}

// replace takes offsets in the statement: that of a token's start or end, and that of a token's end.
func (p *patcher) replace(s step.Step, start, end int, text string) {
	own, inFile := p.locate(s)
	last := slices.IndexFunc(own, func(t sqltext.Token) bool { return t.End() >= end })
	edit := patch{start: inFile[last].End(), end: inFile[last].End(), text: text}
	if start < end {
		edit.start = inFile[slices.IndexFunc(own, func(t sqltext.Token) bool { return t.Offset >= start })].Offset
	}
	p.patches = append(p.patches, edit)
}

// addAfter goes past the comment and the annotation that belong to the statement.
func (p *patcher) addAfter(s step.Step, script ddl.Script) {
	if len(script) == 0 {
		return
	}
	_, inFile := p.locate(s)
	if p.err != nil {
		p.insert(0, "")
		return
	}
	last := inFile[len(inFile)-1]
	at := last.End()
	if !last.Is(";") {
		p.insert(at, ";")
	}
	rest := lineRest.FindString(p.raw[at:])
	at += len(rest)
	at += len(blockEnd.FindString(p.raw[at:]))
	text := "\n" + strings.TrimSuffix(p.format(script, at), "\n")
	if p.hasBreakpoints && !strings.Contains(rest, breakpoint) { // the next one, or the end of the file, closes the last piece
		text = "\n" + breakpoint + strings.TrimSuffix(text, breakpoint)
	}
	if at < len(p.raw) && !strings.ContainsAny(p.raw[at:at+1], "\r\n") {
		text += "\n"
	}
	p.insert(at, text)
}

// addBefore leaves the comment above a statement with it, by adding to the statement before.
func (p *patcher) addBefore(steps []step.Step, i int, script ddl.Script) {
	if i > 0 {
		p.addAfter(steps[i-1], script)
		return
	}
	_, inFile := p.locate(steps[0])
	p.insert(inFile[0].Offset, p.format(script, 0))
}

func (p *patcher) insert(at int, text string) {
	p.patches = append(p.patches, patch{start: at, end: at, text: text})
}

// format writes a script for a place in the file.
func (p *patcher) format(script ddl.Script, at int) string {
	edges := blockEdge.FindAllString(p.raw[:at], -1)
	isInBlock := len(edges)%2 == 1
	return script.Format(func(sql string) string {
		switch {
		case p.hasBreakpoints:
			return strings.TrimSuffix(sql, "\n") + breakpoint + "\n"
		case isInBlock:
			return sql
		}
		return p.tool.Frame(sql)
	})
}

func (p *patcher) patched() (string, error) {
	if p.err != nil {
		return "", p.err
	}
	slices.SortStableFunc(p.patches, func(a, b patch) int { return a.start - b.start })
	var text strings.Builder
	done := 0
	for _, edit := range p.patches {
		text.WriteString(p.raw[done:edit.start])
		text.WriteString(p.withLineEnds(edit.text))
		done = edit.end
	}
	return text.String() + p.raw[done:], nil
}

// withLineEnds gives SQL those of the file's first line, except inside quotes.
func (p *patcher) withLineEnds(sql string) string {
	if first, _, _ := strings.Cut(p.raw, "\n"); !strings.HasSuffix(first, "\r") {
		return sql
	}
	var text strings.Builder
	for t := range sqltext.Scan(sql) {
		if t.Kind <= sqltext.Comment {
			t.Text = strings.ReplaceAll(t.Text, "\n", "\r\n")
		}
		text.WriteString(t.Text)
	}
	return text.String()
}
