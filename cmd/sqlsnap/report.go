package main

import (
	"cmp"
	"fmt"
	"os"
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
	if github {
		p.annotate(p.entries())
	} else {
		p.list(p.entries())
	}
	p.explainForeignKeys()
	p.explainCoverage()
	p.explainExit()
	p.printSection(p.ifFinished(p.lostRows(inertLine)))
	if !p.ui.quiet {
		p.printSection(p.ifFinished(p.changes(inertLine)))
		p.printSection(p.idleUpgrades(inertLine))
		p.ui.printf("%s%s\n", cmp.Or(p.counts(), p.ui.good(p.allClear())), inertLine(p.circumstances()))
	}
}

// sawOnlyTheEnd is true of a command that ran once, on no rows.
func (p *reportPrinter) sawOnlyTheEnd() bool {
	return p.plan.Options.Exec != "" && !p.opts.Steps && p.report.Upgrades == nil
}

// allClear claims no more than was checked.
func (p *reportPrinter) allClear() string {
	if p.sawOnlyTheEnd() {
		return "a sound finished schema"
	}
	return "no findings"
}

// ifFinished drops a section of a stopped run, which would blame a migration for what is unknown.
func (p *reportPrinter) ifFinished(s section) section {
	if p.report.Stopped != nil {
		return section{}
	}
	return s
}

// entries leaves out those that are only notes, unless they are shown in full.
func (p *reportPrinter) entries() []verify.Entry {
	return slices.DeleteFunc(p.report.Entries(), func(e verify.Entry) bool { return e.Severity == verify.Note && !p.inFull(e) })
}

// inFull is true of an entry that is never shortened or left out.
func (p *reportPrinter) inFull(e verify.Entry) bool { return p.whole || p.isDenied(e) }

func (p *reportPrinter) isDenied(e verify.Entry) bool {
	return slices.ContainsFunc(e.All(), func(f verify.Finding) bool { return slices.Contains(p.opts.Deny, f.Check) })
}

func (p *reportPrinter) list(entries []verify.Entry) {
	p.hinted = map[string]bool{}
	shown := map[string]int{}
	hidden := map[string]int{}
	lines := 0
	hasOthers := slices.ContainsFunc(entries, func(e verify.Entry) bool { return !p.isOldDown(e) })
	for _, g := range p.groups(entries) {
		givesWay := hasOthers && p.isOldDown(g.Entry)
		if !p.inFull(g.Entry) && (givesWay || !p.hasRoomFor(g.Finding, shown[g.Check], lines)) {
			hidden[g.Check] += 1 + len(g.repeats)
			continue
		}
		text := p.format(g)
		p.ui.printf("%s", text)
		p.folded = p.folded || len(g.repeats) > 0
		shown[g.Check]++
		lines += strings.Count(text, "\n")
	}
	var counts []string
	for _, name := range verify.Checks {
		if hidden[name] > 0 {
			counts = append(counts, fmt.Sprintf("%d [%s]", hidden[name], name))
		}
	}
	if len(counts) > 0 {
		p.folded = true
		p.ui.printf("… and more: %s\n", strings.Join(counts, ", "))
	}
}

func (p *reportPrinter) hasRoomFor(f verify.Finding, shown, lines int) bool {
	limit := maxWarnings
	if f.Severity == verify.Error && p.report.Engine == "" {
		limit = maxErrors
	}
	return lines < maxLines && shown < limit
}

func (p *reportPrinter) isOldDown(e verify.Entry) bool {
	return e.Check == "down" && e.Order < p.report.Migrations-recentDowns
}

// format gives each hint once.
func (p *reportPrinter) format(g group) string {
	e := g.Entry
	text := p.ui.message(os.Stdout, placeOf(e.File, e.Line), e.Severity, e.Message+" ["+e.Check+"]", p.detail(e, e.Finding), "")
	for _, f := range e.Others {
		text += "  " + inertLine(also(f)) + "\n" + p.ui.body(os.Stdout, p.detail(e, f), "")
	}
	text += p.formatRepeats(g)
	for _, hint := range g.hints() {
		if !p.hinted[hint] {
			text += p.ui.body(os.Stdout, "", hint)
		}
		p.hinted[hint] = true
	}
	return text
}

