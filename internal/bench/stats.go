package bench

import (
	"cmp"
	"context"
	"math"
	"slices"
	"time"
)

// Samples are sorted timings. Each is the time for one run, averaged over a batch.
type Samples []time.Duration

// Quantile returns the nearest rank.
func (s Samples) Quantile(q float64) time.Duration {
	return s[max(0, int(math.Ceil(q*float64(len(s))))-1)]
}

// Median is the middle sample.
func (s Samples) Median() time.Duration { return s.Quantile(0.5) }

// Interleave times jobs in turns, so that a change in the machine's load
// falls on all alike. The first round only warms up. A fast job runs many
// times in its turn, as it would in a suite, with its own data in the caches.
func Interleave(ctx context.Context, budget time.Duration, jobs ...func() error) ([]Samples, error) {
	return newClock(time.Now).interleave(ctx, budget, jobs)
}

func (c clock) interleave(ctx context.Context, budget time.Duration, jobs []func() error) ([]Samples, error) {
	const minRounds = 3
	all := make([]Samples, len(jobs))
	began := c.now()
	for round := 0; round <= minRounds || c.since(began) < budget; round++ {
		for i, job := range jobs {
			samples, err := c.turn(ctx, job)
			if err != nil {
				return nil, err
			}
			if round > 0 {
				all[i] = append(all[i], samples...)
			}
		}
	}
	for _, samples := range all {
		slices.Sort(samples)
	}
	return all, nil
}

func (c clock) turn(ctx context.Context, job func() error) (Samples, error) {
	const length = 2 * time.Millisecond
	var samples Samples
	for began := c.now(); len(samples) == 0 || c.since(began) < length; {
		each, err := c.batch(job)
		if err := cmp.Or(context.Cause(ctx), err); err != nil {
			return nil, err
		}
		samples = append(samples, each)
	}
	return samples, nil
}
