package main

import (
	"cmp"
	"context"
	"os"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify"
)

type schemaCommand struct {
	source
	output         string
	check, history bool
	mermaid        bool
}

func newSchema(ui *ui) *cobra.Command {
	s := &schemaCommand{source: source{ui: ui, anyKind: true}}
	cmd := &cobra.Command{
		Use:     "schema [DIR|DB]",
		Aliases: []string{"dump"},
		Short:   "Print the schema of a migrations directory or a database",
		Long: `Print the schema as SQL that loads into an empty database: SQLite's own text of
each object, in a stable order, without dates or paths.

With --mermaid, print the tables and their keys as a Mermaid diagram instead,
which GitHub draws. The settings output, check and history of sqlsnap.toml are
for the SQL, and do not apply to the diagram.`,
		Example: `  sqlsnap schema -o schema.sql
  sqlsnap schema -o schema.sql --check
  sqlsnap schema app.db
  sqlsnap schema --mermaid -o schema.mmd`,
		PreRunE: func(*cobra.Command, []string) error { return s.checkFlags() },
		RunE:    s.run(s.schema),
	}
	flags := cmd.Flags()
	flags.StringVarP(&s.output, "output", "o", "", "write to `FILE`")
	flags.BoolVar(&s.check, "check", false, "write nothing; exit 1 with a diff if FILE (default schema.sql) is stale")
	flags.BoolVar(&s.history, "history", false, "add the history table and its rows")
	flags.BoolVar(&s.mermaid, "mermaid", false, "draw the tables and their keys as a Mermaid erDiagram; --check then needs -o")
	s.bind(cmd)
	return cmd
}

func (s *schemaCommand) checkFlags() error {
	switch {
	case s.mermaid && s.history:
		return fault.Usage("--history does not go with --mermaid: a diagram has no rows").Fix("leave out one of them")
	case s.mermaid && s.check && s.output == "":
		return fault.Usage("--mermaid --check needs the diagram's file").Fix("name it, as in `-o schema.mmd`")
	}
	return nil
}

func (s *schemaCommand) schema(ctx context.Context, plan *migrator.Plan) error {
	s.ui.warn(plan.Warnings)
	if s.check {
		s.output = cmp.Or(s.output, s.ui.settings.Value("build", "schema"), "schema.sql")
	} else if s.output == "-" || s.output == "/dev/stdout" { // replacing the file behind it would lose what is there
		s.output = ""
	}
	if s.output != "" {
		if err := snapshot.CheckText(s.output, plan.Inputs); err != nil {
			return err
		}
	}
	dump, err := s.dump(ctx, plan)
	if err != nil {
		return err
	}
	result := withOrigins(map[string]any{"layout": plan.Layout.Name, "schema": dump, "file": s.output}, plan)
	switch {
	case s.check:
		return s.compare(plan, dump, result)
	case s.output != "":
		if err := writeSchema(ctx, s.comparer(plan), s.output, dump); err != nil {
			return err
		}
		s.ui.note("wrote %s from %s", s.output, describe(plan))
	case plan.Options.Dir != "":
		s.ui.note("-- from %s", describe(plan))
	}
	if !s.ui.document(result) && s.output == "" {
		s.ui.result(dump)
	}
	return nil
}

func (s *schemaCommand) dump(ctx context.Context, plan *migrator.Plan) (string, error) {
	if path := plan.Options.Database; path != "" {
		if dump, err := s.dumpFile(plan, path); !sqlite.NeedsRecovery(err) {
			return dump, err
		}
	}
	path, remove, err := snapshot.Temporary(ctx, plan)
	if err != nil {
		return "", err
	}
	defer remove()
	return s.dumpFile(plan, path)
}

func (s *schemaCommand) dumpFile(plan *migrator.Plan, path string) (string, error) {
	if !s.mermaid {
		return plan.DumpFile(path, s.history)
	}
	conn, err := sqlite.OpenExisting(path, plan.Hook())
	if err != nil {
		return "", err
	}
	defer conn.Close()
	all, err := schema.Read(conn)
	if err != nil {
		return "", fault.In(path, err)
	}
	diagram := schema.Mermaid(all, plan.Own(all))
	const mostForMermaid = 50_000
	if size := utf8.RuneCountInString(diagram); size > mostForMermaid {
		s.ui.warn([]*fault.Error{fault.New("the diagram has %d characters, and Mermaid refuses more than 50,000", size).
			Fix("draw it yourself with a higher maxTextSize, or split it; GitHub will not draw it")})
	}
	return diagram, nil
}

// comparer returns the plan that judges whether the file is current. One with
// --exec compares SQL, and would take a relation's "--" for a comment.
func (s *schemaCommand) comparer(plan *migrator.Plan) *migrator.Plan {
	if s.mermaid {
		return &migrator.Plan{}
	}
	return plan
}

func (s *schemaCommand) compare(plan *migrator.Plan, dump string, result map[string]any) error {
	stale, err := verify.Stale(s.comparer(plan), s.output, dump)
	if err != nil {
		return err
	}
	result["stale"] = stale != nil
	if stale == nil {
		s.ui.document(result)
		s.ui.note("%s is up to date with %s", s.output, describe(plan))
		return nil
	}
	result["error"] = stale.Headline()
	result["diff"] = stale.Detail
	if !s.ui.document(result) {
		s.ui.printf("%s", s.ui.diff(os.Stdout, inert(stale.Detail)))
	}
	stale.Detail = ""
	stale.Hint = "regenerate it: run the same command with `-o " + s.output + "` and without --check"
	s.ui.complain(stale)
	return exitCode(1)
}

// writeSchema leaves a file that says the same, as after another run of --exec.
func writeSchema(ctx context.Context, plan *migrator.Plan, path, dump string) error {
	if plan.Options.Exec != "" {
		if stored, err := layout.ReadText(path); err == nil && plan.Current(stored, dump) {
			return nil
		}
	}
	return snapshot.WriteText(ctx, path, dump)
}
