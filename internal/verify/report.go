package verify

import (
	"cmp"
	"reflect"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/verify/check"
	"github.com/sqlsnap/sqlsnap/internal/verify/rehearsal"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/sample"
)

// The severities.
const (
	Error   = check.Error
	Warning = check.Warning
	Note    = check.Note
)

// Finding is one fault, or a note.
type Finding struct {
	Check    string `json:"check"`
	Severity string `json:"severity"`
	File     string `json:"file"`
	Line     int    `json:"line"`
	Message  string `json:"message"`
	Hint     string `json:"hint"`
	Detail   string `json:"detail,omitempty"`
	// IfForeignKeys is set if it would not happen with foreign keys off.
	IfForeignKeys bool `json:"if_foreign_keys,omitempty"`
	// Cause is the same for the findings of one file that are one mistake. It may be empty.
	Cause string `json:"cause,omitempty"`
	// From is the release or the database whose upgrade has it.
	From string `json:"from,omitempty"`

	about []string // the names by which --accept knows it
	// Order is the index of its migration, or their number for a finding outside any.
	Order int `json:"-"`
}

// Report is the outcome of [Run].
type Report struct {
	OK          bool                 `json:"ok"`
	Dir         string               `json:"dir"`
	Layout      string               `json:"layout"`
	Settings    []project.Origin     `json:"settings"`
	Migrations  int                  `json:"migrations"`
	Engine      string               `json:"engine,omitempty"` // another database that the directory seems to be for
	NeedsSQLite string               `json:"needs_sqlite"`
	Findings    []Finding            `json:"findings"`
	Notes       []Finding            `json:"notes"`
	Silenced    int                  `json:"silenced"` // by --since, --base, --accept or a comment
	Rows        sample.Coverage      `json:"rows"`
	Pending     *int                 `json:"pending,omitempty"` // on Options.From
	New         *int                 `json:"new,omitempty"`     // since Options.Base
	NotRun      []string             `json:"not_run"`           // checks that had nothing to work on
	Upgrades    []*rehearsal.Upgrade `json:"upgrades,omitempty"`
	Since       string               `json:"-"` // what Changes are counted from
	Unused      []string             `json:"-"` // values of Options.Accept that covered nothing
	Warnings    []*fault.Error       `json:"-"` // about the run itself
	Stopped     *fault.Error         `json:"-"` // why it has only the findings so far

	// These are there only with their options. They point to nil if a failing migration leaves them unknown.
	Changes  *[]schema.Change  `json:"changes,omitempty"`   // since Options.Base or Options.Since
	LostRows *[]trial.LostRows `json:"lost_rows,omitempty"` // of Options.From

	scope *scope
}

func newReport(in *check.Input, branch *branch, opts Options) *Report {
	plan := in.Plan
	r := &Report{
		Dir:         plan.Dir(),
		Layout:      plan.Layout.Name,
		Settings:    append([]project.Origin{}, plan.Origins...),
		Migrations:  len(plan.Migrations),
		NeedsSQLite: check.Needs(in),
		Findings:    []Finding{},
		Notes:       []Finding{},
		Rows:        in.Coverage,
		NotRun:      notRun(in, opts),
		Stopped:     in.Stopped,
		scope:       branch.scope,
		Since:       cmp.Or(opts.Base, opts.Since),
	}
	if in.Empty.Failed() {
		r.Engine = check.EngineOf(in)
	}
	if in.Real != nil {
		r.Pending = new(len(in.Real.Pending))
		r.LostRows = new(lostRows(in.Facts))
	}
	if opts.isNarrowed() {
		r.Changes = new(branch.changes(in.Facts))
	}
	if in.Base != nil {
		r.New = new(len(slices.DeleteFunc(slices.Clone(plan.Migrations), func(m *layout.Migration) bool { return branch.shipped[m] })))
	}
	findings := runChecks(in, opts)
	if in.Base != nil && opts.runs("history") {
		findings = append(findings, named("history", check.SinceBase(in, branch.Branch), plan.Migrations)...)
	}
	r.Unused = opts.unusedAccepts(findings)
	for _, f := range findings {
		if opts.isNarrowed() { // what --fix can mend then gets a hint of its own
			f.Hint = strings.TrimSuffix(f.Hint, check.OrFix)
		}
		switch silenced := branch.silences(f); {
		case opts.accepts(f):
			r.Silenced++
		case silenced && f.Severity == Note:
		case silenced:
			r.Silenced++
		case f.Severity == Note:
			r.Notes = append(r.Notes, f)
		default:
			r.Findings = append(r.Findings, f)
		}
	}
	r.Findings = inOrder(r.Findings)
	r.Notes = inOrder(r.Notes)
	r.OK = r.Stopped == nil && !slices.ContainsFunc(slices.Concat(r.Findings, r.Notes), opts.fails)
	return r
}

