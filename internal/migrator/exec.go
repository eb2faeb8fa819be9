package migrator

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/proc"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/python"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

// loadExec makes the directory's files the key of a command's work.
func (p *Plan) loadExec(key *key) error {
	p.Layout = &layout.Layout{Name: "exec"}
	if p.Options.To != "" {
		return fault.Usage("--to does not reach into --exec").Fix("give the version to the command itself")
	}
	if err := p.Project().Check(); err != nil {
		return err
	}
	if p.Options.Dir == "" {
		p.Cacheable = false
		return nil
	}
	files, err := layout.List(p.Options.Dir)
	if err != nil {
		return err
	}
	for _, file := range files {
		if p.isEarlierOutput(file.Path) {
			continue
		}
		key.add(file.Name)
		if err := key.addFile(file.Path); err != nil {
			return err
		}
		p.Inputs = append(p.Inputs, file.Path)
	}
	return nil
}

// isEarlierOutput reports whether path is an output that holds what a build
// writes. Any other file there is an input, however the flags name it.
func (p *Plan) isEarlierOutput(path string) bool {
	named := func(out string) bool { return filepath.Base(out) == filepath.Base(path) && SameFile(out, path) }
	if !slices.ContainsFunc(p.Options.Outputs, named) {
		return false
	}
	if filepath.Ext(path) == ".stamp" || sqlite.IsDatabase(path) {
		return true
	}
	text, _ := layout.ReadText(path) // what cannot be read is no dump
	return strings.HasPrefix(text, sqltext.DumpBanner)
}

func (p *Plan) command(ctx context.Context, path string) python.Command {
	o := p.Options
	shell := proc.Shell{Line: o.Exec, Folder: o.ExecDir, Env: Environ(path, o.Exec, o.ExecDir, o.Env), Ready: o.Ready}
	return python.Command{Shell: shell, Database: path, SetUp: func() error { return p.SetUpFile(ctx, path) }}
}

func (p *Plan) run(ctx context.Context, command python.Command) (output string, log python.Log, err error) {
	if p.Options.NoRedirect {
		output, err = command.Shell.Run(ctx)
		return output, log, err
	}
	return command.Run(ctx)
}

// stopped says why ctx has ended the command.
func (p *Plan) stopped(ctx context.Context) *fault.Error {
	e := workspace.Stopped(ctx)
	switch {
	case !errors.Is(ctx.Err(), context.DeadlineExceeded):
	case p.Options.Ready == "":
		e.Hint = strings.TrimPrefix(e.Hint+"; if it is a server, give --ready a text that it prints once it has migrated", "; ")
	default:
		e.Message += fmt.Sprintf(", and had not printed %q", p.Options.Ready)
	}
	return e
}

// judgeExec is nil if the command has left a sound database. start is the hash of what --setup made.
func (p *Plan) judgeExec(ctx context.Context, path, start string, log python.Log, failed error) *fault.Error {
	info, err := os.Stat(path)
	switch {
	case ctx.Err() != nil:
		return p.stopped(ctx)
	case log.Stop != nil:
		return new(*log.Stop)
	case p.copiesRedirected():
		return fault.New("it copies %s, which was not migrated, since its connections went to the scratch file", project.Relative(p.Python.Redirected)).
			Fix("take the copy out of the command, or pass --no-redirect")
	case failed != nil:
		return &fault.Error{Message: failed.Error(), Cause: failed}
	case (err != nil || info.Size() == 0) && p.Options.DatabaseAt != "":
		return &fault.Error{Message: "wrote no database at " + p.Options.DatabaseAt, Cause: err}
	case err != nil || info.Size() == 0:
		return &fault.Error{Message: "wrote no database", Cause: err}
	}
	if problem := p.inspect(path); problem != "" {
		return fault.New("%s", problem)
	}
	if p.Options.Setup != "" && log.Tool == "" { // the hook has seen Alembic or Django find nothing to do
		if now, _ := layout.HashFile(path); now == start {
			return fault.New("left the database as --setup made it")
		}
	}
	return nil
}

// copiesRedirected is true of `alembic upgrade head && cp app.db $SQLSNAP_DB`, which would now give the user's own rows.
func (p *Plan) copiesRedirected() bool {
	copies := `\b(cp|mv|copy)\s[^;&|]*` + regexp.QuoteMeta(filepath.Base(p.Python.Redirected)) + `[^;&|]*SQLSNAP_DB`
	return p.Python.Redirected != "" && regexp.MustCompile(copies).MatchString(p.Options.Exec)
}

// execHint is for a command that has failed with this output.
func (p *Plan) execHint(output string) string {
	o := p.Options
	lacks := func(driver string) bool { return strings.Contains(output, "No module named '"+driver) }
	switch {
	case strings.Contains(output, "requires an async driver"):
		return cmp.Or(SpellingHint("aiosqlite", o.ExecDir, o.Env), "an async engine needs a URL that begins with sqlite+aiosqlite:///")
	case strings.Contains(output, "sqlalchemy.dialects:driver"):
		return "alembic.ini still has the placeholder of `alembic init`; set its sqlalchemy.url to any SQLite file, such as sqlite:///app.db"
	case slices.ContainsFunc([]string{"psycopg", "asyncpg", "pg8000", "MySQLdb", "pymysql"}, lacks):
		return python.ServerHint
	case project.IsRails(o.ExecDir) && strings.Contains(output, "'sqlite'"):
		return "Rails does not take our $DATABASE_URL; pass --database with the path in config/database.yml, and it runs in a copy of the project"
	case o.Setup == "" && (strings.Contains(output, "no such table") || strings.Contains(output, "NoSuchTableError")):
		return "a table is missing; " + setupHint
	case p.needsCopy():
		return "it ran in a copy of the project, without .env and what else git ignores; add such files with --carry GLOB, or make them with --prepare CMD"
	case p.Python.Redirected != "" || strings.Contains(output, "Traceback"):
		return "" // the command has said what is wrong
	case p.Python.Tool == "" && !o.NoRedirect && strings.Contains(output, "alembic.runtime.migration"):
		return "Alembic ran without the hook, and may have migrated the project's own database; run Python without -I or -E, and keep $PYTHONPATH"
	}
	return cmp.Or(SpellingHint(o.Exec, o.ExecDir, o.Env),
		"the command must migrate the file in $SQLSNAP_DB or $DATABASE_URL; --env 'NAME=file:{}' sets another variable, and --database names a fixed path")
}

// inspect says what is wrong with the command's database. Opening it also
// recovers a log or a journal that the command left behind.
func (p *Plan) inspect(path string) string {
	conn, err := sqlite.Open(sqlite.URI(path), p.OwnHook())
	if err != nil {
		return "left a file that cannot be opened: " + err.Error()
	}
	defer conn.Close()
	objects, err := sqlite.Int(conn, "SELECT count(*) FROM sqlite_master")
	if err != nil {
		return "left a file that cannot be read: " + err.Error()
	}
	if objects == 0 {
		return "created no tables"
	}
	// The check cannot run where the schema needs the application's own functions.
	if err := conn.Exec("PRAGMA ignore_check_constraints = ON"); err == nil {
		rows, err := conn.Query("PRAGMA quick_check(1)")
		if _, missing := MissingIn(fmt.Sprint(err)); err != nil && !missing {
			return "left a damaged database: " + err.Error()
		} else if err == nil && rows[0].Text(0) != "ok" {
			return "left a damaged database: " + rows[0].Text(0)
		}
	}
	return ""
}
