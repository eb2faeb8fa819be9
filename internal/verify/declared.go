package verify

import (
	"errors"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// Declare returns a hook with stand-ins for the functions and collations that
// the application registers. A function returns its first argument, or else
// a new number on each call; REGEXP matches anything.
func Declare(functions, collations []string) sqlite.Hook {
	if len(functions)+len(collations) == 0 {
		return nil
	}
	return func(c *sqlite3.SQLiteConn) (err error) {
		var calls int64
		for _, name := range functions {
			err = errors.Join(err, c.RegisterFunc(name, func(args ...any) any {
				if calls++; len(args) == 0 || strings.EqualFold(name, "regexp") {
					return calls
				}
				if null, ok := args[0].([]byte); ok && null == nil {
					return nil
				}
				return args[0]
			}, true))
		}
		for _, name := range collations {
			err = errors.Join(err, c.RegisterCollation(name, strings.Compare))
		}
		return err
	}
}

// declareHint says how to declare what SQLite's message misses, or is empty.
func declareHint(message string) string {
	missing, ok := migrator.MissingIn(message)
	if !ok {
		return ""
	}
	hint := missing.Hint("say so with --" + missing.Kind + " " + missing.Name + " or --load-extension")
	if instead := foreignFunctions[sqltext.Fold(missing.Name)]; instead != "" {
		return instead + "; " + hint
	}
	return hint
}
