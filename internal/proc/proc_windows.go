//go:build !unix

package proc

import (
	"context"
	"os"
	"os/exec"
)

var forwarded = []os.Signal{os.Interrupt}

func shell(ctx context.Context, line string) *exec.Cmd {
	return exec.CommandContext(ctx, "cmd", "/C", line)
}

// The console sends Ctrl-C to every process attached to it.
func reachesChild(os.Signal) bool { return true }

func exitCode(state *os.ProcessState) int { return state.ExitCode() }
