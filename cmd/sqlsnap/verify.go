package main

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

type verifyCommand struct {
	source
	opts   verify.Options
	github bool
}

func newVerify(ui *ui) *cobra.Command {
	v := &verifyCommand{source: source{ui: ui, Options: migrator.Options{Lenient: true}}}
	cmd := &cobra.Command{
		Use:   "verify [DIR]",
		Short: "Find the migration bugs that an empty database hides",
		Long: `Apply the migrations, then try each on tables with rows, down and up again, and
use every view, trigger, default and foreign key. Errors are certain and exit 1.
Warnings depend on your data or habits, and fail only with --strict. A comment
"-- sqlsnap:ignore CHECK" in a migration silences that check there.`,
		Example: `  sqlsnap verify --schema schema.sql --strict
  sqlsnap verify --from backups/app.db
  sqlsnap verify --since 20240131120000 --github`,
		RunE: v.run(v.verify),
	}
	flags := cmd.Flags()
	flags.StringVar(&v.opts.Schema, "schema", "", "fail if the dump in `FILE` is stale")
	flags.StringVar(&v.opts.From, "from", "", "apply the pending migrations to a copy of `DB` too")
	flags.StringVar(&v.opts.Since, "since", "", "report only on migrations after `VERSION`")
	flags.BoolVar(&v.opts.Strict, "strict", false, "fail on warnings too")
	flags.StringSliceVar(&v.opts.Skip, "skip", nil, "leave out `CHECK`; repeatable: "+strings.Join(verify.Checks, ", "))
	flags.BoolVar(&v.github, "github", false, "print GitHub Actions annotations")
	complete(cmd, "skip", verify.Checks...)
	v.bind(cmd)
	return cmd
}

func (v *verifyCommand) verify(ctx context.Context, plan *migrator.Plan) error {
	report, err := verify.Run(ctx, plan, v.opts)
	if err != nil {
		return err
	}
	if !v.ui.document(report) {
		if v.github {
			v.printAnnotations(report.Findings)
		} else {
			v.printFindings(report.Findings)
		}
		v.printSummary(plan, report)
	}
	if !report.OK {
		return exitCode(1)
	}
	return nil
}

// printFindings keeps many of one kind readable: a hint is given once, later
// ones lose their detail, and past a screenful warnings are only counted.
func (v *verifyCommand) printFindings(findings []verify.Finding) {
	const detailed, listed = 3, 25
	count, hidden, hinted := map[string]int{}, map[string]int{}, map[string]bool{}
	for _, f := range findings {
		if count[f.Check]++; count[f.Check] > listed && f.Severity != verify.Error {
			hidden[f.Check]++
			continue
		}
		if count[f.Check] > detailed {
			f.Detail = ""
		}
		if hinted[f.Hint] {
			f.Hint = ""
		}
		hinted[f.Hint] = true
		place := (&fault.Error{File: f.File, Line: f.Line}).Place()
		v.ui.printf("%s", v.ui.message(os.Stdout, place, f.Severity, f.Message+" ["+f.Check+"]", f.Detail, f.Hint))
	}
	for _, check := range verify.Checks {
		if more := hidden[check]; more > 0 {
			v.ui.printf("… and %d more [%s]; --json lists all, and --since leaves out shipped migrations\n", more, check)
		}
	}
}

func (v *verifyCommand) printAnnotations(findings []verify.Finding) {
	data := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	property := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A", ":", "%3A", ",", "%2C")
	// GitHub shows ten of each severity, and the newest migrations are those under review.
	const shown = 10
	if len(findings) > shown {
		findings = slices.Clone(findings)
		slices.Reverse(findings)
		defer v.ui.printf("::notice title=sqlsnap::GitHub shows %d errors and %[1]d warnings at most; this step's log has all %d\n", shown, len(findings))
	}
	for _, f := range findings {
		place := ""
		if f.File != "" {
			place = fmt.Sprintf("file=%s,line=%d,", property.Replace(inWorkspace(f.File)), max(f.Line, 1))
		}
		text := (&fault.Error{Message: f.Message, Detail: f.Detail, Hint: f.Hint}).Error()
		v.ui.printf("::%s %stitle=%s::%s\n", f.Severity, place, f.Check, inert(data.Replace(text)))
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

func (v *verifyCommand) printSummary(plan *migrator.Plan, r *verify.Report) {
	for _, u := range r.Rows.Unfilled {
		v.ui.note("%s", inertLine(fmt.Sprintf("note: %s stayed empty in %s: %s", u.Table, cmp.Or(u.Before, "the final schema"), u.Reason)))
	}
	if len(r.NotRun) > 0 {
		v.ui.note("note: these checks could not run: %s", strings.Join(r.NotRun, ", "))
	}
	if v.ui.quiet {
		return
	}
	severities := map[string]int{}
	for _, f := range r.Findings {
		severities[f.Severity]++
	}
	var parts []string
	for _, severity := range slices.Sorted(maps.Keys(severities)) {
		parts = append(parts, fault.Count(severities[severity], severity))
	}
	line := " in " + describe(plan)
	if r.Rows.Tables > 0 {
		line += fmt.Sprintf("; %d of %s took rows", r.Rows.Filled, fault.Count(r.Rows.Tables, "table"))
	}
	if r.Pending != nil {
		line += fmt.Sprintf("; %d pending on %s", *r.Pending, v.opts.From)
	}
	if r.Silenced > 0 {
		line += fmt.Sprintf("; %d silenced", r.Silenced)
	}
	v.ui.printf("%s%s\n", cmp.Or(strings.Join(parts, " and "), v.ui.good("no findings")), inertLine(line))
}
