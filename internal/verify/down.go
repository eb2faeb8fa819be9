package verify

import (
	"cmp"
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// wantsDown is false for a down that only selects, as generated placeholders do.
func (v *verifier) wantsDown(m *layout.Migration) bool {
	return v.runs("down") && m.Down != nil &&
		(m.Down.Err != nil || slices.ContainsFunc(trial.StepsOf(m.Down), func(s trial.Step) bool { return s.Verb != "select" }))
}

// tryDown goes down and up again from the state after m. was is the schema before it.
func (v *verifier) tryDown(m *layout.Migration, before, after *cow.Image, was schema.Schema) error {
	conn, err := v.open(after, v.plan.ForeignKeys())
	if err != nil {
		return err
	}
	defer conn.Close()
	engine := &migrator.Engine{Plan: v.plan, Conn: conn}
	failed := func(err error, what string) error {
		if v.fatal(err) {
			return err
		}
		e := *fault.From(err)
		e.Message, e.Hint = what+": "+e.Message, cmp.Or(e.Hint, "mend the down, or leave it empty if there is no way back")
		v.add("down", Warning, &e)
		return nil
	}
	if err := engine.Run(v.ctx, m.Down); err != nil {
		return failed(err, "the down fails")
	}
	lines, err := v.difference(before, was, conn)
	if err != nil {
		return failed(fault.In(m.Down.File, err), "the schema cannot be read after the down")
	}
	if len(lines) > 0 {
		e := at(trial.StepsOf(m.Down)[0].Statement, "the down does not restore the schema: %s", summary(lines)).
			Fix("make it bring back the - lines and remove the + lines")
		e.Detail = strings.Join(lines, "\n")
		v.add("down", Warning, e)
	} else if err := engine.Run(v.ctx, m.Up); err != nil {
		e := *fault.From(err)
		e.Hint = "make the down remove the rows that the up inserts"
		return failed(&e, "after its down, the up fails")
	}
	return nil
}

// difference opens the earlier state only if the text of the schema has changed.
func (v *verifier) difference(before *cow.Image, was schema.Schema, conn *sqlite.Conn) ([]string, error) {
	is, err := schema.Read(conn)
	if err != nil || slices.Equal(was, is) {
		return nil, err
	}
	earlier, err := v.open(before, false)
	if err != nil {
		return nil, err
	}
	defer earlier.Close()
	return schema.Compare(earlier, conn, was, is)
}

// summary names the first difference.
func summary(lines []string) string {
	subject := func(line string) string {
		words := strings.Fields(line[2:])
		if table, isConstraint := strings.CutSuffix(words[0], ":"); isConstraint {
			return "a constraint of " + table
		}
		return strings.TrimSuffix(strings.Join(words[:min(2, len(words))], " "), ":")
	}
	first := subject(lines[0])
	switch {
	case lines[0][0] == '+':
		return first + " is left over"
	case slices.ContainsFunc(lines, func(line string) bool { return line[0] == '+' && subject(line) == first }):
		return first + " differs"
	}
	return first + " is missing"
}
