package main

import (
	"cmp"
	"errors"
	"os"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

// maxSummaryBytes leaves room for other commands of the step: GitHub drops a summary of over 1 MiB.
const maxSummaryBytes = 512 << 10

// appendSummary adds the report to the page of a GitHub Actions run.
func (p *reportPrinter) appendSummary() *fault.Error {
	path := os.Getenv("GITHUB_STEP_SUMMARY")
	if path == "" {
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o666)
	if err == nil {
		_, err = file.WriteString(p.markdown())
		err = errors.Join(err, file.Close())
	}
	if err != nil {
		return fault.From(fault.Write(path, err)).Fix("point GITHUB_STEP_SUMMARY at a file that can be written, or unset it")
	}
	return nil
}

// markdown has lists and no tables, in which even a code span ends at a |.
func (p *reportPrinter) markdown() string {
	findings := section{heading: cmp.Or(p.counts(), p.allClear()) + " in " + codeSpan(cmp.Or(p.report.Dir, describe(p.plan)))}
	for _, e := range p.entries() {
		findings.items = append(findings.items, markdownEntry(e))
	}
	var b strings.Builder
	b.WriteString("\n### sqlsnap verify\n\n")
	for _, s := range []section{p.ifFinished(p.changes(codeSpan)), p.ifFinished(p.lostRows(codeSpan)), p.idleUpgrades(codeSpan), findings} {
		if s.heading != "" {
			writeSection(&b, s)
		}
	}
	return b.String()
}

func writeSection(b *strings.Builder, s section) {
	b.WriteString(strings.ToUpper(s.heading[:1]) + s.heading[1:] + "\n\n")
	for _, item := range s.items {
		if b.Len()+len(item) > maxSummaryBytes {
			b.WriteString("- … and more, in the log of the step\n")
			break
		}
		b.WriteString("- " + item + "\n")
	}
	if len(s.items) > 0 {
		b.WriteString("\n")
	}
}

func markdownEntry(e verify.Entry) string {
	text := "**" + e.Severity + "**"
	if e.File != "" {
		text += " at " + codeSpan(placeOf(inWorkspace(e.File), e.Line))
	}
	text += ": " + codeSpan(e.Message+" ["+e.Check+"]")
	for _, f := range e.Others {
		text += "\n  - " + codeSpan(also(f))
	}
	for _, hint := range e.Hints() {
		text += "\n  - hint: " + codeSpan(hint)
	}
	return text
}

// codeSpan keeps text as it is. Backslashes would not do, since GitHub finds links and @mentions after it has read them.
func codeSpan(text string) string {
	text = inertLine(text)
	fence := "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if text == "" || strings.Trim(text, "` ") != text {
		text = " " + text + " " // Markdown takes one space from each end
	}
	return fence + text + fence
}
