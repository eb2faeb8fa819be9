// Package verify finds the migration bugs that an empty database hides.
//
// It prefers running to reading: package trial gathers facts, package check
// judges them, and this one makes the report.
package verify

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/verify/check"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// Checks are the names of all checks, those of errors first.
var Checks = func() (names []string) {
	for _, c := range check.All {
		names = append(names, c.Name)
	}
	return names
}()

// Options choose what is checked.
type Options struct {
	Schema string // a dump that must be current
	From   string // a database to try the pending migrations on
	Since  string
	Base   string // a git ref
	SQLite string // the application's version
	Steps  bool   // try each migration of the plan's command
	Strict bool
	Skip   []string
	Deny   []string // checks whose every finding and note fails the run
	Accept []string // CHECK:NAME, for changes that are meant

	OffersFix bool // try [Fix] in memory, for the hints

	// These are for a rehearsal.
	Releases  []string
	Interrupt bool
	Progress  func(line string)
}

func (o Options) runs(check string) bool { return !slices.Contains(o.Skip, check) }

// isNarrowed reports whether some migrations count as shipped.
func (o Options) isNarrowed() bool { return o.Base != "" || o.Since != "" }

// trials chooses those that the checks need.
func (o Options) trials() trial.Options {
	return trial.Options{
		Rows:  slices.ContainsFunc([]string{"populated", "data-loss", "search-index", "ignored-pragma"}, o.runs),
		Downs: o.runs("down"),
		Dumps: o.Schema != "",
		From:  o.From,
	}
}

// Run verifies a plan. It writes only temporary files. The error is for what
// stops the run itself; faults of the migrations are findings.
func Run(ctx context.Context, plan *migrator.Plan, opts Options) (*Report, error) {
	report, err := runOnce(ctx, plan, opts)
	if err == nil && opts.OffersFix && opts.isNarrowed() && isMendable(plan) {
		report.offerFix(ctx, plan, opts)
	}
	return report, err
}

func runOnce(ctx context.Context, plan *migrator.Plan, opts Options) (*Report, error) {
	if err := cmp.Or(opts.validate(plan), opts.validateAccepts()); err != nil {
		return nil, err
	}
	if _, err := os.Stat(opts.From); opts.From != "" && err != nil {
		return nil, fault.From(fault.Read(opts.From, err)).Fix("give --from a database of the application, such as a backup")
	}
	plan.Options.Lenient = true // no template comes of it
	in := &check.Input{SQLite: opts.SQLite}
	if opts.Schema != "" {
		var err error
		if in.Stored, err = readStored(opts.Schema); err != nil {
			return nil, err
		}
	}
	if opts.Rehearses(plan) {
		return rehearse(ctx, plan, in, opts)
	}
	if opts.Steps {
		path, remove, err := snapshot.Scratch()
		if err != nil {
			return nil, err
		}
		defer remove()
		stop, err := plan.StartSteps(ctx, path, opts.From)
		if err != nil {
			return nil, err
		}
		defer stop()
	}
	scope, err := newScope(ctx, plan, opts)
	if err != nil {
		return nil, err
	}
	branch, err := newBranch(ctx, scope, opts)
	if err != nil {
		return nil, err
	}
	trials := opts.trials()
	trials.Tries = func(m *layout.Migration) bool { return !scope.shipped[m] }
	trials.Applied = scope.since + 1
	if opts.isNarrowed() {
		trials.Inspect = branch.inspect
	}
	if in.Facts, err = trial.All(ctx, plan, trials); err != nil {
		return nil, err
	}
	in.Base = scope.base
	return newReport(in, branch, opts), nil
}

func (o Options) validate(plan *migrator.Plan) error {
	for _, name := range slices.Concat(o.Skip, o.Deny) {
		flag := "--skip"
		if o.runs(name) {
			flag = "--deny"
		}
		switch {
		case !slices.Contains(Checks, name):
			return fault.Usage("%s %s: no such check", flag, name).Fix("choose from %s", strings.Join(Checks, ", "))
		case !o.runs(name) && slices.Contains(o.Deny, name):
			return fault.Usage("--deny %s needs the check that --skip leaves out", name).Fix("leave out one of them")
		}
	}
	switch byCommand := plan.Options.Exec != ""; {
	case o.SQLite != "" && !regexp.MustCompile(`^3\.\d+(\.\d+){0,2}$`).MatchString(o.SQLite):
		return fault.Usage("--sqlite %s is not a version of SQLite", o.SQLite).Fix("give what `SELECT sqlite_version()` says in the application, such as 3.40.1")
	case o.Rehearses(plan) && o.Since != "":
		return fault.Usage("--since needs migrations that sqlsnap sees one by one").Fix("leave it out; for Alembic or Django, add --steps")
	case o.Rehearses(plan) && len(plan.Options.Seeds) > 0 && o.Base == "" && len(o.Releases) == 0:
		return fault.Usage("--seed gives rows to the database of an old release, and --from has its own").Fix("leave it out, or add --base or --release")
	case o.Rehearses(plan):
		return nil
	case len(o.Releases) > 0:
		return fault.Usage("--release rehearses the upgrade by a command, and without --steps").Fix("give the application's migrator as --exec, or use --base")
	case o.Interrupt || len(plan.Options.Seeds) > 0:
		return fault.Usage("--interrupt and --seed are for the rehearsal of an upgrade").Fix("give --exec, without --steps, and one of --base, --release and --from")
	case o.Steps && byCommand && plan.Options.NoRedirect:
		return fault.Usage("--steps needs the hook that --no-redirect turns off").Fix("leave out one of them")
	case o.Steps && byCommand:
		return nil
	case o.Steps:
		return fault.Usage("--steps is for the migrations of --exec; each SQL file is tried anyway").Fix("leave it out, or add --exec 'alembic upgrade head'")
	case o.From == "":
		return nil
	case !plan.HasHistory() && o.Since == "":
		return fault.Usage("--from: the %s layout has no history table to tell what is pending", plan.Layout.Name).Fix("name the last applied migration with --since")
	}
	return nil
}

func readStored(path string) (check.Stored, error) {
	text, err := layout.ReadText(path)
	stored := check.Stored{Path: path, Text: text, Missing: errors.Is(err, fs.ErrNotExist)}
	if stored.Missing || text != "" { // the diff shows what is wrong with it
		return stored, nil
	}
	return stored, err
}

// Stale returns a fault with the diff if the file at path is not the dump.
func Stale(plan *migrator.Plan, path, dump string) (*fault.Error, error) {
	stored, err := readStored(path)
	if err != nil {
		return nil, err
	}
	return check.Stale(plan, stored, dump), nil
}
