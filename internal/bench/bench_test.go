package bench

import (
	"strings"
	"testing"
	"time"

	"github.com/sqlsnap/sqlsnap/internal/migrator"
)

func load(t *testing.T, opts migrator.Options) *migrator.Plan {
	plan, err := migrator.Load(opts)
	if err != nil {
		t.Fatal(err)
	}
	return plan
}

func TestEveryStrategyPassesItsCheck(t *testing.T) {
	for skipped, opts := range []migrator.Options{
		{Dir: "../../migrations"},
		{SQL: `PRAGMA page_size = 1024; PRAGMA journal_mode = WAL;
			CREATE TABLE a(id INTEGER PRIMARY KEY AUTOINCREMENT, x NOT NULL, y AS (x)); CREATE VIRTUAL TABLE docs USING fts4(x);
			CREATE TRIGGER t AFTER INSERT ON a BEGIN INSERT INTO docs VALUES (NEW.x); END; INSERT INTO a(x) VALUES ('seed');`},
	} {
		report, err := Run(t.Context(), load(t, opts), 10, 0)
		if err != nil {
			t.Fatal(err)
		}
		if len(report.Strategies) != len(strategies)-skipped || !strings.HasPrefix(report.Statement, "INSERT") {
			t.Errorf("skipped %v, running %s", report.Skipped, report.Statement)
		}
		for _, s := range report.Strategies {
			if s.Median <= 0 || s.P95 < s.Median || s.Total != 10*s.Median {
				t.Errorf("%+v", s)
			}
		}
	}
}

func TestTheCheckCatchesAStrategyThatDoesNotClean(t *testing.T) {
	s, err := newSubject(t.Context(), load(t, migrator.Options{SQL: "CREATE TABLE a(x)"}))
	if err != nil {
		t.Fatal(err)
	}
	defer s.close()
	db := s.memory.DB()
	defer db.Close()
	err = s.check(func() (handle, func() error, error) { return db, func() error { return nil }, nil })
	if err == nil || !strings.Contains(err.Error(), "after a write") {
		t.Error(err)
	}
}

func TestQuantiles(t *testing.T) {
	samples := Samples{1, 2, 3, 4, 5, 6, 7, 8, 9, 100}
	if samples.Median() != 5 || samples.Quantile(0.95) != 100 || samples[:1].Median() != 1 {
		t.Error(samples.Median(), samples.Quantile(0.95))
	}
}

func TestTimesHoldOnAnyClock(t *testing.T) {
	costs := []time.Duration{5 * time.Microsecond, 400 * time.Microsecond, 23 * time.Millisecond, time.Second}
	for _, tick := range []time.Duration{time.Nanosecond, time.Millisecond, 15625 * time.Microsecond} {
		var elapsed time.Duration
		coarse := newClock(func() time.Time {
			elapsed += 50 * time.Nanosecond
			return time.Time{}.Add(elapsed.Truncate(tick))
		})
		var jobs []func() error
		for _, cost := range costs {
			jobs = append(jobs, func() error {
				elapsed += cost
				return nil
			})
		}
		times, err := coarse.interleave(t.Context(), 0, jobs)
		if err != nil {
			t.Fatal(err)
		}
		for i, cost := range costs {
			if got := times[i].Median(); (got - cost).Abs() > cost/ticksPerBatch {
				t.Errorf("with a tick of %v, a job of %v took %v", tick, cost, got)
			}
		}
	}
}
