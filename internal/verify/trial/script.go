package trial

import (
	"slices"

	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// Code runs migrations whose statements are not known until they run, and may depend on the rows.
type Code interface {
	// Record returns what a script sends to the database of conn as it is now, and leaves that as it is.
	Record(conn *sqlite.Conn, s *layout.Script) (*layout.Script, error)
	// Choices returns the values that the code so far allows a column, by its folded table.column.
	Choices() map[string][]any
}

// script is one direction of a migration.
type script struct {
	source  *layout.Script
	onEmpty *layout.Script // what it sent to a database without made-up rows
	steps   []step.Step    // of onEmpty
	choices map[string][]any
	varies  bool // on other rows, it may send other statements
	keysOn  bool // earlier code has left foreign keys on
}

func (r *runner) learnScript(conn *sqlite.Conn, source *layout.Script) (script, error) {
	if r.opts.Code == nil {
		return script{source: source, onEmpty: source, steps: step.All(source)}, nil
	}
	choices := r.opts.Code.Choices()
	onEmpty, err := r.opts.Code.Record(conn, source)
	if err != nil {
		return script{}, err
	}
	s := script{source: source, onEmpty: onEmpty, steps: step.All(onEmpty), choices: choices}
	keys, err := conn.Pragma("foreign_keys")
	s.keysOn = keys == "1" && !source.IsDown
	// Code that asks nothing about the rows cannot tell what they are.
	s.varies = slices.ContainsFunc(s.steps, func(s step.Step) bool { return s.Is("select", "update", "delete") })
	return s, err
}

// onRows returns the statements for a database that has been given rows.
func (r *runner) onRows(conn *sqlite.Conn, s script) (*layout.Script, error) {
	if !s.varies {
		return s.onEmpty, nil
	}
	return r.opts.Code.Record(conn, s.source)
}

// tablesFor chooses the tables whose rows could matter to the scripts. Search indexes come after their tables.
func (r *runner) tablesFor(scripts ...script) func(schema.Schema) schema.Schema {
	var steps []step.Step
	varies := false
	for _, s := range scripts {
		varies = varies || s.varies
		steps = append(steps, s.steps...)
	}
	return func(s schema.Schema) schema.Schema {
		named := step.ReachOf(s, steps).Named
		tables := r.plan.Own(s).OfType("table").Where(func(o schema.Object) bool {
			content, _ := o.Content()
			return varies || named[sqltext.Fold(o.Name)] || content != "" && named[sqltext.Fold(content)]
		})
		return append(tables.Stored(), tables.Where(schema.Object.IsVirtual)...)
	}
}
