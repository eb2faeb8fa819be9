// Command sqlsnap migrates once, then gives every test its own real SQLite database.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime/debug"
	"slices"
	"syscall"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// exitCode ends a command that has already said all there is to say.
type exitCode int

func (c exitCode) Error() string { return fmt.Sprintf("exit status %d", int(c)) }

var errInterrupted = errors.New("interrupted")

func main() {
	sqlite.SkipMemoryStatistics()
	os.Exit(execute(os.Args[1:]))
}

func execute(args []string) int {
	ctx := interruptible()
	ui := &ui{}
	root := newRoot(ui)
	root.SetArgs(args)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil && ui.failed != nil {
		err = fault.Write("standard output", ui.failed)
	}
	if code, ok := errors.AsType[exitCode](err); ok || err == nil {
		return int(code)
	}
	if !ui.started { // cobra stopped at a flag or an argument, maybe before it saw --json
		err = fault.Usage("%v", err).Fix("see `%s --help`", cmd.CommandPath())
		own := args
		if dash := slices.Index(args, "--"); dash >= 0 {
			own = args[:dash]
		}
		ui.json = ui.json || slices.Contains(own, "--json")
	}
	e := fault.From(err)
	ui.fail(e)
	switch {
	case ctx.Err() != nil:
		return 130
	case e.Usage:
		return 2
	}
	return 1
}

// interruptible ends its context at the first signal, so that temporary files
// are removed. A later signal ends the process at once.
func interruptible() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	go func() {
		<-signals
		cancel(errInterrupted)
		time.Sleep(time.Second) // npm and timeout pass on a signal that we have had already
		signal.Stop(signals)
	}()
	return ctx
}

// collectLessOften is for trials, which make much garbage and keep little, so that it costs few megabytes.
func collectLessOften() {
	const gcPercent = 400
	debug.SetGCPercent(gcPercent)
}
