package sandbox

import (
	"errors"
	"fmt"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

const likePragma = "case_sensitive_like" // which cannot be read

// pragma is PRAGMA name = value, with the name in lower case.
type pragma struct {
	name, value string
	hasValue    bool
}

// parsePragma takes the code after the word PRAGMA.
func parsePragma(code sqltext.Tokens) pragma {
	if code.At(1).Is(".") {
		code = code[2:]
	}
	p := pragma{name: sqltext.Fold(code.At(0).Value()), hasValue: code.At(1).Is("=", "(")}
	for _, t := range code[min(1, len(code)):] {
		if !t.Is("=", "(", ")", ";") {
			p.value += t.Value()
		}
	}
	return p
}

func (p pragma) writes() bool {
	return p.name == "optimize" || p.name == "incremental_vacuum" || p.hasValue && sqlite.EffectOf(p.name) == sqlite.PragmaWrites
}

// admit returns the statement to run for a pragma, having noted how to undo it.
func (s *Sandbox) admit(p pragma, statement string, inTransaction bool) (string, error) {
	effect := sqlite.EffectOf(p.name)
	switch {
	case !p.hasValue, effect == sqlite.PragmaAsks, effect == sqlite.PragmaWrites:
		return statement, nil
	case p.name == "foreign_keys" || p.name == "synchronous": // SQLite sets these only between transactions
		if inTransaction {
			return statement, nil
		}
		return "", s.requireRestated(p)
	case effect == sqlite.PragmaSets, p.name == likePragma:
		return statement, s.remember(p.name)
	case p.name == "journal_mode" || p.name == "locking_mode": // these answer with the mode
		return "PRAGMA " + p.name, s.requireRestated(p)
	}
	return "", s.requireRestated(p)
}

func (s *Sandbox) requireRestated(p pragma) error {
	if current, err := s.native.Pragma(p.name); err == nil && sqlite.Restates(p.name, p.value, current) {
		return nil
	}
	return cannot("PRAGMA " + p.name + " = " + p.value)
}

func cannot(what string) error {
	return fault.New("a sandbox is one open transaction, and cannot run %s", what).Fix("run it on the shared database first, or test on Template.DB")
}

func (s *Sandbox) remember(name string) error {
	if _, known := s.original[name]; known {
		return nil
	}
	value, err := s.read(name)
	if err == nil && value != "" {
		s.original[name] = value
	}
	return err
}

func (s *Sandbox) read(name string) (string, error) {
	if name != likePragma {
		return s.native.Pragma(name)
	}
	sensitive, err := sqlite.Int(s.native, "SELECT 'a' NOT LIKE 'A'")
	return fmt.Sprint(sensitive), err
}

func (s *Sandbox) putBackPragmas() error {
	var failures []error
	for name, value := range s.original {
		failures = append(failures, s.native.Exec("PRAGMA "+name+" = "+value))
	}
	return errors.Join(failures...)
}
