package migrator

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Hook prepares a connection for the plan's scripts.
func (p *Plan) Hook() sqlite.Hook {
	own := p.OwnHook()
	if len(p.Options.Functions)+len(p.Options.Collations) == 0 && !p.Driver().Has(layout.LibSQL) {
		return own
	}
	return func(c *sqlite3.SQLiteConn) error {
		if err := p.registerStandIns(c); err != nil || own == nil {
			return err
		}
		return own(c)
	}
}

// OwnHook loads the extensions and calls the options' hook, but registers no stand-ins.
func (p *Plan) OwnHook() sqlite.Hook {
	if len(p.Options.Extensions) == 0 {
		return p.Options.Hook
	}
	return func(c *sqlite3.SQLiteConn) error {
		for _, extension := range p.Options.Extensions {
			path, err := findExtension(extension)
			if err != nil {
				return err
			}
			if err := sqlite.Wrap(c).LoadExtension(path); err != nil {
				return fault.At(extension, 0, "cannot load the extension: %v", err).Fix("give a SQLite extension built for this platform")
			}
		}
		if p.Options.Hook == nil {
			return nil
		}
		return p.Options.Hook(c)
	}
}

// findExtension allows the ending to be left out, as SQLite does.
func findExtension(path string) (string, error) {
	if !sqlite.LoadsExtensions {
		return "", fault.At(path, 0, "this build cannot load extensions: it is static, or has the tag sqlite_omit_load_extension").
			Fix("build sqlsnap from source with `make install`, which needs Go and a C compiler")
	}
	if !strings.ContainsRune(path, filepath.Separator) {
		path = "." + string(filepath.Separator) + path // or the system would search its library folders
	}
	for _, ending := range []string{"", ".so", ".dylib", ".dll"} {
		if info, err := os.Stat(path + ending); err == nil && !info.IsDir() {
			return path + ending, nil
		}
	}
	return "", fault.Read(path, os.ErrNotExist)
}

func (p *Plan) registerStandIns(c *sqlite3.SQLiteConn) error {
	var failures []error
	functions := p.Options.Functions
	isLibSQL := p.Driver().Has(layout.LibSQL)
	if isLibSQL {
		functions = slices.Concat(functions, vectorFunctions)
	}
	for _, name := range functions {
		failures = append(failures, p.StandIn(c, Missing{Kind: "function", Name: name}))
	}
	if isLibSQL && !p.Options.Lenient { // made-up rows are no vectors
		failures = append(failures, c.RegisterFunc("vector", vector32, true), c.RegisterFunc("vector32", vector32, true))
	}
	for _, name := range p.Options.Collations {
		failures = append(failures, p.StandIn(c, Missing{Kind: "collation", Name: name}))
	}
	return errors.Join(failures...)
}

// StandIn registers one for a function or a collation.
func (p *Plan) StandIn(c *sqlite3.SQLiteConn, m Missing) error {
	switch {
	case m.Kind == "collation":
		return c.RegisterCollation(m.Name, func(a, b string) int {
			if !p.Options.Lenient && a != b { // a collation has no way to fail its statement
				p.compared.Store(&m.Name)
			}
			return strings.Compare(a, b)
		})
	case p.Options.Lenient:
		return c.RegisterFunc(m.Name, madeUp(m.Name), true)
	}
	return c.RegisterFunc(m.Name, func(...any) (any, error) { return nil, errors.New(standInUsed + m.Name + "()") }, true)
}

const standInUsed = "the template would depend on the stand-in for "

// madeUp returns its first argument, or else a new number on each call. REGEXP matches anything.
func madeUp(name string) func(args ...any) any {
	var calls int64
	return func(args ...any) any {
		calls++
		if len(args) == 0 || strings.EqualFold(name, "regexp") {
			return calls
		}
		if null, ok := args[0].([]byte); ok && null == nil {
			return nil
		}
		return args[0]
	}
}

// standInError fails the statement during which a stand-in collation ordered two values.
func (p *Plan) standInError() error {
	name := p.compared.Swap(nil)
	if name == nil {
		return nil
	}
	return &sqlite.Error{Code: sqlite3.ErrError, Message: standInUsed + "the collation " + *name, Offset: -1}
}
