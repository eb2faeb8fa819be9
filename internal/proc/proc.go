// Package proc hands a database to another program.
package proc

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"strings"
	"time"
)

// Shell runs a command line and returns the end of its output. When ctx ends,
// the command dies with all its children.
func Shell(ctx context.Context, line, folder string, env []string) (string, error) {
	var output tail
	cmd := shell(ctx, line)
	cmd.Dir = folder
	cmd.Env = env
	cmd.Stdout = &output
	cmd.Stderr = &output
	cmd.WaitDelay = time.Second // a daemon that it started may hold the pipe for good
	err := runAsGroup(cmd)
	if errors.Is(err, exec.ErrWaitDelay) {
		err = nil
	}
	return strings.TrimSpace(strings.ToValidUTF8(string(output), "")), err
}

// tail keeps the last bytes written to it.
type tail []byte

func (t *tail) Write(p []byte) (int, error) {
	const keep = 8 << 10
	*t = append(*t, p...)
	if len(*t) > keep {
		*t = append([]byte("…"), (*t)[len(*t)-keep:]...)
	}
	return len(p), nil
}

// Run runs cmd to its end, passes signals on to it and returns its exit code
// as a shell would. The error is set only if it could not start.
func Run(cmd *exec.Cmd) (int, error) {
	signals := make(chan os.Signal, 8)
	signal.Notify(signals, forwarded...)
	defer signal.Stop(signals)
	if err := cmd.Start(); errors.Is(err, exec.ErrNotFound) || errors.Is(err, fs.ErrNotExist) {
		return 127, err
	} else if err != nil {
		return 126, err
	}
	done := make(chan struct{})
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome
		close(done)
	}()
	for {
		select {
		case <-done:
			return exitCode(cmd.ProcessState), nil
		case sig := <-signals:
			if !reachesChild(sig) {
				_ = cmd.Process.Signal(sig) // fails only once the child is gone
			}
		}
	}
}
