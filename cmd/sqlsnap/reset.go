package main

import (
	"cmp"
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/reset"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
)

type resetCommand struct {
	ui       *ui
	template string
	force    bool
}

func newReset(ui *ui) *cobra.Command {
	r := &resetCommand{ui: ui}
	cmd := &cobra.Command{
		Use:   "reset [FILE]",
		Short: "Put a clone back to the template, even while it is in use",
		Long: `Put a database back to the template in one transaction. A server that has it
open sees the template's rows at its next query. FILE is $SQLSNAP_DB by default,
which run sets. Without --force, it must be run's own clone or be named as clone
names them, such as test-1.db. An open transaction gets two seconds to end, and
is then an error, even if it only reads.`,
		Example: `  sqlsnap reset                     # in a command under sqlsnap run
  sqlsnap reset tmp/dbs/test-1.db`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return r.reset(cmd.Context(), os.Getenv("SQLSNAP_DB"))
			}
			return r.reset(cmd.Context(), args[0])
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&r.template, "template", "", "take the content of `FILE` (default: $SQLSNAP_TEMPLATE, or the one that build writes)")
	flags.BoolVar(&r.force, "force", false, "overwrite a database that is not named as a clone")
	return cmd
}

func (r *resetCommand) reset(ctx context.Context, path string) error {
	template := cmp.Or(r.template, os.Getenv("SQLSNAP_TEMPLATE"), r.ui.settings.template(nil))
	if err := r.checkTarget(path, template); err != nil {
		return err
	}
	r.ui.warnIfStale(template)
	if err := reset.To(ctx, template, path); err != nil {
		return err
	}
	if !r.ui.document(map[string]any{"database": path, "template": template}) && !r.ui.quiet {
		r.ui.printf("%s %s to %s\n", r.ui.good("reset"), inertLine(path), inertLine(template))
	}
	return nil
}

func (r *resetCommand) checkTarget(path, template string) error {
	_, err := os.Stat(path)
	exists := err == nil // reset itself reports a missing file
	switch {
	case path == "":
		return fault.Usage("reset needs a database").Fix("name a clone, or call it under `sqlsnap run`, which sets $SQLSNAP_DB")
	case migrator.SameFile(path, template) || snapshot.IsTemplate(path):
		return fault.At(path, 0, "is a template, which reset never overwrites").Fix("reset a clone of it; `sqlsnap build --force` makes the template again")
	case exists && !r.force && !reset.IsClone(path):
		return fault.At(path, 0, "is not named as a clone is, such as test-1.db, and all its rows would be lost").Fix("pass --force if it is only for tests")
	}
	return nil
}
