package proc

import (
	"cmp"
	"context"
	"os"
	"os/exec"
	"syscall"

	"golang.org/x/sys/windows"
)

var forwarded = []os.Signal{os.Interrupt}

func shell(ctx context.Context, line string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, cmp.Or(os.Getenv("ComSpec"), "cmd.exe"))
	// Go would escape the line's quotes with backslashes, which cmd.exe does not know.
	cmd.SysProcAttr = &syscall.SysProcAttr{CmdLine: syscall.EscapeArg(cmd.Path) + ` /D /S /C "` + line + `"`}
	return cmd
}

// runAsGroup puts the command into a job, which its children inherit and which can be ended whole.
func runAsGroup(cmd *exec.Cmd, endsChildren bool) error {
	job, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return err
	}
	defer func() { _ = windows.CloseHandle(job) }()
	cmd.Cancel = func() error {
		_ = windows.TerminateJobObject(job, 1) // the shell may not be in it yet
		return cmd.Process.Kill()
	}
	if err := cmd.Start(); err != nil {
		return err
	}
	// This fails if the shell has ended already, which Wait reports.
	_ = cmd.Process.WithHandle(func(process uintptr) { _ = windows.AssignProcessToJobObject(job, windows.Handle(process)) })
	err = cmd.Wait()
	if endsChildren {
		_ = windows.TerminateJobObject(job, 1) // there may be none
	}
	return err
}

// The console sends Ctrl-C to every process attached to it.
func reachesChild(os.Signal) bool { return true }

func exitCode(state *os.ProcessState) int { return state.ExitCode() }
