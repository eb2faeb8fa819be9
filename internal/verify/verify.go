// Package verify finds the migration bugs that an empty database hides.
//
// It prefers running to reading. One pass applies all migrations to an empty
// file and watches each statement. Beside it, workers try each migration again
// on a snapshot of the state before it: once with rows, once down and up.
package verify

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Checks are the names of all checks, errors first.
var Checks = []string{
	"apply", "integrity", "broken-object", "drift",
	"populated", "data-loss", "lost-object", "ignored-pragma", "dialect", "quoted-string", "down", "files",
}

// The severities. An error is certain; a warning depends on a project's data or habits.
const (
	Error   = "error"
	Warning = "warning"
)

// Finding is one fault.
type Finding struct {
	Check    string `json:"check"`
	Severity string `json:"severity"`
	File     string `json:"file"`
	Line     int    `json:"line"`
	Message  string `json:"message"`
	Hint     string `json:"hint"`
	Detail   string `json:"detail,omitempty"`

	order int // of its migration; later for a finding outside any
}

// Options choose what is checked.
type Options struct {
	Schema string // a dump that must be current
	From   string // a database to try the pending migrations on
	Since  string
	Strict bool
	Skip   []string
}

// Report is the outcome of [Run].
type Report struct {
	OK         bool             `json:"ok"`
	Dir        string           `json:"dir"`
	Layout     string           `json:"layout"`
	Settings   []project.Origin `json:"settings"`
	Migrations int              `json:"migrations"`
	Findings   []Finding        `json:"findings"`
	Silenced   int              `json:"silenced"` // by --since or a comment
	Rows       Coverage         `json:"rows"`
	Pending    *int             `json:"pending,omitempty"` // on Options.From
	NotRun     []string         `json:"not_run"`           // checks that had nothing to work on
}

type verifier struct {
	ctx   context.Context
	plan  *migrator.Plan
	opts  Options
	since int            // the last migration whose findings are dropped, or -1
	order map[string]int // of the migration that a file belongs to

	mu     sync.Mutex
	report Report
	filled map[string]*Unfilled // nil for a table that always took rows
}

// Run verifies a plan. It writes only temporary files. The error is for what
// stops the run itself; faults of the migrations are findings.
func Run(ctx context.Context, plan *migrator.Plan, opts Options) (*Report, error) {
	v := &verifier{ctx: ctx, plan: plan, opts: opts, since: -1, order: map[string]int{}, filled: map[string]*Unfilled{}}
	v.report = Report{Dir: plan.Dir(), Settings: append([]project.Origin{}, plan.Origins...), Layout: plan.Layout.Name, Migrations: len(plan.Migrations), Findings: []Finding{}, NotRun: []string{}}
	if err := v.prepare(); err != nil {
		return nil, err
	}
	for _, w := range plan.Warnings {
		v.add("files", Warning, w)
	}
	if err := v.checkFrom(); err != nil {
		return nil, err
	}
	if err := v.mainPass(); err != nil {
		return nil, err
	}
	if err := context.Cause(ctx); err != nil {
		return nil, err
	}
	v.finish()
	return &v.report, nil
}

func (v *verifier) prepare() (err error) {
	for _, name := range v.opts.Skip {
		if !slices.Contains(Checks, name) {
			return fault.Usage("--skip %s: no such check", name).Fix("choose from %s", strings.Join(Checks, ", "))
		}
	}
	if v.opts.Since != "" {
		if v.since, err = v.plan.Index("--since", v.opts.Since); err != nil && strings.Trim(v.opts.Since, "0") != "" {
			return err
		}
	}
	for i, m := range v.plan.Migrations {
		for _, script := range scripts(m) {
			v.order[script.File] = i
		}
	}
	return nil
}

func scripts(m *layout.Migration) []*layout.Script {
	if m.Down == nil {
		return []*layout.Script{m.Up}
	}
	return []*layout.Script{m.Up, m.Down}
}

func (v *verifier) runs(check string) bool { return !slices.Contains(v.opts.Skip, check) }

func (v *verifier) add(check, severity string, e *fault.Error) {
	if !v.runs(check) || v.ctx.Err() != nil {
		return
	}
	f := Finding{check, severity, e.File, e.Line, oneLine(e.Message), e.Hint, e.Detail, len(v.plan.Migrations)}
	silenced := false
	if i, ok := v.order[e.File]; ok {
		// A migration that fails leaves nothing to check, so no date excuses it.
		f.order, silenced = i, i <= v.since && check != "apply" || ignores(v.plan.Migrations[i], check)
	}
	v.mu.Lock()
	defer v.mu.Unlock()
	if silenced {
		v.report.Silenced++
	} else {
		v.report.Findings = append(v.report.Findings, f)
	}
}

// oneLine joins the lines of a CHECK that SQLite quotes in its message.
func oneLine(message string) string {
	lines := strings.Split(message, "\n")
	for i := range lines {
		lines[i] = strings.TrimSpace(lines[i])
	}
	return strings.Join(lines, " ")
}

// ignores reports whether a comment in the migration silences the check.
func ignores(m *layout.Migration, check string) bool {
	const directive = "sqlsnap:ignore"
	for _, script := range scripts(m) {
		if !strings.Contains(script.Text, directive) {
			continue
		}
		for t := range sqltext.Scan(script.Text) {
			_, rest, _ := strings.Cut(t.Text, directive)
			for word := range strings.FieldsFuncSeq(rest, func(r rune) bool { return strings.ContainsRune(" \t\r\n,:;*", r) }) {
				if t.Kind != sqltext.Comment || !slices.Contains(Checks, word) {
					break // the rest is the reason
				} else if word == check {
					return true
				}
			}
		}
	}
	return false
}

func (v *verifier) finish() {
	r := &v.report
	slices.SortStableFunc(r.Findings, func(a, b Finding) int {
		return cmp.Or(a.order-b.order, cmp.Compare(a.File, b.File), a.Line-b.Line,
			slices.Index(Checks, a.Check)-slices.Index(Checks, b.Check), cmp.Compare(a.Severity, b.Severity), cmp.Compare(a.Message, b.Message))
	})
	r.Findings = slices.CompactFunc(r.Findings, func(a, b Finding) bool { a.Hint = b.Hint; return a == b })
	r.OK = !slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Severity == Error || v.opts.Strict })
	r.Rows = v.coverage()
}

func at(st layout.Statement, format string, args ...any) *fault.Error {
	return fault.At(st.File, st.Line, format, args...)
}
