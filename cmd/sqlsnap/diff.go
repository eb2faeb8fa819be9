package main

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/diff"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
)

type diffCommand struct {
	source
	opts  diff.Options
	check bool
	name  string
	dir   string
}

type diffDocument struct {
	Changes schema.Changes `json:"changes"`
	SQL     string         `json:"sql"`
	File    string         `json:"file,omitempty"`
	Kept    []string       `json:"kept,omitempty"`
}

func newDiff(ui *ui) *cobra.Command {
	d := &diffCommand{source: source{ui: ui, anyKind: true, hasTwo: true}}
	cmd := &cobra.Command{
		Use:   "diff FROM [TO]",
		Short: "Write the SQL that takes one schema to another, and keeps the rows",
		Long: `Print SQL that takes the schema of FROM to that of TO. Each is a database, an SQL
file or a migrations directory. The SQL is first run on copies of FROM, with real
or made-up rows and with foreign keys on and off, and compared with TO.

Without TO, print the repair of a database that has drifted from the project's
migrations. The database itself is never changed.`,
		Example: `  sqlsnap diff old.sql new.sql
  sqlsnap diff migrations schema.sql --new add_tags
  sqlsnap diff app.db > repair.sql`,
		RunE: d.diff,
	}
	flags := cmd.Flags()
	flags.StringVar(&d.name, "new", "", "write the SQL into the directory FROM, as its next migration of this `NAME`")
	flags.StringArrayVar(&d.opts.Renames, "rename", nil, "`OLD=NEW` is a rename, where OLD is a table or table.column; repeatable")
	flags.StringArrayVar(&d.opts.Fills, "fill", nil, "`TABLE.COLUMN=EXPR` gives a new column its values, or replaces NULLs that are no longer allowed; repeatable")
	flags.BoolVar(&d.opts.AllowDrop, "allow-drop", false, "let the SQL drop tables and columns, with their data")
	flags.BoolVar(&d.check, "check", false, "print the differences and no SQL; exit 1 if there are any")
	flags.StringVar(&d.dir, "dir", "", "without TO: the migrations are in `DIR` (default: detected)")
	flags.StringVar(&d.To, "to", "", "without TO: the database has run the migrations up to `VERSION`, whatever its history says")
	d.bind(cmd)
	cmd.Args = cobra.RangeArgs(1, 2)
	return cmd
}

func (d *diffCommand) diff(cmd *cobra.Command, args []string) error {
	if len(args) == 2 {
		d.To = "" // it would cut both sides
	}
	if len(args) == 2 && (cmd.Flags().Changed("to") || cmd.Flags().Changed("dir")) {
		return fault.Usage("--dir and --to are for the repair of a database, which has no TO").Fix("leave out TO, or the flag")
	}
	if d.check && cmd.Flags().Changed("new") {
		return fault.Usage("--check writes nothing, and --new writes a migration").Fix("leave out one of them")
	}
	collectLessOften()
	target := args[1:]
	if cmd.Flags().Changed("dir") {
		target = []string{d.dir}
	}
	return d.run(func(ctx context.Context, to *migrator.Plan) error {
		from, err := d.loadOther(args[0])
		if err != nil {
			return err
		}
		open := diff.Open
		switch isRepair := len(args) == 1; {
		case isRepair && from.Options.Database == "":
			return fault.Usage("%s is no database, so there is nothing to repair", args[0]).Fix("give the schema that it should have as a second argument")
		case cmd.Flags().Changed("new") && (from.Options.Dir == "" || from.Options.Exec != ""):
			return fault.Usage("--new needs a directory of SQL migrations as FROM").Fix("give it first, as in `sqlsnap diff migrations schema.sql --new NAME`")
		case isRepair:
			open = diff.OpenRepair
		}
		d.ui.warn(from.Warnings)
		d.ui.warn(to.Warnings)
		pair, err := open(ctx, from, to)
		if err != nil {
			return err
		}
		defer pair.Close()
		return d.report(ctx, pair, cmd.Flags().Changed("new"))
	})(cmd, target)
}

func (d *diffCommand) report(ctx context.Context, pair *diff.Pair, writesFile bool) (err error) {
	document := diffDocument{Changes: pair.Changes()}
	for _, c := range pair.Spare {
		document.Kept = append(document.Kept, c.Subject())
		d.ui.note("keeps %s, which only the database has", inertLine(c.Subject()))
	}
	if d.check {
		return d.printChanges(document)
	}
	var result *diff.Result
	var drafts []layout.Draft
	if writesFile {
		result, drafts, err = pair.NewMigration(ctx, d.name, d.opts)
	} else {
		result, err = pair.Script(ctx, d.opts)
	}
	if err != nil {
		return err
	}
	d.ui.warn(result.Warnings)
	document.SQL = result.Script.String()
	if len(drafts) > 0 {
		document.File = filepath.ToSlash(drafts[0].Path)
	}
	if !d.ui.document(document) && !writesFile {
		d.ui.result(document.SQL)
	}
	if document.SQL == "" {
		d.ui.note("no differences")
		return nil
	}
	d.ui.note("-- %s; proved on %s", fault.Count(len(document.Changes), "change"), inertLine(result.Rows))
	for _, draft := range drafts {
		d.ui.note("wrote %s", inertLine(filepath.ToSlash(draft.Path)))
	}
	return nil
}

func (d *diffCommand) printChanges(document diffDocument) error {
	if !d.ui.document(document) {
		for _, c := range document.Changes {
			d.ui.printf("%s\n", describeChange(c, inertLine))
		}
	}
	if len(document.Changes) > 0 {
		return exitCode(1)
	}
	d.ui.note("no differences")
	return nil
}
