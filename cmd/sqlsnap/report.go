package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

// What a first run shows before it only counts. With the summary, it fits in 60 lines.
const (
	maxLines       = 40
	maxErrors      = 8 // of one check
	maxWarnings    = 3
	maxDetailLines = 4
	recentDowns    = 3 // migrations, from the newest
)

// reportPrinter writes verify's report as text.
type reportPrinter struct {
	ui     *ui
	plan   *migrator.Plan
	opts   verify.Options
	report *verify.Report
	whole  bool // nothing is folded, and notes are shown

	hinted map[string]bool
	folded bool
}

func (p *reportPrinter) print(github bool) {
	r := p.report
	if r.Engine != "" {
		p.ui.printf("%s seems to be written for %s, not SQLite; if the project has a directory for SQLite, give that\n", inertLine(p.plan.Options.Dir), r.Engine)
	}
	findings := slices.Clone(r.Findings)
	if p.whole {
		findings = append(findings, r.Notes...)
	}
	slices.SortStableFunc(findings, func(a, b verify.Finding) int { return cmp.Or(urgency(a)-urgency(b), b.Order-a.Order) })
	if github {
		p.annotate(findings)
	} else {
		p.list(findings)
	}
	p.explainForeignKeys()
	p.explainCoverage()
	if !p.ui.quiet {
		p.summarize()
	}
}

// urgency is lowest for what is printed first.
func urgency(f verify.Finding) int {
	const errors, lostData, warnings, downs, notes = 0, 1, 2, 3, 4
	switch {
	case f.Severity == verify.Error:
		return errors
	case f.Severity == verify.Note:
		return notes
	case f.Check == "data-loss":
		return lostData
	case f.Check == "down":
		return downs
	}
	return warnings
}

func (p *reportPrinter) list(findings []verify.Finding) {
	p.hinted = map[string]bool{}
	shown := map[string]int{}
	hidden := map[string]int{}
	lines := 0
	for _, f := range findings {
		if !p.whole && !p.hasRoomFor(f, shown[f.Check], lines) {
			hidden[f.Check]++
			continue
		}
		text := p.format(f)
		p.ui.printf("%s", text)
		shown[f.Check]++
		lines += strings.Count(text, "\n")
	}
	var counts []string
	for _, check := range verify.Checks {
		if hidden[check] > 0 {
			counts = append(counts, fmt.Sprintf("%d [%s]", hidden[check], check))
		}
	}
	p.folded = len(counts) > 0
	if p.folded {
		p.ui.printf("… and more: %s\n", strings.Join(counts, ", "))
	}
}

func (p *reportPrinter) hasRoomFor(f verify.Finding, shown, lines int) bool {
	limit := maxWarnings
	if f.Severity == verify.Error && p.report.Engine == "" {
		limit = maxErrors
	}
	isOldDown := f.Check == "down" && f.Order < p.report.Migrations-recentDowns
	return lines < maxLines && shown < limit && !isOldDown
}

// format gives each hint once.
func (p *reportPrinter) format(f verify.Finding) string {
	if p.hinted[f.Hint] {
		f.Hint = ""
	}
	p.hinted[f.Hint] = true
	if lines := strings.Split(f.Detail, "\n"); !p.whole && f.Severity != verify.Error && len(lines) > maxDetailLines {
		f.Detail = strings.Join(append(lines[:maxDetailLines-1], "…"), "\n")
	}
	return p.ui.message(os.Stdout, placeOf(f.File, f.Line), f.Severity, f.Message+" ["+f.Check+"]", f.Detail, f.Hint)
}

func placeOf(file string, line int) string { return (&fault.Error{File: file, Line: line}).Place() }

func (p *reportPrinter) annotate(findings []verify.Finding) {
	data := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
	for _, f := range findings {
		// The step's log shows only the text, so that has the place too.
		text := fault.Error{Message: f.Message, Detail: f.Detail, Hint: f.Hint, Line: f.Line}
		place := ""
		if f.File != "" {
			text.File = inWorkspace(f.File)
			place = fmt.Sprintf("file=%s,line=%d,", property.Replace(text.File), max(f.Line, 1))
		}
		level := strings.Replace(f.Severity, verify.Note, "notice", 1)
		p.ui.printf("::%s %stitle=%s::%s\n", level, place, f.Check, inert(data.Replace(text.Error())))
	}
	const shownByGitHub = 10
	if len(findings) > shownByGitHub {
		p.ui.printf("GitHub shows %d annotations of each severity; this log has all %d\n", shownByGitHub, len(findings))
	}
}

// inWorkspace is a path as GitHub takes it: from the root of the checkout.
func inWorkspace(path string) string {
	root, rootErr := filepath.EvalSymlinks(os.Getenv("GITHUB_WORKSPACE"))
	abs, _ := filepath.Abs(path)
	folder, folderErr := filepath.EvalSymlinks(filepath.Dir(abs))
	if rootErr == nil && folderErr == nil && filepath.IsAbs(root) {
		if relative, err := filepath.Rel(root, filepath.Join(folder, filepath.Base(abs))); err == nil && filepath.IsLocal(relative) {
			path = relative
		}
	}
	return filepath.ToSlash(path)
}

func (p *reportPrinter) explainForeignKeys() {
	n := 0
	for _, f := range p.report.Findings {
		if f.IfForeignKeys {
			n++
		}
	}
	tool := p.plan.Layout
	if n == 0 || p.plan.Options.ForeignKeys != nil || tool.Rebuild != "" { // it is known that they are on
		return
	}
	as := ""
	if tool.Unenforced != "" {
		as = ", as " + tool.Unenforced
	}
	p.ui.printf("if the application migrates with foreign keys off%s, pass --foreign-keys off: that removes %d of these\n", as, n)
}

func (p *reportPrinter) explainCoverage() {
	const named = 2
	for i, u := range p.report.Rows.Unfilled {
		if i < named || p.whole {
			p.ui.note("%s", inertLine(fmt.Sprintf("note: %s stayed empty in %s: %s", u.Table, cmp.Or(u.Before, "the final schema"), u.Reason)))
		}
	}
	if len(p.report.NotRun) > 0 {
		p.ui.note("note: these checks could not run: %s", strings.Join(p.report.NotRun, ", "))
	}
}

func (p *reportPrinter) summarize() {
	r := p.report
	severities := map[string]int{}
	for _, f := range r.Findings {
		severities[f.Severity]++
	}
	var counts []string
	for _, severity := range slices.Sorted(maps.Keys(severities)) {
		counts = append(counts, fault.Count(severities[severity], severity))
	}
	parts := []string{" in " + describe(p.plan)}
	add := func(applies bool, format string, args ...any) {
		if applies {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	if r.New != nil {
		add(true, "%d new since %s", *r.New, p.opts.Base)
	}
	add(r.Rows.Tables > 0, "%d of %s took rows", r.Rows.Filled, fault.Count(r.Rows.Tables, "table"))
	if r.Pending != nil {
		add(true, "%d pending on %s", *r.Pending, p.opts.From)
	}
	add(r.Silenced > 0, "%d silenced", r.Silenced)
	add(len(r.Notes) > 0, "%s", fault.Count(len(r.Notes), "note"))
	add(!p.whole && (p.folded || len(r.Notes) > 0), "--all shows everything")
	p.ui.printf("%s%s\n", cmp.Or(strings.Join(counts, " and "), p.ui.good("no findings")), inertLine(strings.Join(parts, "; ")))
}
