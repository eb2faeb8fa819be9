package main

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

type verifyCommand struct {
	source
	opts             verify.Options
	github, all, fix bool
}

func newVerify(ui *ui) *cobra.Command {
	v := &verifyCommand{source: source{ui: ui}}
	cmd := &cobra.Command{
		Use:   "verify [DIR]",
		Short: "Find the migration bugs that an empty database hides",
		Long: `Apply the migrations, then try each on tables with rows, down and up again, and
use every view, trigger, default and foreign key. Errors are certain and exit 1.
Warnings depend on your data or habits, and fail only with --strict. Notes fail
only with --deny. A comment "-- sqlsnap:ignore CHECK" in a migration silences
that check there.

With --exec and --base, --release or --from, rehearse the upgrade: run today's
code on the database of an older version, each in a copy of the project, and
compare the database before and after.`,
		Example: `  sqlsnap verify --schema schema.sql --strict
  sqlsnap verify --from backups/app.db
  sqlsnap verify --base origin/main --github
  sqlsnap verify --base origin/main --fix
  sqlsnap verify alembic --exec 'alembic upgrade head' --steps
  sqlsnap verify --exec 'node migrate.js' --release 'v2.*'`,
		PreRun: v.dropIdleSettings,
		RunE:   v.run(v.verify),
	}
	flags := cmd.Flags()
	flags.StringVar(&v.opts.Schema, "schema", "", "fail if the dump in `FILE` is stale")
	flags.StringVar(&v.opts.From, "from", "", "apply the pending migrations to a copy of `DB` too, and show the rows that it loses")
	flags.StringVar(&v.opts.Since, "since", "", "report only on migrations after `VERSION`, and show what they do to the schema")
	flags.StringVar(&v.opts.Base, "base", "", "report only on migrations that git's merge base with `REF` lacks, show what they do to the schema, and check that the others are untouched; with --exec, rehearse the upgrade from there")
	flags.StringArrayVar(&v.opts.Releases, "release", nil, "rehearse the upgrade by --exec from the commit or the tags that `REF` matches; repeatable")
	flags.StringArrayVar(&v.Seeds, "seed", nil, "in a rehearsal, give the old database the rows of the .sql file or folder at `PATH`; repeatable")
	flags.BoolVar(&v.opts.Interrupt, "interrupt", false, "in a rehearsal, also start the command again from each state that it committed on the way")
	flags.StringArrayVar(&v.opts.Accept, "accept", nil, "silence the findings of `CHECK:NAME`, where NAME is a table, table.column, index or trigger; repeatable")
	flags.StringVar(&v.opts.SQLite, "sqlite", "", "fail on what is newer than the application's SQLite `VERSION`")
	flags.BoolVar(&v.opts.Steps, "steps", false, "try each Alembic or Django migration of --exec; its code runs many times, with a scratch HOME")
	flags.BoolVar(&v.fix, "fix", false, "mend the faulty table rebuilds of new migrations in their files, and print the changes; needs --base or --since")
	flags.BoolVar(&v.all, "all", false, "print every finding and note in full")
	flags.BoolVar(&v.opts.Strict, "strict", false, "fail on warnings too")
	flags.StringSliceVar(&v.opts.Skip, "skip", nil, "leave out `CHECK`; repeatable: "+strings.Join(verify.Checks, ", "))
	flags.StringSliceVar(&v.opts.Deny, "deny", nil, "fail on any finding or note of `CHECK`; repeatable")
	flags.BoolVar(&v.github, "github", false, "print GitHub Actions annotations, and append the changes and findings to $GITHUB_STEP_SUMMARY")
	complete(cmd, "skip", verify.Checks...)
	complete(cmd, "deny", verify.Checks...)
	v.bind(cmd)
	return cmd
}

// dropIdleSettings lets sqlsnap.toml hold the settings of a rehearsal, which a plain run has no use for.
func (v *verifyCommand) dropIdleSettings(cmd *cobra.Command, _ []string) {
	v.fix = v.fix && cmd.Flags().Changed("fix") // no setting may edit files
	hasOldCode := !v.opts.Steps && (v.opts.Base != "" || len(v.opts.Releases) > 0)
	if !hasOldCode && !cmd.Flags().Changed("seed") {
		v.Seeds = nil
	}
	if !hasOldCode && v.opts.From == "" && !cmd.Flags().Changed("interrupt") {
		v.opts.Interrupt = false
	}
}

func (v *verifyCommand) verify(ctx context.Context, plan *migrator.Plan) error {
	collectLessOften()
	v.opts.Progress = func(line string) { v.ui.note("%s", inertLine(line)) }
	v.opts.OffersFix = !v.fix
	var fixes *verify.Fixes
	if v.fix {
		var err error
		if plan, fixes, err = v.mend(ctx, plan); err != nil {
			return err
		}
	}
	report, err := verify.Run(ctx, plan, v.opts)
	if err != nil {
		return err
	}
	if errors.Is(context.Cause(ctx), errInterrupted) {
		return errInterrupted // whoever interrupts wants no report
	}
	// Whoever has narrowed the run to their own migrations wants all that there is on them.
	whole := v.all || v.opts.Base != "" || v.opts.Since != "" || v.opts.Rehearses(plan)
	v.ui.warn(report.Warnings)
	printer := &reportPrinter{ui: v.ui, plan: plan, opts: v.opts, report: report, whole: whole}
	document := documentOf(report)
	document.Fixes = fixes
	if !v.ui.document(document) {
		printer.print(v.github)
	}
	if report.Stopped != nil {
		v.ui.complain(report.Stopped)
	}
	if v.github {
		if e := printer.appendSummary(); e != nil {
			v.ui.complain(e) // returning it would add a second JSON document
			return exitCode(1)
		}
	}
	if !report.OK {
		return exitCode(1)
	}
	return nil
}

// reportDocument has the keys of any failed command too, if the run was stopped.
type reportDocument struct {
	*verify.Report
	*verify.Fixes
	Error  string `json:"error,omitempty"`
	File   string `json:"file,omitempty"`
	Line   int    `json:"line,omitempty"`
	Detail string `json:"detail,omitempty"`
	Hint   string `json:"hint,omitempty"`
}

func documentOf(report *verify.Report) reportDocument {
	e := cmp.Or(report.Stopped, &fault.Error{})
	return reportDocument{Report: report, Error: e.Headline(), File: e.File, Line: e.Line, Detail: e.Detail, Hint: e.Hint}
}
