package main

import (
	"fmt"
	"os"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

func TestMain(m *testing.M) {
	// A program built with -race otherwise sleeps for a second as it exits.
	if err := os.Setenv("GORACE", "atexit_sleep_ms=0"); err != nil {
		panic(err)
	}
	testscript.Main(m, map[string]func(){"sqlsnap": main, "sql": sqlMain})
}

// sqlMain is `sql DB SCRIPT`, which prints the last statement's rows. It stands
// in for an application, and exits without closing the database, as one may.
func sqlMain() {
	conn, err := sqlite.Open(sqlite.URI(os.Args[1]), nil)
	var rows []sqlite.Row
	for _, st := range sqltext.Split(os.Args[2], 1) {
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

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir: "testdata", Cmds: commands, RequireExplicitExec: true,
		Condition: func(name string) (bool, error) {
			if name != "root" {
				return false, fmt.Errorf("unknown condition %q", name)
			}
			return os.Geteuid() == 0, nil
		},
	})
}
