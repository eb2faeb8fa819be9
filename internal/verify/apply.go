package verify

import (
	"cmp"
	"errors"
	"strings"

	"github.com/mattn/go-sqlite3"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// failures is the apply check. The run goes on past a failing statement, so
// that one fault does not hide the next, and what only follows from it is
// left out: the rest of its migration, and errors about what it named.
type failures struct {
	*verifier
	on      string // the database, if not an empty one
	any     bool
	current bool            // the current migration has failed
	tainted map[string]bool // names in the statements that failed
}

// fatal reports whether err is no fault of the migrations.
func (v *verifier) fatal(err error) bool {
	e, ok := errors.AsType[*sqlite.Error](err)
	return v.ctx.Err() != nil || ok && (e.Code == sqlite3.ErrFull || e.Code == sqlite3.ErrIoErr || e.Code == sqlite3.ErrNomem)
}

func (f *failures) statement(st layout.Statement, err error) error {
	if f.fatal(err) {
		return err
	}
	mentions := schema.Mentions(st.SQL)
	if !f.current && !f.follows(err, mentions) {
		e := *fault.From(err)
		if f.on != "" {
			e.Message, e.Hint = "on "+f.on+": "+e.Message, rowsHint(&e)
		}
		e.Hint = cmp.Or(declareHint(e.Message), e.Hint)
		f.add("apply", Error, &e)
	}
	f.any = true
	f.current = true
	f.taint(trial.StepOf(st))
	if f.spoilsAllLater(err) {
		return errHalted
	}
	return nil
}

var errHalted = errors.New("the rest would fail for the same cause")

// spoilsAllLater is true of a migration that cannot be seen, and of a missing flag.
func (f *failures) spoilsAllLater(err error) bool {
	return errors.Is(err, layout.ErrGo) || strings.Contains(fault.From(err).Hint, "--no-tx-wrap")
}

func (f *failures) taint(s trial.Step) {
	if f.tainted == nil {
		f.tainted = map[string]bool{}
	}
	if s.Target != "" {
		f.tainted[s.Target] = true
	}
	if s.Renamed != "" {
		f.tainted[s.Renamed] = true
	}
}

// aboutNames reports whether a failure says that something is or is not in the schema.
func aboutNames(err error) bool {
	message := fault.From(err).Message
	for _, part := range []string{"no such table", "no such column", "no such index", "no such view", "no such trigger", "no column named",
		"already", "duplicate column", "values were supplied", "mismatch -"} {
		if strings.Contains(message, part) {
			return true
		}
	}
	return false
}

func (f *failures) follows(err error, mentions map[string]bool) bool {
	if !aboutNames(err) && !strings.Contains(fault.From(err).Message, "constraint failed") {
		return false
	}
	for name := range schema.Mentions(fault.From(err).Message) {
		mentions[name] = true
	}
	for name := range mentions {
		if f.tainted[name] {
			return true
		}
	}
	return false
}

// migration takes what fails a migration as a whole: its parsing or its commit.
func (f *failures) migration(m *layout.Migration, err error) error {
	if errors.Is(err, errHalted) {
		return err
	}
	if err != nil {
		if err := f.statement(layout.Statement{}, err); err != nil {
			return err
		}
		for _, s := range trial.StepsOf(m.Up) {
			f.taint(s)
		}
	}
	f.current = false
	return nil
}

// last takes the failure of a transaction around all migrations.
func (f *failures) last(err error) error {
	if errors.Is(err, errHalted) {
		return nil
	}
	if _, ours := errors.AsType[*fault.Error](err); !ours || f.fatal(err) {
		return err
	}
	f.current = f.any
	return f.statement(layout.Statement{}, err)
}
