package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/plausible"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
)

const defaultTemplate = "template.db"

type buildCommand struct {
	source
	opts           snapshot.Options
	output, schema string
	target         snapshot.Output
}

func newBuild(ui *ui) *cobra.Command {
	b := &buildCommand{source: source{ui: ui}}
	cmd := &cobra.Command{
		Use:   "build [DIR]",
		Short: "Migrate a directory into a template",
		Long: `Migrate a directory into a template: the database that its own migration tool
would leave in an empty file. If no input has changed, nothing is done. Only a
file that sqlsnap wrote, and that has not changed since, is replaced.`,
		Example: `  sqlsnap build --schema schema.sql
  sqlsnap build db/migrations --seed seeds/ -o tmp/template.db
  sqlsnap build --rows 200 -o dev.db
  sqlsnap build alembic/ --exec 'alembic upgrade head'`,
		PreRun: func(*cobra.Command, []string) {
			b.Outputs = []string{b.output, b.output + ".stamp", b.schema}
			b.target = snapshot.Open(b.output)
		},
		RunE: b.run(b.build),
	}
	flags := cmd.Flags()
	flags.StringVarP(&b.output, "output", "o", defaultTemplate, "write the template to `FILE`")
	flags.StringVar(&b.schema, "schema", "", "write the schema to `FILE` too")
	b.bindSeed(cmd)
	flags.Int64Var(&b.Rows, "rows", 0, "make up `N` rows in each table that the migrations and seeds left empty")
	b.Plausible = plausible.Value
	flags.StringVar(&b.To, "to", "", "stop after the migration of this `VERSION`")
	flags.BoolVar(&b.opts.NoCache, "no-cache", false, "build even if nothing has changed")
	flags.BoolVar(&b.opts.Force, "force", false, "replace a file that sqlsnap did not write")
	b.bind(cmd)
	return cmd
}

func (b *buildCommand) build(ctx context.Context, plan *migrator.Plan) error {
	began := time.Now()
	if b.Rows < 0 {
		return fault.Usage("--rows %d is negative", b.Rows).Fix("give the number of rows for each table, or 0 for none")
	}
	b.ui.warn(plan.Warnings)
	plan.Warnings = nil // the build may have its own
	if err := b.checkSchemaPath(plan); err != nil {
		return err
	}
	b.noteInputs(plan)
	cached, err := b.target.Build(ctx, plan, b.opts)
	if err != nil {
		return err
	}
	b.ui.warn(plan.Warnings)
	if b.schema != "" {
		dump, err := plan.DumpFile(b.output, false)
		if err != nil {
			return err
		}
		if err := writeSchema(ctx, plan, b.schema, dump); err != nil {
			return err
		}
	}
	result := map[string]any{"template": b.output, "layout": plan.Layout.Name, "migrations": len(plan.Migrations), "key": plan.Key, "cached": cached}
	switch {
	case b.ui.document(withOrigins(result, plan)) || b.ui.quiet:
		return nil
	case cached:
		b.ui.printf("%s is %s with %s\n", inertLine(b.output), b.ui.good("up to date"), inertLine(describe(plan)))
	default:
		b.ui.printf("%s %s from %s in %s\n", b.ui.good("built"), inertLine(b.output), inertLine(describe(plan)), duration(time.Since(began)))
	}
	if b.schema != "" {
		b.ui.printf("%s %s\n", b.ui.good("wrote"), inertLine(b.schema))
	}
	return nil
}

func (b *buildCommand) checkSchemaPath(plan *migrator.Plan) error {
	switch {
	case b.output == "":
		return fault.Usage("-o is empty").Fix("give the template's path")
	case b.schema == "":
		return nil
	case migrator.SameFile(b.schema, b.output) || migrator.SameFile(b.schema, b.output+".stamp"):
		return fault.At(b.schema, 0, "--schema would overwrite the template or its stamp").Fix("write the schema to a .sql file")
	}
	return snapshot.CheckText(b.schema, plan.Inputs)
}
