package ddl

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
)

// refuseDrops names all that would lose data, and the renames that might have been meant.
func (w *writer) refuseDrops() error {
	var lost, renames []string
	for _, c := range w.changes.Where(w.losesData) {
		lost = append(lost, strings.ReplaceAll(c.Subject(), displaced, ""))
		if rename := w.likelyRename(c); rename != "" {
			renames = append(renames, "--rename "+rename)
		}
	}
	if w.AllowDrop || len(lost) == 0 {
		return nil
	}
	rename := "name a rename with --rename"
	if len(renames) > 0 {
		rename = "for a rename, pass " + strings.Join(renames, " ")
	}
	return fault.New("the change would lose the data of %s", strings.Join(lost, ", ")).Fix("%s; if the data is meant to go, pass --allow-drop", rename)
}

func (w *writer) losesData(c schema.Change) bool {
	switch {
	case !c.IsOfData() || c.Before == nil:
		return false
	case c.After == nil:
		return true
	case c.Type == "column":
		return c.After.Column.Generated && !c.Before.Column.Generated
	}
	return w.rebuilt[sqltext.Fold(c.Name)] == "" && (c.Before.Object.HoldsRows() || !w.canRefill(c.After.Object))
}

func (w *writer) likelyRename(dropped schema.Change) string {
	if dropped.Type == "table" {
		if successor := w.to.Successor(w.from.Table(dropped.Name), w.from); successor != "" {
			return dropped.Name + "=" + successor
		}
		return ""
	}
	isAlike := func(p *schema.Part) bool {
		return p.Column != nil && p.Column.Affinity == dropped.Before.Column.Affinity && sqltext.SameName(p.Object.Name, dropped.Table)
	}
	gone := w.changes.Where(func(c schema.Change) bool { return c.After == nil && isAlike(c.Before) })
	added := w.changes.Where(func(c schema.Change) bool { return c.Before == nil && isAlike(c.After) })
	if i := slices.Index(gone, dropped); i >= 0 && i < len(added) {
		return fmt.Sprintf("%s.%s=%s", dropped.Table, dropped.Name, added[i].Name)
	}
	return ""
}

// settleFills sees that each new column that needs a value has one, and that each fill has a use.
func (w *writer) settleFills() error {
	for place := range w.Fills {
		old, column := w.from.Table(place.Table), w.to.Table(place.Table)
		if old == nil || !takesFill(withColumns(old).Column(place.Column), withColumns(column).Column(place.Column)) {
			return fault.Usage("--fill %s: that is neither a new column of an old table, nor one that becomes NOT NULL", place).Fix("leave it out, and change the values with an UPDATE")
		}
	}
	w.Fills = maps.Collect(maps.All(w.Fills))
	var unfilled []string
	for _, c := range w.changes {
		place := schema.At(c.Table, c.Name)
		switch {
		case c.Type != "column" || c.Before != nil || !c.After.Column.NeedsValue() || w.Fills[place] != "":
		case w.FillWithZeros && c.After.Column.Affinity == "TEXT":
			w.Fills[place] = "''"
		case w.FillWithZeros && c.After.Column.Affinity == "BLOB":
			w.Fills[place] = "x''"
		case w.FillWithZeros:
			w.Fills[place] = "0"
		default:
			unfilled = append(unfilled, c.Table+"."+c.Name)
		}
	}
	if len(unfilled) > 0 {
		return fault.New("the rows that are there have no value for %s: NOT NULL, without a default", strings.Join(unfilled, ", ")).
			Fix("give a DEFAULT, or pass an expression on the old row, as in --fill '%s=EXPR'", unfilled[0])
	}
	return nil
}

func takesFill(was, now *schema.Column) bool {
	return now != nil && (was == nil || becomesRequired(*was, *now))
}
