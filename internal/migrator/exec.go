package migrator

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/proc"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// loadExec makes the directory's files the key of a command's work.
func (p *Plan) loadExec(key *key) error {
	p.Layout = &layout.Layout{Name: "exec"}
	if p.Options.To != "" {
		return fault.Usage("--to does not reach into --exec").Fix("give the version to the command itself")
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
	return strings.HasPrefix(text, schema.Banner)
}

func (p *Plan) runExec(ctx context.Context, path string) error {
	o := p.Options
	output, err := proc.Shell(ctx, o.Exec, o.ExecDir, Environ(path, o.Exec, o.ExecDir, o.Env))
	failure := func(cause error, message, hint string) error {
		return &fault.Error{Message: "--exec `" + p.Options.Exec + "`: " + message, Detail: output, Hint: hint, Cause: cause}
	}
	if stop := context.Cause(ctx); stop != nil {
		return failure(stop, fault.From(stop).Message, fault.From(stop).Hint)
	}
	handover := cmp.Or(SpellingHint(o.Exec, o.ExecDir, o.Env),
		"the command must migrate the file in $SQLSNAP_DB or $DATABASE_URL; --env 'NAME=file:{}' sets another variable")
	if err != nil {
		return failure(err, err.Error(), handover)
	}
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		if strings.Contains(o.Exec, "alembic") {
			handover = alembicHint
		}
		return failure(err, "wrote no database", handover)
	}
	if problem := p.inspect(path); problem != "" {
		return failure(nil, problem, handover)
	}
	return nil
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
