package layout

import (
	"errors"
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/fault"
)

// The drivers whose SQLite differs from ours in what it accepts.
const (
	BetterSQLite3 = "better-sqlite3"
	LibSQL        = "libsql"
)

// Driver is what a project's files say of the driver that migrates.
type Driver struct {
	Candidates []string
	IsSure     bool // there is one, and the application itself depends on it
}

// Has reports whether the project may migrate with that driver.
func (d Driver) Has(name string) bool { return slices.Contains(d.Candidates, name) }

// Is reports whether it certainly does.
func (d Driver) Is(name string) bool { return d.IsSure && d.Has(name) }

// ErrRefused is the cause of a warning about what sqlsnap can build, but the project's own tool certainly refuses.
var ErrRefused = errors.New("the tool refuses it")

func (d *folder) refuse(isSure bool, w *fault.Error) {
	if isSure {
		w.Cause = ErrRefused
	}
	d.warn(w)
}
