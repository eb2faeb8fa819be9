package verify

import (
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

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