func (o Options) fails(f Finding) bool {
	return f.Severity == Error || f.Severity == Warning && o.Strict || slices.Contains(o.Deny, f.Check)
}

// lostRows is nil if the pending migrations did not get through, and empty if they kept every row.
func lostRows(facts *trial.Facts) []trial.LostRows {
	if facts.Real.Failed() || facts.Stopped != nil {
		return nil
	}
	tables := append([]trial.LostRows{}, facts.Real.Lost...)
	return slices.DeleteFunc(tables, func(t trial.LostRows) bool { return t.Lost == 0 })
}

func runChecks(in *check.Input, opts Options) (findings []Finding) {
	for _, c := range check.All {
		if opts.runs(c.Name) && c.Run != nil {
			findings = append(findings, named(c.Name, c.Run(in), in.Plan.Migrations)...)
		}
		if opts.runs(c.Name) && c.OfUpgrade != nil {
			findings = append(findings, checkUpgrades(c, in.Upgrades)...)
		}
	}
	return findings
}

// named gives the findings of a check its name, and their places among the migrations.
func named(name string, found []check.Finding, migrations []*layout.Migration) (findings []Finding) {
	for _, f := range found {
		findings = append(findings, Finding{
			Check:         name,
			Severity:      f.Severity,
			File:          f.File,
			Line:          f.Line,
			Message:       oneLine(f.Message),
			Hint:          f.Hint,
			Detail:        f.Detail,
			IfForeignKeys: f.IfForeignKeys,
			Cause:         f.Cause,
			about:         f.About,
			Order:         placeOf(f.File, migrations),
		})
	}
	return findings
}

// oneLine joins the lines of a CHECK that SQLite quotes in its message.
func oneLine(message string) string {
	lines := strings.Split(message, "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	return strings.Join(lines, " ")
}

func inOrder(findings []Finding) []Finding {
	slices.SortStableFunc(findings, func(a, b Finding) int {
		return cmp.Or(a.Order-b.Order, cmp.Compare(a.File, b.File), a.Line-b.Line,
			slices.Index(Checks, a.Check)-slices.Index(Checks, b.Check), cmp.Compare(a.Severity, b.Severity), cmp.Compare(a.Message, b.Message))
	})
	return slices.CompactFunc(findings, func(a, b Finding) bool { return reflect.DeepEqual(a, b) })
}

func notRun(in *check.Input, opts Options) []string {
	names := []string{}
	onlyFinal := in.Plan.Options.Exec != "" && !opts.Steps
	switch gotThrough := func(u *rehearsal.Upgrade) bool { return u.Effect != nil }; {
	case in.Upgrades == nil && onlyFinal:
		names = append(names, "populated", "data-loss", "search-index", "lost-object", "ignored-pragma", "dialect", "down", "files")
	case onlyFinal && !slices.ContainsFunc(in.Upgrades, gotThrough):
		names = append(names, "populated", "data-loss", "search-index", "lost-object", "rerun")
	}
	if in.Final == nil {
		names = append(names, "integrity", "broken-object")
	}
	if in.Empty.Failed() || in.Final == nil {
		names = append(names, "drift")
	}
	if in.Final == nil && !onlyFinal {
		names = append(names, "lost-object")
	}
	return slices.DeleteFunc(names, func(name string) bool { return !opts.runs(name) || name == "drift" && opts.Schema == "" })
}
