package main

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/python"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// source holds the flags of every command that reads migrations.
type source struct {
	migrator.Options
	ui           *ui
	anyKind      bool // the argument may be a database or a .sql file too
	hasTwo       bool // sources, of which the flags may suit only one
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
	flags.Var(choice{&s.UserVersion, layout.UserVersions}, "user-version", "the history is PRAGMA user_version, which holds the last file's number or the count of files")
	flags.Var(choice{&s.foreignKeys, []string{"on", "off"}}, "foreign-keys", "enforce foreign keys while migrating (default: as the tool does)")
	flags.StringVar(&s.Setup, "setup", "", "start from the SQL or the database in `FILE`, before the first migration")
	flags.BoolVar(&s.NoTxWrap, "no-tx-wrap", false, "put no transaction around a migration")
	flags.StringArrayVar(&s.placeholders, "placeholder", nil, "`KEY=VALUE` for Flyway's ${KEY}; repeatable")
	flags.StringArrayVar(&s.Extensions, "load-extension", nil, "load the SQLite extension at `PATH`; repeatable")
	flags.StringSliceVar(&s.Functions, "function", nil, "the application registers the SQL function `NAME`; repeatable")
	flags.StringSliceVar(&s.Collations, "collation", nil, "the application registers the collation `NAME`; repeatable")
	flags.BoolVar(&s.AllowAttach, "allow-attach", false, "let ATTACH and VACUUM INTO reach other files; nothing is then cached")
	flags.DurationVar(&s.timeout, "timeout", 10*time.Minute, "give up after this `TIME`; 0 for never")
	flags.StringVar(&s.Exec, "exec", "", "migrate with the shell command `CMD`, which finds the file in $SQLSNAP_DB and $DATABASE_URL")
	bindEnv(cmd, &s.Env)
	flags.StringVar(&s.DatabaseAt, "database", "", "--exec keeps its database at `PATH`, from the project or ~/; it then runs in a copy of the project")
	flags.StringVar(&s.Ready, "ready", "", "--exec is a server: end it once it has printed `TEXT`")
	flags.StringArrayVar(&s.Carry, "carry", nil, "each copy of the project needs the ignored files that match `GLOB`; repeatable")
	flags.StringVar(&s.Prepare, "prepare", "", "run the shell command `CMD` once in each copy of the project")
	flags.BoolVar(&s.NoRedirect, "no-redirect", false, "let --exec open and write the project's own databases")
	for _, name := range []string{"layout", "table", "user-version", "foreign-keys", "setup", "no-tx-wrap", "placeholder", "load-extension", "function", "collation", "allow-attach", "timeout", "exec", "env", "database", "ready", "carry", "prepare", "no-redirect"} {
		flags.Lookup(name).Annotations = map[string][]string{sourceFlag: nil}
	}
	complete(cmd, "layout", layout.Names()...)
	complete(cmd, "user-version", layout.UserVersions...)
	complete(cmd, "foreign-keys", "on", "off")
}

func (s *source) bindSeed(cmd *cobra.Command) {
	cmd.Flags().StringArrayVar(&s.Seeds, "seed", nil, "after the migrations, run the .sql file or folder at `PATH`; repeatable")
}

