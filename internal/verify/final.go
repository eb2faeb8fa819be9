package verify

import (
	"slices"
	"strings"

	"github.com/sqlsnap/sqlsnap/internal/clone/cow"
	"github.com/sqlsnap/sqlsnap/internal/fault"
	"github.com/sqlsnap/sqlsnap/internal/layout"
	"github.com/sqlsnap/sqlsnap/internal/migrator"
	"github.com/sqlsnap/sqlsnap/internal/schema"
	"github.com/sqlsnap/sqlsnap/internal/sqlite"
	"github.com/sqlsnap/sqlsnap/internal/sqltext"
	"github.com/sqlsnap/sqlsnap/internal/verify/trial"
)

// problem is a fault of a database's state, not yet traced to a migration.
type problem struct {
	check, kind, name string
	*fault.Error
}

func (p problem) same(other problem) bool {
	return p.check == other.check && p.kind == other.kind && strings.EqualFold(p.name, other.name)
}

// prober looks for problems on one connection.
type prober struct {
	conn     *sqlite.Conn
	schema   schema.Schema
	only     []problem // look only at the objects of these, unless nil
	problems []problem
}

func (p *prober) note(check, kind, name string, e *fault.Error) {
	p.problems = append(p.problems, problem{check, kind, name, e})
}

func (p *prober) wants(name string) bool {
	return p.only == nil || slices.ContainsFunc(p.only, func(known problem) bool { return strings.EqualFold(known.name, name) })
}

func (v *verifier) probe(conn *sqlite.Conn, only []problem, checks ...string) ([]problem, error) {
	// What a migration has left set would hide faults that a new connection sees.
	if err := conn.Exec("PRAGMA writable_schema = RESET; PRAGMA ignore_check_constraints = OFF; PRAGMA query_only = OFF"); err != nil {
		return nil, err
	}
	s, err := schema.Read(conn)
	if err != nil {
		return nil, err
	}
	p := &prober{conn: conn, schema: s, only: only}
	probes := map[string]func(){"integrity": p.probeIntegrity, "broken-object": p.probeObjects, "quoted-string": p.probeQuoted}
	for _, check := range checks {
		if v.runs(check) && (only == nil || slices.ContainsFunc(only, func(known problem) bool { return known.check == check })) {
			probes[check]()
		}
	}
	return p.problems, nil
}

var finalChecks = []string{"integrity", "broken-object", "quoted-string"}

// checkFinal runs the checks that need only the finished database.
func (v *verifier) checkFinal(conn *sqlite.Conn) error {
	if err := v.checkDrift(conn); err != nil {
		return err
	}
	problems, err := v.probe(conn, nil, finalChecks...)
	if err == nil && len(problems) > 0 && len(v.plan.Migrations) > 0 {
		err = v.trace(problems)
	}
	for _, p := range problems {
		severity := Error
		if p.check == "quoted-string" {
			severity = Warning
		}
		v.add(p.check, severity, p.Error)
	}
	return err
}

// trace replays the migrations, and places each problem in the one after which it stays.
func (v *verifier) trace(problems []problem) error {
	return v.withScratch(nil, func(conn *sqlite.Conn) error {
		return (&migrator.Engine{Plan: v.plan, Conn: conn, After: func(m *layout.Migration, err error) error {
			if err != nil {
				return err
			}
			now, err := v.probeCopy(conn, problems)
			for _, p := range problems {
				if i := slices.IndexFunc(now, p.same); i < 0 {
					p.File = ""
				} else if p.File == "" {
					p.File, p.Line = m.Up.File, blame(trial.StepsOf(m.Up), now[i])
				}
			}
			return err
		}}).Migrate(v.ctx)
	})
}

// probeCopy works on a snapshot, since conn may be inside a transaction.
func (v *verifier) probeCopy(conn *sqlite.Conn, only []problem) ([]problem, error) {
	image, err := cow.Snapshot(conn)
	if err != nil {
		return nil, err
	}
	defer image.Close()
	if conn, err = v.open(image, false); err != nil {
		return nil, err
	}
	defer conn.Close()
	return v.probe(conn, only, finalChecks...)
}

// blame returns the line of the statement most likely to have caused a problem.
func blame(steps []trial.Step, p problem) int {
	name, mentioned := sqltext.Fold(p.name), schema.Mentions(p.Message)
	for _, suspect := range []func(trial.Step) bool{
		func(s trial.Step) bool {
			return p.check == "integrity" && s.Target == name && (s.Verb == "insert" || s.Verb == "update")
		},
		func(s trial.Step) bool {
			return s.Target != name && mentioned[s.Target] && (trial.DropsTable(s) || s.Verb == "delete")
		},
		func(s trial.Step) bool { return strings.HasPrefix(s.Verb, "create") && s.Target == name },
		func(s trial.Step) bool { return mentioned[s.Target] || mentioned[s.Renamed] },
		func(s trial.Step) bool {
			return s.Verb == "rename" || s.Verb == "alter table" || strings.HasPrefix(s.Verb, "drop")
		},
		func(trial.Step) bool { return true },
	} {
		if i := slices.IndexFunc(steps, suspect); i >= 0 {
			return steps[i].Line
		}
	}
	return 0
}
