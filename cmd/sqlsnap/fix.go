package main

import (
	"context"
	"os"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

// mend edits the files, and returns the plan that they make now.
func (v *verifyCommand) mend(ctx context.Context, plan *migrator.Plan) (*migrator.Plan, *verify.Fixes, error) {
	fixes, err := verify.Fix(ctx, plan, v.opts)
	if err != nil {
		return nil, nil, err
	}
	if !v.ui.json {
		v.printFixes(fixes)
	}
	mended, err := migrator.Load(plan.Options)
	if err != nil {
		return nil, nil, err
	}
	mended.Origins = plan.Origins // the options no longer tell a flag from a setting of the project
	return mended, fixes, nil
}

func (v *verifyCommand) printFixes(fixes *verify.Fixes) {
	for _, file := range fixes.Fixed {
		if !v.ui.quiet {
			v.ui.printf("%s", v.ui.diff(os.Stdout, inert(file.Diff)))
		}
		v.ui.printf("%s %s\n", v.ui.good("mended"), inertLine(file.File))
		for _, f := range file.Mended {
			v.ui.printf("    was: %s [%s]\n", inertLine(f.Message), f.Check)
		}
	}
	for _, left := range fixes.Left {
		v.ui.printf("%s: %s\n", inertLine(left.File), inertLine(left.Message))
	}
	if len(fixes.Fixed) == 0 {
		v.ui.note("note: --fix changed no file; it mends only the table rebuilds of new migrations")
	}
}
