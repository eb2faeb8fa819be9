package layout

import (
	"errors"
	"path"
	"slices"
	"strings"
)

// ErrRaised is the cause of an exception in a migration that is code.
var ErrRaised = errors.New("the migration raised an exception")

// FromCode makes a migration of a program, whose statements are known only once it has run.
func FromCode(name, file, text string) *Migration {
	return &Migration{Name: name, Up: &Script{File: file, Text: text}, Down: &Script{File: file, Text: text, IsDown: true}}
}

// Append adds SQL that a line of the program has sent. The program keeps its own transactions.
func (s *Script) Append(sql string, line int) {
	if len(s.Blocks) == 0 {
		s.Blocks = []Block{{}}
	}
	s.Blocks[0].chunks = append(s.Blocks[0].chunks, chunk{sql: sql, line: line, generated: true})
}

// IsPython reports whether a file is a migration in Python.
func IsPython(file string) bool { return strings.HasSuffix(file, ".py") }

var codeEndings = strings.Fields(".py .js .mjs .cjs .ts .mts .cts .rb .go .rs .php .java .kt .cs .swift .dart .exs .lua .pl .sh")

// IsCode goes by the name, and is false for a test.
func IsCode(name string) bool {
	isTest := slices.ContainsFunc([]string{"_test.", ".test.", ".spec."}, func(mark string) bool { return strings.Contains(name, mark) })
	return slices.Contains(codeEndings, path.Ext(name)) && !isTest
}