func bindEnv(cmd *cobra.Command, env *[]string) {
	cmd.Flags().StringArrayVar(env, "env", nil, "give the command `NAME=VALUE`, with the database's path for {} and a scratch folder for {dir}; repeatable")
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

// options checks the flags, and returns what they say.
func (s *source) options() (_ *migrator.Options, err error) {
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
	if s.timeout < 0 {
		return nil, fault.Usage("--timeout %s is negative", s.timeout).Fix("give a time such as 30s, or 0 for none")
	}
	if s.Exec == "" && s.DatabaseAt != "" && !s.ui.settings.gave("database") {
		return nil, fault.Usage("--database says where the command of --exec keeps its database, and there is no --exec").
			Fix("give --exec; to read a database, give it as the argument or with --from")
	}
	if s.ui.settings.gave("exec") {
		opts.ExecDir = s.ui.settings.Folder()
	}
	return &opts, nil
}

// loadOther reads a second source under the same flags.
func (s *source) loadOther(path string) (*migrator.Plan, error) {
	opts, err := s.options()
	if err != nil {
		return nil, err
	}
	plan, err := migrator.Load(s.withSource(*opts, path))
	if err == nil {
		s.announce(plan.Origins)
	}
	return plan, err
}

func (s *source) load(command string, args []string) (plan *migrator.Plan, err error) {
	opts, err := s.options()
	if err != nil {
		return nil, err
	}
	origins := s.ui.settings.origins
	dir, err := s.chooseDir(command, args)
	if err != nil {
		return nil, err
	}
	if dir.From != "" {
		origins = append([]project.Origin{dir}, origins...)
	}
	s.announce(origins) // now, since a wrong one may be why loading fails
	if plan, err = migrator.Load(s.withSource(*opts, dir.Value)); err != nil {
		return nil, err
	}
	s.announce(plan.Origins)
	plan.Origins = slices.Concat(origins, plan.Origins)
	return plan, nil
}

func (s *source) chooseDir(command string, args []string) (project.Origin, error) {
	configured := s.ui.settings.Value(command, "dir")
	switch {
	case len(args) > 0 && args[0] == "":
		return project.Origin{}, fault.Usage("the directory's name is empty").Fix("check the variable that it comes from")
	case len(args) > 0:
		return project.Origin{Value: args[0]}, nil
	case configured != "":
		return project.Origin{Name: "dir", Value: configured, From: s.ui.settings.Path}, nil
	case s.Exec != "":
		return project.Origin{}, nil
	}
	return project.FindDir()
}

func (s *source) withSource(opts migrator.Options, path string) migrator.Options {
	if !s.anyKind {
		opts.Dir = path
		return opts
	}
	isFile := sqlite.IsDatabase(path) || s.hasTwo && layout.IsSQL(path)
	if isFile && (s.hasTwo || s.ui.settings.gave("exec")) { // the command is for the migrations
		opts.Exec = ""
	}
	if isFile && s.hasTwo { // and so is their start
		opts.Setup = ""
	}
	return opts.Source(path)
}

// announce prints a line for each file that settings came from.
func (s *source) announce(origins []project.Origin) {
	var line []string
	for i, o := range origins {
		line = append(line, o.Name+" = "+o.Value)
		if i+1 == len(origins) || origins[i+1].From != o.From {
			s.ui.note("from %s: %s", inertLine(o.From), inertLine(strings.Join(line, "; ")))
			line = nil
		}
	}
}

func (s *source) announceRedirects(log python.Log) {
	if log.Redirected != "" {
		s.ui.note("redirected %s to a scratch file", inertLine(project.Relative(log.Redirected)))
	}
	for _, path := range log.Copied {
		s.ui.note("redirected %s to a private copy", inertLine(project.Relative(path)))
	}
}

// withOrigins adds to a command's JSON where its migrations and settings came from.
func withOrigins(result map[string]any, plan *migrator.Plan) map[string]any {
	result["dir"] = plan.Dir()
	result["settings"] = append([]project.Origin{}, plan.Origins...)
	return result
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
		plan, err := s.load(cmd.Name(), args)
		if err != nil {
			return err
		}
		err = work(ctx, plan)
		s.announceRedirects(plan.Python)
		if plan.TriedTwice {
			s.ui.note("the command did not succeed while the project's databases were guarded, so it ran again in a copy of the project")
		}
		s.ui.warn(plan.GuardWarnings)
		if err != nil && fault.From(err).Line > 0 && s.Layout == "" && plan.Options.Dir != "" && s.Exec == "" {
			s.ui.note("read as %s", describe(plan)) // a wrong guess at the layout may be the cause
		}
		return err
	}
}

// describe names what a plan is made of, layout included.
func describe(plan *migrator.Plan) string {
	switch o := plan.Options; {
	case o.Exec != "" && plan.Steps == nil:
		return "`" + o.Exec + "`"
	case o.Dir == "" && plan.Steps == nil:
		return o.Database + o.File
	}
	return fault.Count(len(plan.Migrations), plan.Layout.Name+" migration")
}
