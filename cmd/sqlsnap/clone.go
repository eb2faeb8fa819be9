package main

import (
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
)

func newClone(ui *ui) *cobra.Command {
	var opts clone.Options
	cmd := &cobra.Command{
		Use:   "clone [TEMPLATE]",
		Short: "Write independent copies of a template",
		Long: `Write test-1.db to test-N.db and print one path a line. Clones are reflinks
where the file system has them, and a database in use is copied whole.`,
		Example: `  sqlsnap clone -n 8 -o tmp/dbs
  sqlite3 "$(sqlsnap clone)"`,
		Args: cobra.MaximumNArgs(1),
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			if opts.N < 1 || opts.N > clone.MaxClones {
				return fault.Usage("-n %d is outside the limit of 1 to 100,000 clones", opts.N).Fix("ask for fewer at a time")
			}
			if opts.Dir == "" {
				if opts.Dir, err = os.MkdirTemp(snapshot.TempDir(), "sqlsnap-"); err != nil {
					return fault.Write(snapshot.TempDir(), err)
				}
				defer os.Remove(opts.Dir) // succeeds only if it stayed empty
			}
			template := ui.settings.template(args)
			ui.warnIfStale(template)
			bar := ui.progress("cloning")
			opts.Progress = bar.update
			result, err := clone.Many(cmd.Context(), template, opts)
			bar.erase()
			if err == nil && !ui.document(result) {
				ui.result(strings.Join(result.Clones, "\n") + "\n")
			}
			return err
		},
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.IntVarP(&opts.N, "count", "n", 1, "write `N` clones")
	flags.StringVarP(&opts.Dir, "output", "o", "", "write them into `DIR` (default: a new temporary folder)")
	flags.BoolVar(&opts.Force, "force", false, "replace existing clones")
	return cmd
}
