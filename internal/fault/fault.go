// Package fault is the one shape of every message about something wrong: the
// place, the cause and the fix.
//
// A message is lower case, has no final period and says what happened. A hint
// says what to do about it, in the terms of the user's own tool.
package fault

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"strings"
	"syscall"
)

// Error is a failure or a warning.
type Error struct {
	File    string
	Line    int
	Message string
	Detail  string // a statement, a diff or a command's output
	Hint    string
	Usage   bool // the invocation is at fault, not the files
	Cause   error
}

// New returns an Error without a place.
func New(format string, args ...any) *Error {
	return At("", 0, format, args...)
}

// At returns an Error in a file. Line 0 stands for the whole file.
func At(file string, line int, format string, args ...any) *Error {
	return &Error{File: file, Line: line, Message: fmt.Sprintf(format, args...)}
}

// Usage returns an Error that blames the invocation.
func Usage(format string, args ...any) *Error {
	e := New(format, args...)
	e.Usage = true
	return e
}

// Fix sets the hint and returns e.
func (e *Error) Fix(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

// Place is "file:line", "file" or empty.
func (e *Error) Place() string {
	if e.Line > 0 {
		return fmt.Sprintf("%s:%d", e.File, e.Line)
	}
	return e.File
}

// Headline is the place and the cause.
func (e *Error) Headline() string {
	if e.File == "" {
		return e.Message
	}
	return e.Place() + ": " + e.Message
}

func (e *Error) Error() string {
	text := e.Headline()
	if e.Detail != "" {
		text += "\n" + e.Detail
	}
	if e.Hint != "" {
		text += "\nhint: " + e.Hint
	}
	return text
}

func (e *Error) Unwrap() error { return e.Cause }

// From returns the Error in err's chain, or a new one with err's text.
func From(err error) *Error {
	if e, ok := errors.AsType[*Error](err); ok {
		return e
	}
	return &Error{Message: err.Error(), Cause: err}
}

// In gives err the place file, unless it has one.
func In(file string, err error) error {
	if err == nil {
		return nil
	}
	e := *From(err)
	if e.File == "" {
		e.File = file
	}
	return &e
}

// Read describes a failure to read an input. A missing one is a usage error.
func Read(path string, err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return &Error{File: path, Message: "no such file or directory", Usage: true, Cause: err}
	}
	return system(path, "read", err)
}

// Write describes a failure to write path. It names path and not the
// temporary file in err, which the user has never seen.
func Write(path string, err error) error {
	if err == nil {
		return nil
	}
	if _, ok := errors.AsType[*Error](err); ok {
		return err
	}
	e := system(path, "write", err)
	switch {
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG), onWindows(err, diskFull):
		e.Hint = "free some space or write to another disk"
	case onWindows(err, accessDenied), onWindows(err, sharingViolation):
		e.Hint = "close any program that has it open, or make the folder writable"
	case errors.Is(err, fs.ErrPermission), errors.Is(err, syscall.EROFS):
		e.Hint = "make the folder writable or choose another"
	}
	return e
}

// Error codes of Windows.
const (
	accessDenied     syscall.Errno = 5
	sharingViolation syscall.Errno = 32
	diskFull         syscall.Errno = 112
)

func onWindows(err error, code syscall.Errno) bool {
	return runtime.GOOS == "windows" && errors.Is(err, code)
}

func system(path, verb string, err error) *Error {
	cause := err
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		cause = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		cause = e.Err
	}
	return &Error{File: path, Message: fmt.Sprintf("cannot %s: %v", verb, cause), Cause: err}
}

// Count writes n with its noun, in the plural where n needs it.
func Count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// InShell writes a path for a hint's command, so that a shell neither splits it nor expands ~ or $.
func InShell(path string) string {
	switch {
	case strings.ContainsAny(path, "~$"):
		return "'" + path + "'"
	case strings.Contains(path, " "):
		return `"` + path + `"` // which cmd.exe takes too
	}
	return path
}
