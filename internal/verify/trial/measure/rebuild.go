package measure

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Rebuild is a table that a migration replaces, meaning to keep its rows.
type Rebuild struct {
	Drop          step.Step
	Before, After *schema.Table
	Had           schema.Schema // its indexes and triggers before
	Has           schema.Schema // and after
}

// RebuildsIn returns the rebuilds that the steps are about to make, as far as they are known.
func RebuildsIn(conn *sqlite.Conn, was schema.Schema, steps []step.Step) (rebuilds []Rebuild) {
	if !slices.ContainsFunc(steps, step.DropsTable) {
		return nil
	}
	named := map[string]bool{}
	for _, s := range steps {
		named[s.Target] = true
	}
	for _, o := range was.OfType("table") {
		if !named[sqltext.Fold(o.Name)] || o.IsVirtual() {
			continue
		}
		drop, isRebuilt := step.RebuildOf(steps, o.Name)
		if !isRebuilt {
			continue
		}
		if table, err := was.Table(conn, o.Name); err == nil {
			rebuilds = append(rebuilds, Rebuild{Drop: drop, Before: table, Had: attachedTo(was, o.Name)})
		}
	}
	return rebuilds
}

// FinishRebuilds keeps those whose table is there afterwards.
func FinishRebuilds(conn *sqlite.Conn, begun []Rebuild) (rebuilds []Rebuild) {
	for _, r := range begun {
		now, err := schema.ReadTable(conn, r.Before.Name)
		if err != nil {
			continue
		}
		if r.After, err = now.Table(conn, r.Before.Name); err == nil && r.After.Type == "table" && !r.After.IsVirtual() {
			r.Has = attachedTo(now, r.Before.Name)
			rebuilds = append(rebuilds, r)
		}
	}
	return rebuilds
}

func attachedTo(s schema.Schema, table string) schema.Schema {
	return slices.DeleteFunc(slices.Clone(s), func(o schema.Object) bool { return o.Type == "table" || !strings.EqualFold(o.Table, table) })
}

// NewChecks returns the CHECKs that the table did not have before.
func (r Rebuild) NewChecks() []sqltext.Tokens {
	return slices.DeleteFunc(slices.Clone(r.After.Checks), func(check sqltext.Tokens) bool {
		return slices.ContainsFunc(r.Before.Checks, func(old sqltext.Tokens) bool { return strings.EqualFold(old.String(), check.String()) })
	})
}
