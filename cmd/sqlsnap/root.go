package main

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// optional holds the commands that a build tag adds.
var optional []func() *cobra.Command

func newRoot(ui *ui) *cobra.Command {
	var version bool
	root := &cobra.Command{
		Use:   "sqlsnap",
		Short: "Migrate once, then give every test its own real SQLite database",
		Example: `  sqlsnap build                 # migrations/ to template.db
  sqlsnap run -- npm test       # a command on a fresh clone
  sqlsnap verify                # what an empty database hides`,
		SilenceErrors: true,
		SilenceUsage:  true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			ui.started = true
			if version {
				printVersion(ui)
				return exitCode(0)
			}
			if err := ui.settings.load(cmd); err != nil {
				return err
			}
			ui.warn(ui.settings.Warnings)
			return nil
		},
		RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	fitHelp(root)
	flags := root.PersistentFlags()
	flags.BoolVar(&ui.json, "json", false, "print one JSON document, on failure too")
	flags.BoolVarP(&ui.quiet, "quiet", "q", false, "print no progress and no summaries")
	flags.BoolVar(&version, "version", false, "print the versions of sqlsnap and SQLite")
	ui.color = "auto"
	flags.Var(choice{&ui.color, []string{"auto", "always", "never"}}, "color", "colour the output; auto obeys NO_COLOR")
	complete(root, "color", "auto", "always", "never")

	cobra.EnableCommandSorting = false
	root.AddCommand(newBuild(ui), newSchema(ui), newClone(ui), newRun(ui), newReset(ui), newBench(ui), newVerify(ui), newDiff(ui))
	for _, command := range optional {
		root.AddCommand(command())
	}
	return root
}

func printVersion(ui *ui) {
	missing := append([]string{}, sqlite.MissingTags()...)
	if ui.document(map[string]any{"sqlsnap": migrator.Version, "sqlite": sqlite.Version(), "missing_build_tags": missing}) {
		return
	}
	ui.printf("sqlsnap %s (SQLite %s)\n", migrator.Version, sqlite.Version())
	if len(missing) > 0 {
		ui.printf("built without the tags %s; `make install` adds them\n", strings.Join(missing, " and "))
	}
}

// choice is a flag with a fixed set of values.
type choice struct {
	value   *string
	allowed []string
}

func (c choice) String() string { return *c.value }

func (c choice) Type() string {
	if len(c.allowed) > 3 {
		return "NAME"
	}
	return strings.Join(c.allowed, "|")
}

func (c choice) Set(value string) error {
	if !slices.Contains(c.allowed, value) {
		return fmt.Errorf("choose one of %s", strings.Join(c.allowed, ", "))
	}
	*c.value = value
	return nil
}

func complete(cmd *cobra.Command, flag string, values ...string) {
	// This fails only for a flag that does not exist, which the completion test would show.
	_ = cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp))
}
