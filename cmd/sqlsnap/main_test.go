package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func TestMain(m *testing.M) {
	// A program built with -race otherwise sleeps for a second as it exits.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		panic(err)
	}
	testscript.Main(m, map[string]func(){"sqlsnap": main, "sql": sqlMain, "app": appMain, "migrate": migrateMain})
}

// appMain does what the scripts would need a shell for, on any system:
// `app env` prints the environment, `app exit CODE TEXT` fails, and `app sleep` hangs.
func appMain() {
	args := os.Args[2:]
	switch os.Args[1] {
	case "env":
		fmt.Println(strings.Join(os.Environ(), "\n"))
	case "exit":
		fmt.Fprintln(os.Stderr, strings.Join(args[1:], " "))
		code, _ := strconv.Atoi(args[0])
		os.Exit(code)
	case "sleep":
		time.Sleep(time.Hour)
	}
}

// sqlMain is `sql DB SCRIPT`, which prints the last statement's rows. DB is - for $SQLSNAP_DB, and SCRIPT for standard input.
// It stands in for an application, and exits without closing the database, as one may.
func sqlMain() {
	path := os.Args[1]
	if path == "-" {
		path = os.Getenv("SQLSNAP_DB")
	}
	script := os.Args[2]
	if script == "-" {
		text, _ := io.ReadAll(os.Stdin) // what is missing fails the test
		script = string(text)
	}
	conn, err := sqlite.Open(sqlite.URI(path), nil)
	var rows []sqlite.Row
	for _, st := range sqltext.Split(script, 1) {
		if err == nil {
			rows, err = conn.Query(st.SQL)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	for _, row := range rows {
		fmt.Println(row...)
	}
}

var commands = map[string]func(*testscript.TestScript, bool, []string){
	// exit CODE CMD… is exec with a certain exit code.
	"exit": func(ts *testscript.TestScript, _ bool, args []string) {
		code := 0
		if failed, ok := ts.Exec(args[1], args[2:]...).(interface{ ExitCode() int }); ok {
			code = failed.ExitCode()
		}
		if strconv.Itoa(code) != args[0] {
			ts.Fatalf("exit code %d, want %s", code, args[0])
		}
	},
	// fixture NAME copies the files of testdata/NAME, which a script cannot hold, to the current folder.
	"fixture": func(ts *testscript.TestScript, _ bool, args []string) {
		ts.Check(os.CopyFS(ts.MkAbs("."), os.DirFS(filepath.Join("testdata", args[0]))))
	},
	// join FILE PART… writes the parts to FILE, one after another.
	"join": func(ts *testscript.TestScript, _ bool, args []string) {
		var text strings.Builder
		for _, part := range args[1:] {
			text.WriteString(ts.ReadFile(part))
		}
		ts.Check(os.WriteFile(ts.MkAbs(args[0]), []byte(text.String()), 0o666))
	},
	// only DIR NAME… wants DIR to hold nothing else.
	"only": func(ts *testscript.TestScript, _ bool, args []string) {
		entries, err := os.ReadDir(ts.MkAbs(args[0]))
		ts.Check(err)
		var names []string
		for _, entry := range entries {
			if entry.Name() != ".tmp" { // the script's TMPDIR
				names = append(names, entry.Name())
			}
		}
		if fmt.Sprint(names) != fmt.Sprint(args[1:]) {
			ts.Fatalf("%s holds %v", args[0], names)
		}
	},
}

var binFolder = flag.String("bin", "", "run the scripts on the sqlsnap in this folder")

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{Dir: "testdata", Cmds: commands, RequireExplicitExec: true, Setup: setUp, Condition: condition})
}

func setUp(env *testscript.Env) error {
	if *binFolder != "" {
		env.Setenv("PATH", *binFolder+string(os.PathListSeparator)+env.Getenv("PATH"))
	}
	env.Setenv("PYTHON", pythonPath)
	env.Setenv("PYTHONDONTWRITEBYTECODE", "1")
	env.Setenv("ALEMBIC", pythonPath+" -m alembic")
	// $DB is how the shell of --exec spells the database.
	env.Setenv("DB", `"$SQLSNAP_DB"`)
	if runtime.GOOS == "windows" {
		env.Setenv("DB", `"%SQLSNAP_DB%"`)
	}
	return nil
}

func condition(name string) (bool, error) {
	switch name {
	case "root":
		return os.Geteuid() == 0, nil
	case "python":
		return hasPython() || os.Getenv("CI_PYTHON") != "", nil
	case "links":
		return makesLinks(), nil
	case "extensions":
		return sqlite.LoadsExtensions, nil
	}
	return false, fmt.Errorf("unknown condition %q", name)
}

// pythonPath defaults to the interpreter that Debian's packages are for.
var pythonPath = cmp.Or(os.Getenv("PYTHON"), "/usr/bin/python3")

var hasPython = sync.OnceValue(func() bool {
	return runtime.GOOS != "windows" && exec.Command(pythonPath, "-c", "import alembic, aiosqlite, django, flask_migrate").Run() == nil
})

// makesLinks looks at the result, since Wine reports a link as made and makes none.
func makesLinks() bool {
	link := filepath.Join(os.TempDir(), fmt.Sprint("sqlsnap-link-", rand.Int()))
	return os.Symlink("target", link) == nil && os.Remove(link) == nil
}
