package bench

import "time"

const (
	shortestBatch = 100 * time.Microsecond // beside which reading the clock costs nothing
	ticksPerBatch = 10
)

// clock times jobs that may be far shorter than its tick, which is up to 16 ms on Windows.
type clock struct {
	now         func() time.Time
	batchLength time.Duration
}

func newClock(now func() time.Time) clock {
	c := clock{now: now}
	tick := min(c.tickLength(), c.tickLength(), c.tickLength()) // the process may be paused during one
	c.batchLength = max(shortestBatch, ticksPerBatch*tick)
	return c
}

func (c clock) since(start time.Time) time.Duration { return c.now().Sub(start) }

// nextTick waits until the clock has just moved.
func (c clock) nextTick() time.Time {
	last := c.now()
	for {
		if now := c.now(); now.After(last) {
			return now
		}
	}
}

func (c clock) tickLength() time.Duration {
	start := c.nextTick()
	return c.nextTick().Sub(start)
}

// batch repeats a job and returns the time for one run. It begins on a tick and
// ends within one run of another, so it is off by less than a run or a tick.
func (c clock) batch(job func() error) (time.Duration, error) {
	start := c.nextTick()
	for runs := 1; ; runs++ {
		if err := job(); err != nil {
			return 0, err
		}
		if took := c.since(start); took >= c.batchLength {
			return took / time.Duration(runs), nil
		}
	}
}
