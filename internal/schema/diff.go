package schema

import (
	"strings"

	"github.com/aymanbagabas/go-udiff"
)

// Diff returns a unified diff from the text of a stored dump to a fresh one,
// or "" when they agree. Line ends and the last newline do not count, since a
// checkout or an editor may change them.
func Diff(name, stored, fresh string) string {
	tidy := func(text string) string {
		return strings.Trim(strings.ReplaceAll(text, "\r\n", "\n"), "\n") + "\n"
	}
	return udiff.Unified(name, name+" (regenerated)", tidy(stored), tidy(fresh))
}
