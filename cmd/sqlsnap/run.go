package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/sqlsnap/sqlsnap/internal/clone"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/proc"
	"github.com/sqlsnap/sqlsnap/internal/project"
	"github.com/sqlsnap/sqlsnap/internal/snapshot"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/workspace"
)

func newRun(ui *ui) *cobra.Command {
	var env []string
	cmd := &cobra.Command{
		Use:   "run [TEMPLATE] -- CMD...",
		Short: "Run a command on its own fresh clone",
		Long: `Run a command on a fresh clone, whose path is in $SQLSNAP_DB and $DATABASE_URL,
and exit with its code. All tests of the command share that one clone; it can
call "sqlsnap reset" between them, or copy $SQLSNAP_TEMPLATE for each. If it
fails, the clone is kept and named. With --json, its output goes to stderr.`,
		Example: `  sqlsnap run -- pytest tests/e2e
  sqlsnap run -- sqlite3 {}     # a database shell gets the clone for {}
  sqlsnap run --env 'DATABASE_URL=file:{}' -- npx playwright test`,
		RunE: func(cmd *cobra.Command, args []string) error {
			dash := cmd.ArgsLenAtDash()
			if dash < 0 || dash > 1 || dash == len(args) {
				return fault.Usage("run needs -- and then a command").Fix("write `sqlsnap run [TEMPLATE] -- CMD...`")
			}
			if _, err := pairs("--env", env); err != nil {
				return err
			}
			watching := make(chan func() []string, 1)
			go func() { watching <- workspace.Watch() }() // beside the cloning
			template := ui.settings.template(args[:dash])
			ui.warnIfStale(template)
			path, remove, err := snapshot.Scratch()
			if err != nil {
				return err
			}
			if err := cmp.Or(clone.File(cmd.Context(), template, path), context.Cause(cmd.Context())); err != nil {
				remove()
				return err
			}
			return runOn(ui, template, path, remove, args[dash:], env, <-watching)
		},
	}
	bindEnv(cmd, &env)
	return cmd
}

func runOn(ui *ui, template, path string, remove func(), command, env []string, writtenElsewhere func() []string) error {
	child := exec.Command(command[0], withDatabase(ui, command, path)...)
	line := strings.Join(command, " ")
	template, _ = filepath.Abs(template) // it has just been read
	child.Env = append(migrator.Environ(path, line, ".", env), "SQLSNAP_TEMPLATE="+template)
	child.Stdin = os.Stdin
	child.Stdout = os.Stdout
	child.Stderr = os.Stderr
	if ui.json {
		child.Stdout = os.Stderr
	}
	cloned, _ := os.Stat(path) // it has just been written
	code, err := proc.Run(child)
	if !isWritten(path, cloned) && len(databasesBeside(path)) == 0 {
		warnOfOthers(ui, writtenElsewhere())
	}
	switch {
	case err != nil:
		remove()
		ui.fail(fault.New("cannot run %s: %v", command[0], err).Fix("check its name and PATH; for shell syntax, run sh -c '…'"))
	case code == 0:
		remove()
		ui.document(map[string]any{"exit_code": code, "kept": false})
	default:
		fmt.Fprintf(os.Stderr, "sqlsnap: %s exited with %d; its database is kept at %s\n", inertLine(command[0]), code, inertLine(path))
		copies := databasesBeside(path)
		if len(copies) > 0 {
			ui.note("the command's own copies lie beside it, such as %s", inertLine(copies[0]))
		}
		if hint := migrator.SpellingHint(line, ".", env); hint != "" && len(copies) == 0 && !isWritten(path, cloned) {
			ui.note("hint: if it could not open the database: %s", hint)
		}
		ui.document(map[string]any{"exit_code": code, "kept": true, "clone": path, "error": fmt.Sprintf("%s exited with %d", command[0], code)})
	}
	return exitCode(code)
}

// warnOfOthers is for a command that has left its clone alone. A guard would stop the tests' own files too.
func warnOfOthers(ui *ui, written []string) {
	for _, path := range written {
		ui.warn([]*fault.Error{fault.At(project.Relative(path), 0, "changed while the command ran, and the clone did not").
			Fix("make the application open $SQLSNAP_DB, or set its own variable with --env 'NAME={}'")})
	}
}

// withDatabase returns the arguments. Only a database shell gets the clone for {}, since others take it for JSON or, like find, have a use for it.
func withDatabase(ui *ui, command []string, path string) []string {
	args := slices.Clone(command[1:])
	at := slices.Index(args, "{}")
	switch {
	case at < 0:
	case regexp.MustCompile(`sqlite|litecli|datasette`).MatchString(filepath.Base(command[0])):
		args[at] = path
	default:
		ui.note(`{} is passed on as it is; for the clone's path, run sh -c '%s "$SQLSNAP_DB"'`, inertLine(command[0]))
	}
	return args
}

// databasesBeside finds those that a suite has made for its workers.
func databasesBeside(path string) (names []string) {
	entries, _ := os.ReadDir(filepath.Dir(path)) // the command may have removed it
	for _, entry := range entries {
		if name := entry.Name(); name != filepath.Base(path) && sqlite.IsDatabase(filepath.Join(filepath.Dir(path), name)) {
			names = append(names, name)
		}
	}
	return names
}

// isWritten shows that the command has found its database, so that the spelling of the URL was not at fault.
func isWritten(path string, cloned os.FileInfo) bool {
	now, err := os.Stat(path)
	return err == nil && cloned != nil && !now.ModTime().Equal(cloned.ModTime()) || sqlite.HasSidecars(path)
}
