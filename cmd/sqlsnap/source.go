package main

import (
	"context"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
)

// source holds the flags of every command that reads migrations.
type source struct {
	migrator.Options
	ui           *ui
	anyKind      bool // the argument may be a database or a .sql file too
	foreignKeys  string
	placeholders []string
	timeout      time.Duration
}

// sourceFlag marks them for the reference, which lists them once.
const sourceFlag = "source"

func (s *source) bind(cmd *cobra.Command) {
	cmd.Args = cobra.MaximumNArgs(1)
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.Var(choice{&s.Layout, layout.Names()}, "layout", "the migration tool (default: detected): "+strings.Join(layout.Names(), ", "))
	flags.StringVar(&s.Table, "table", "", "`NAME` of the history table (default: the tool's)")
	flags.Var(choice{&s.foreignKeys, []string{"on", "off"}}, "foreign-keys", "enforce foreign keys while migrating (default: as the tool does)")
	flags.BoolVar(&s.NoTxWrap, "no-tx-wrap", false, "put no transaction around a migration")
	flags.StringArrayVar(&s.placeholders, "placeholder", nil, "`KEY=VALUE` for Flyway's ${KEY}; repeatable")
	flags.StringArrayVar(&s.Extensions, "load-extension", nil, "load the SQLite extension at `PATH`; repeatable")
	flags.BoolVar(&s.AllowAttach, "allow-attach", false, "let ATTACH and VACUUM INTO reach other files; nothing is then cached")
	flags.DurationVar(&s.timeout, "timeout", 10*time.Minute, "give up after this `TIME`; 0 for never")
	flags.StringVar(&s.Exec, "exec", "", "migrate with the shell command `CMD`, which finds the file in $SQLSNAP_DB and $DATABASE_URL")
	bindEnv(cmd, &s.Env)
	for _, name := range []string{"layout", "table", "foreign-keys", "no-tx-wrap", "placeholder", "load-extension", "allow-attach", "timeout", "exec", "env"} {
		flags.Lookup(name).Annotations = map[string][]string{sourceFlag: nil}
	}
	complete(cmd, "layout", layout.Names()...)
	complete(cmd, "foreign-keys", "on", "off")
}

func (s *source) bindSeed(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&s.Seeds, "seed", nil, "after the migrations, run the .sql file or folder at `PATH`; repeatable")
}

func bindEnv(cmd *cobra.Command, env *[]string) {
	cmd.Flags().StringArrayVar(env, "env", nil, "give the command `NAME=VALUE`, with the database's path for {}; repeatable")
}

func pairs(flag string, values []string) (map[string]string, error) {
	all := map[string]string{}
	for _, pair := range values {
		name, value, ok := strings.Cut(pair, "=")
		if !ok || name == "" {
			return nil, fault.Usage("%s %s: no name and value", flag, pair).Fix("write %s NAME=VALUE", flag)
		}
		all[name] = value
	}
	return all, nil
}

func (s *source) load(args []string) (plan *migrator.Plan, err error) {
	opts := s.Options
	if opts.Placeholders, err = pairs("--placeholder", s.placeholders); err != nil {
		return nil, err
	}
	if _, err = pairs("--env", s.Env); err != nil {
		return nil, err
	}
	if s.foreignKeys != "" {
		opts.ForeignKeys = new(s.foreignKeys == "on")
	}
	switch {
	case s.timeout < 0:
		err = fault.Usage("--timeout %s is negative", s.timeout).Fix("give a time such as 30s, or 0 for none")
	case len(args) > 0 && args[0] == "":
		err = fault.Usage("the directory's name is empty").Fix("check the variable that it comes from")
	case len(args) > 0 && s.anyKind:
		opts = opts.Source(args[0])
	case len(args) > 0:
		opts.Dir = args[0]
	case opts.Exec == "":
		opts.Dir, err = project.FindDir()
	}
	if err != nil {
		return nil, err
	}
	return migrator.Load(opts)
}

// run makes a command's RunE from work on a loaded plan, under --timeout.
func (s *source) run(work func(context.Context, *migrator.Plan) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		ctx := cmd.Context()
		if s.timeout > 0 {
			var cancel func()
			ctx, cancel = context.WithTimeoutCause(ctx, s.timeout, fault.New("timed out after %s", s.timeout).Fix("if it needs longer, raise --timeout"))
			defer cancel()
		}
		plan, err := s.load(args)
		if err != nil {
			return err
		}
		err = work(ctx, plan)
		if err != nil && fault.From(err).Line > 0 && s.Layout == "" && plan.Options.Dir != "" && s.Exec == "" {
			s.ui.note("read as %s", describe(plan)) // a wrong guess at the layout may be the cause
		}
		return err
	}
}

// describe names what a plan is made of, layout included.
func describe(plan *migrator.Plan) string {
	switch o := plan.Options; {
	case o.Exec != "":
		return "`" + o.Exec + "`"
	case o.Dir == "":
		return o.Database + o.File
	}
	return fault.Count(len(plan.Migrations), plan.Layout.Name+" migration")
}
