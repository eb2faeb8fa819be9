package trial

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/sqlc-dev/meyer/ast"

	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/probe"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial/step"
)

// recorder notes a [Run]. It goes on past a failing statement, so that one fault does not hide the next.
type recorder struct {
	*runner
	conn    *sqlite.Conn
	run     *Run
	current *Migration
	fatal   error // of the trials themselves, which is no fault of a migration
	halted  bool
	onD1    bool // its limits apply
}

var errHalted = errors.New("the rest would fail for the same cause")

// spoilsAllLater is true of a migration that cannot be seen to its end, and of a missing flag.
func spoilsAllLater(e *fault.Error) bool {
	return e != nil && (errors.Is(e, layout.ErrGo) || errors.Is(e, layout.ErrRaised) || strings.Contains(e.Hint, "--no-tx-wrap"))
}

func (r *recorder) begin(m *layout.Migration) error {
	up, err := r.learnScript(r.conn, m.Up)
	r.fatal = err
	r.current = &Migration{Migration: m, Steps: up.steps, up: up}
	r.run.Migrations = append(r.run.Migrations, r.current)
	return err
}

func (r *recorder) statement(st layout.Statement, run func() error) error {
	current := r.current.Steps[len(r.current.Results)]
	result := Result{Step: current, Quoted: probe.QuotedWords(r.conn, current), Skipped: probe.Skips(r.conn, current)}
	var first error
	if r.onD1 {
		result.Exceeds, first = probe.UnderD1Limits(r.conn, st.SQL, run)
	} else {
		first = run()
	}
	err := first
	for err != nil && r.standInFor(r.conn, err) {
		err = run()
	}
	result.StoodIn = first != nil && err == nil
	if result.Err, err = r.classify(cmp.Or(err, first)); err != nil {
		return err
	}
	if result.Err == nil {
		result.Pragma = pragmaAfter(r.conn, current)
	}
	r.current.Results = append(r.current.Results, result)
	if spoilsAllLater(result.Err) {
		return r.halt()
	}
	return nil
}

func (r *recorder) halt() error {
	r.halted = true
	return errHalted
}

// end takes what fails a migration as a whole.
func (r *recorder) end(failed error) (err error) {
	if errors.Is(failed, errHalted) {
		return failed
	}
	if r.current.Err, err = r.classify(failed); spoilsAllLater(r.current.Err) {
		return r.halt()
	}
	return err
}

// finish takes the error of the whole run.
func (r *recorder) finish(failed error) (err error) {
	if r.fatal != nil || failed == nil || errors.Is(failed, errHalted) {
		return r.fatal
	}
	if _, ours := errors.AsType[*fault.Error](failed); !ours {
		return failed
	}
	r.run.Err, err = r.classify(failed)
	return err
}

// pragmaAfter is nil for any statement but a pragma of the main database.
func pragmaAfter(conn *sqlite.Conn, s step.Step) *Pragma {
	if s.Verb != "pragma" {
		return nil
	}
	tree, ok := s.Tree().(*ast.PragmaStmt)
	if !ok || tree.Name.Schema != nil && !sqltext.SameName(tree.Name.Schema.Name, "main") {
		return nil
	}
	p := &Pragma{Name: s.Target, Value: sqltext.Fold(strings.Trim(tree.Value, `'"`)), InTransaction: conn.InTransaction()}
	known, _ := sqlite.Int(conn, "SELECT count(*) FROM pragma_pragma_list WHERE name = ?", p.Name)
	p.Known = known > 0
	if p.Name == "foreign_keys" || slices.Contains(sqlite.Modes, p.Name) {
		p.Current, _ = conn.Pragma(p.Name) // the statement has just shown that it can be read
	}
	return p
}