func (p *reportPrinter) detail(e verify.Entry, f verify.Finding) string {
	if lines := strings.Split(f.Detail, "\n"); !p.inFull(e) && f.Severity != verify.Error && len(lines) > maxDetailLines {
		return strings.Join(append(lines[:maxDetailLines-1], "…"), "\n")
	}
	return f.Detail
}

// also is the line of a finding inside the entry of another.
func also(f verify.Finding) string {
	if f.Line == 0 {
		return fmt.Sprintf("also: %s [%s]", f.Message, f.Check)
	}
	return fmt.Sprintf("also, line %d: %s [%s]", f.Line, f.Message, f.Check)
}

func placeOf(file string, line int) string { return (&fault.Error{File: file, Line: line}).Place() }

func (p *reportPrinter) explainForeignKeys() {
	n := 0
	for _, e := range p.report.Entries() {
		if e.IfForeignKeys && e.Severity != verify.Note {
			n++
		}
	}
	tool := p.plan.Layout
	if n == 0 || p.plan.Options.ForeignKeys != nil || tool.Enforces() {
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
	for _, value := range p.report.Unused {
		p.ui.note("note: --accept %s covers no finding", inertLine(value))
	}
	switch tool := p.plan.Python.Tool; {
	case !p.sawOnlyTheEnd() || hasCheck(p.report.Findings, "apply"):
	case tool != "":
		p.ui.printf("only the finished database was checked; --steps tries each %s migration on rows, and --release TAG rehearses an upgrade\n", tool)
	default:
		p.ui.printf("only the finished database was checked; to see what an upgrade does to rows, add --release TAG, --base REF or --from DB\n")
	}
}

// explainExit speaks where the severities alone would mislead.
func (p *reportPrinter) explainExit() {
	findings := slices.Concat(p.report.Findings, p.report.Notes)
	for _, name := range verify.Checks {
		if slices.Contains(p.opts.Deny, name) && hasCheck(findings, name) {
			p.ui.printf("--deny %s fails this run\n", name)
		}
	}
	if p.report.OK && hasCheck(p.report.Findings, "data-loss") {
		p.ui.printf("this run passes although data may be lost; --strict would fail it\n")
	}
}

func hasCheck(findings []verify.Finding, name string) bool {
	return slices.ContainsFunc(findings, func(f verify.Finding) bool { return f.Check == name })
}

const deniedNote = "denied note"

// tally counts the entries of each severity, and denied notes apart from the others.
func (p *reportPrinter) tally() map[string]int {
	n := map[string]int{}
	for _, e := range p.report.Entries() {
		if e.Severity == verify.Note && p.isDenied(e) {
			n[deniedNote]++
		} else {
			n[e.Severity]++
		}
	}
	return n
}

// counts begins the summary line. It is empty if a whole run found nothing but harmless notes.
func (p *reportPrinter) counts() string {
	var counts []string
	tally := p.tally()
	for _, kind := range []string{verify.Error, verify.Warning, deniedNote} {
		if tally[kind] > 0 {
			counts = append(counts, fault.Count(tally[kind], kind))
		}
	}
	text := strings.Join(counts, " and ")
	if p.report.Stopped != nil {
		return "unfinished, with " + cmp.Or(text, "no errors or warnings") + " so far"
	}
	return text
}

// circumstances is the rest of the summary line.
func (p *reportPrinter) circumstances() string {
	r := p.report
	notes := p.tally()[verify.Note]
	parts := []string{" in " + describe(p.plan)}
	add := func(applies bool, format string, args ...any) {
		if applies {
			parts = append(parts, fmt.Sprintf(format, args...))
		}
	}
	if r.New != nil {
		add(true, "%d new since %s", *r.New, p.opts.Base)
	}
	runs := 0
	for _, u := range r.Upgrades {
		runs += u.Runs
	}
	add(runs > 0, "%s in %s", fault.Count(len(r.Upgrades), "upgrade"), fault.Count(runs, "run"))
	add(r.Rows.Tables > 0, "%d of %s took rows", r.Rows.Filled, fault.Count(r.Rows.Tables, "table"))
	if r.Pending != nil {
		add(true, "%d pending on %s", *r.Pending, p.opts.From)
	}
	add(r.Silenced > 0, "%d silenced", r.Silenced)
	add(notes > 0, "%s", fault.Count(notes, "note"))
	add(!p.whole && (p.folded || notes > 0), "--all shows everything")
	return strings.Join(parts, "; ")
}
