// Package bench times each way of giving a test a clean database.
//
// One sample is: get the database as a *sql.DB or *sql.Tx, run a first
// statement, release it. The statement matters, since SQLite parses the schema
// on first use, and that costs more than a copy.
package bench

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

// Result is the timing of one strategy.
type Result struct {
	Name        string        `json:"name"`
	Median      time.Duration `json:"median_ns"`
	P95         time.Duration `json:"p95_ns"`
	Samples     int           `json:"samples"`
	Speedup     float64       `json:"speedup,omitempty"` // over schema-exec
	Total       time.Duration `json:"total_ns"`          // for Report.Tests
	RealCommits bool          `json:"real_commits"`
	Parallel    bool          `json:"parallel"`
}

// Skipped is a strategy that does not apply, or that failed its check.
type Skipped struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// Report is the outcome of [Run].
type Report struct {
	Objects    int           `json:"objects"`
	Bytes      int64         `json:"bytes"`
	Statement  string        `json:"statement"`
	Tests      int           `json:"tests"`
	Strategies []Result      `json:"strategies"`
	Skipped    []Skipped     `json:"skipped"`
	BackupCopy time.Duration `json:"backup_copy_only_ns"`
}

// Run times all strategies on the plan's database for about the given time.
func Run(ctx context.Context, plan *migrator.Plan, tests int, budget time.Duration) (*Report, error) {
	s, err := newSubject(ctx, plan)
	if err != nil {
		return nil, err
	}
	defer s.close()
	report := &Report{Objects: s.objects, Bytes: s.size, Statement: s.statement, Tests: tests, Skipped: []Skipped{}}
	var jobs []func() error
	for _, st := range strategies {
		get, err := st.setUp(s)
		if err == nil {
			err = s.check(get)
		}
		if err != nil {
			report.Skipped = append(report.Skipped, Skipped{Name: st.name, Reason: err.Error()})
			continue
		}
		report.Strategies = append(report.Strategies, Result{Name: st.name, RealCommits: st.commits, Parallel: st.parallel})
		jobs = append(jobs, func() error { return s.sample(get) })
	}
	times, err := Interleave(ctx, budget, append(jobs, s.copyOnly)...)
	if err != nil {
		return nil, err
	}
	report.BackupCopy = times[len(jobs)].Median()
	report.fill(times)
	return report, nil
}

func (r *Report) fill(times []Samples) {
	base := slices.IndexFunc(r.Strategies, func(s Result) bool { return s.Name == "schema-exec" })
	for i := range r.Strategies {
		s := &r.Strategies[i]
		s.Median = times[i].Median()
		s.P95 = times[i].Quantile(0.95)
		s.Samples = len(times[i])
		s.Total = s.Median * time.Duration(r.Tests)
		if base >= 0 {
			s.Speedup = float64(times[base].Median()) / float64(s.Median)
		}
	}
}

func (s *subject) sample(get getter) error {
	db, release, err := get()
	if err != nil {
		return err
	}
	_, err = db.Exec(s.statement)
	return errors.Join(err, release())
}

// check makes sure that a strategy gives the template's schema and rows, and
// does so again after a write.
func (s *subject) check(get getter) error {
	for _, when := range []string{"at first", "after a write"} {
		db, release, err := get()
		if err != nil {
			return err
		}
		state, err := fingerprint(db)
		if err == nil {
			_, err = db.Exec(s.statement)
		}
		if err = errors.Join(err, release()); err != nil {
			return err
		}
		if state != s.clean {
			return fmt.Errorf("its database differs from the template %s", when)
		}
	}
	return nil
}
