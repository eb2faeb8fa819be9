// Package python keeps a command's Python away from the user's databases, and
// drives its Alembic or Django migrations one at a time.
//
// The files in hook/ do that from inside the interpreter, which loads them
// because their folder is on PYTHONPATH. They need only the standard library.
package python

import (
	"cmp"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/proc"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

//go:embed hook/*.py hook/sqlsnap_hook/*.py
var hookFiles embed.FS

// Command is a shell command that migrates a scratch file.
type Command struct {
	proc.Shell
	Database string // the scratch file
	// SetUp writes that again as the command first found it.
	SetUp func() error
	// Own are the folders of a copy of the project. The databases in them are
	// left alone, so that there is nothing to guess and the command runs once.
	Own []string
}

// Log is what the hook saw.
type Log struct {
	Tool       string   // Alembic or Django, if the command loaded one
	Redirected string   // the application's database, which went to the scratch file
	Copied     []string // other databases, which were opened as private copies
	// Stop is why the hook ended the command, if it did.
	Stop *fault.Error

	mistaken string // the application's database, after the hook has taken another for it
}

// Run runs the command under the hook, and returns the end of its output. If the
// hook took the wrong database for the application's, the command runs once more.
func (c Command) Run(ctx context.Context) (output string, log Log, err error) {
	if len(c.Own) > 0 {
		return c.runKnowing(ctx, c.Database)
	}
	before, _ := os.Stat(c.Database)
	output, log, err = c.runKnowing(ctx, "")
	application := log.mistaken
	if application == "" && err == nil && len(log.Copied) > 0 && log.Redirected == "" && isUnwritten(c.Database, before) {
		application = log.Copied[0] // no tool has shown which it is, as with create_all
	}
	if application == "" || ctx.Err() != nil {
		return output, log, err
	}
	if err := os.Remove(c.Database); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return output, log, err
	}
	if err := cmp.Or(sqlite.RemoveSidecars(c.Database), c.SetUp()); err != nil {
		return output, log, err
	}
	return c.runKnowing(ctx, application)
}

// isUnwritten takes the file as it was before, or nil.
func isUnwritten(path string, before os.FileInfo) bool {
	now, err := os.Stat(path)
	return err != nil || now.Size() == 0 || before != nil && now.ModTime().Equal(before.ModTime())
}

func (c Command) runKnowing(ctx context.Context, application string) (string, Log, error) {
	folder, err := os.MkdirTemp(filepath.Dir(c.Database), ".sqlsnap-hook-")
	if err != nil {
		return "", Log{}, err
	}
	defer func() { _ = os.RemoveAll(folder) }() // it lies beside a scratch file, which is swept too
	if folder, err = filepath.Abs(folder); err != nil {
		return "", Log{}, err
	}
	if err := install(folder, application); err != nil {
		return "", Log{}, err
	}
	database, _ := filepath.Abs(c.Database) // the folder's could be had
	code := filepath.Join(folder, "hook")
	env := append(slices.Clone(c.Env), "SQLSNAP_HOOK="+folder, "SQLSNAP_HOOK_DB="+database, "SQLSNAP_HOOK_PATH="+code, "PYTHONPATH="+prepend(code, lookup(c.Env, "PYTHONPATH")))
	c.Env = append(env, "SQLSNAP_HOOK_OWN="+strings.Join(c.Own, string(os.PathListSeparator)))
	c.Line = keepingHook(c.Line)
	output, err := c.Shell.Run(ctx)
	return output, readLog(filepath.Join(folder, "log")), err
}

func install(folder, application string) error {
	if err := os.CopyFS(folder, hookFiles); err != nil || application == "" {
		return err
	}
	return errors.Join(
		os.WriteFile(filepath.Join(folder, "application"), []byte(application), 0o600),
		os.WriteFile(filepath.Join(folder, "certain"), nil, 0o600),
	)
}

// lookup gives the last value of a variable, which is the one that counts.
func lookup(env []string, name string) string {
	for _, variable := range slices.Backward(env) {
		if value, ok := strings.CutPrefix(variable, name+"="); ok {
			return value
		}
	}
	return ""
}

// prepend adds no empty entry, which Python would take for the current folder.
func prepend(folder, list string) string {
	if list == "" {
		return folder
	}
	return folder + string(os.PathListSeparator) + list
}

// keepingHook mends a line such as `PYTHONPATH=src alembic upgrade head`, which would leave the hook out.
func keepingHook(line string) string {
	hook := `"$$SQLSNAP_HOOK_PATH":`
	if os.PathListSeparator == ';' {
		hook = "%SQLSNAP_HOOK_PATH%;"
	}
	return regexp.MustCompile(`\bPYTHONPATH=`).ReplaceAllString(line, "${0}"+hook)
}

func readLog(path string) (log Log) {
	text, _ := os.ReadFile(path) // a program that is not Python leaves none
	for line := range strings.Lines(string(text)) {
		var entry struct{ Event, Subject string }
		_ = json.Unmarshal([]byte(line), &entry) // a line that a kill has cut short has no event
		switch entry.Event {
		case "tool":
			log.Tool = entry.Subject
		case "redirected":
			log.Redirected = entry.Subject
		case "copied":
			log.Copied = append(log.Copied, entry.Subject)
		case "mistaken":
			log.mistaken = entry.Subject
		case "server":
			log.Stop = fault.New("it was about to connect to a %s server, and was stopped", entry.Subject).Fix(ServerHint)
		case "unsupported":
			log.Stop = fault.New("the hook that keeps it from your database does not know %s", entry.Subject).
				Fix("update sqlsnap; or make the project read $DATABASE_URL, and pass --no-redirect")
		}
	}
	return log
}

// ServerHint says how to point a project at SQLite.
const ServerHint = "point the project at SQLite: set the variable that it takes its URL from, as in --env 'MY_DATABASE_URL=sqlite:///{}', " +
	"or give it settings with any SQLite file, as in `manage.py migrate --settings`"
