package verify

import (
	"errors"
	"io/fs"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
)

// Stale returns a fault with the diff if the file at path is none of the
// dumps. The diff is to the first.
func Stale(plan *migrator.Plan, path string, dumps ...string) (*fault.Error, error) {
	stored, err := layout.ReadText(path)
	message := "stale: the migrations give another schema"
	if errors.Is(err, fs.ErrNotExist) {
		message = "missing: it has not been generated"
	} else if err != nil && stored == "" {
		return nil, err
	}
	for _, dump := range dumps {
		if plan.Current(stored, dump) {
			return nil, nil
		}
	}
	e := fault.At(path, 0, "%s", message).Fix("regenerate it with `sqlsnap schema -o %s`", path)
	e.Detail = schema.Diff(path, stored, dumps[0])
	return e, nil
}

func (v *verifier) checkDrift(conn *sqlite.Conn) error {
	if v.opts.Schema == "" {
		return nil
	}
	plain, err := v.plan.Dump(conn, false)
	if err != nil {
		return err
	}
	withHistory, err := v.plan.Dump(conn, true)
	if err != nil {
		return err
	}
	stale, err := Stale(v.plan, v.opts.Schema, plain, withHistory)
	if stale != nil {
		v.add("drift", Error, stale)
	}
	return err
}
