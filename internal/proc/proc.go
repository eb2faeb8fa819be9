// Package proc hands a database to another program.
package proc

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"os/signal"
	"regexp"
	"slices"
	"strings"
	"time"
)

// Shell is a command line.
type Shell struct {
	Line         string
	Folder       string
	Env          []string
	Ready        string // once it has printed this, it is ended and has succeeded
	EndsChildren bool   // also when it ends by itself
}

// Run returns the end of the command's output. When ctx ends, the command dies with all its children.
func (s Shell) Run(ctx context.Context) (string, error) {
	ctx, end := context.WithCancel(ctx)
	defer end()
	output := &tail{awaited: []byte(s.Ready), found: end}
	cmd := shell(ctx, s.Line)
	cmd.Dir = s.Folder
	cmd.Env = s.Env
	if s.Ready != "" { // or Python would keep the text in its buffer
		cmd.Env = append(slices.Clone(s.Env), "PYTHONUNBUFFERED=1")
	}
	cmd.Stdout = output
	cmd.Stderr = output
	cmd.WaitDelay = time.Second // a daemon that it started may hold the pipe for good
	err := runAsGroup(cmd, s.EndsChildren || s.Ready != "")
	if errors.Is(err, exec.ErrWaitDelay) || output.wasFound {
		err = nil
	}
	plain := colorCode.ReplaceAll(output.text, nil)
	return strings.TrimSpace(strings.ToValidUTF8(string(plain), "")), err
}

// colorCode is what some loggers print even into a pipe.
var colorCode = regexp.MustCompile("\x1b\\[[0-9;]*m")

// IsExit reports whether err is the status of a command that has run.
func IsExit(err error) bool {
	_, ok := errors.AsType[*exec.ExitError](err)
	return ok
}

// tail keeps the last bytes written to it, and watches for a text.
type tail struct {
	text     []byte
	awaited  []byte
	found    func()
	wasFound bool
}

func (t *tail) Write(p []byte) (int, error) {
	const keep = 8 << 10
	t.text = append(t.text, p...)
	if len(t.awaited) > 0 && bytes.Contains(t.text, t.awaited) {
		t.wasFound = true
		t.found()
	}
	if len(t.text) > keep {
		t.text = append([]byte("…"), t.text[len(t.text)-keep:]...)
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
