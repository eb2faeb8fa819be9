package bench

import (
	"context"
	"math"
	"slices"
	"time"
)

// Samples are sorted timings.
type Samples []time.Duration

// Quantile returns the nearest rank.
func (s Samples) Quantile(q float64) time.Duration {
	return s[max(0, int(math.Ceil(q*float64(len(s))))-1)]
}

// Median is the middle sample.
func (s Samples) Median() time.Duration { return s.Quantile(0.5) }

// Interleave times jobs in turns, so that a change in the machine's load
// falls on all alike. The first round only warms up. A fast job runs several
// times in its turn, as it would in a suite, with its own data in the caches.
func Interleave(ctx context.Context, budget time.Duration, jobs ...func() error) ([]Samples, error) {
	const minRounds, turn = 3, 2 * time.Millisecond
	all := make([]Samples, len(jobs))
	for round, began := 0, time.Now(); round <= minRounds || time.Since(began) < budget; round++ {
		for i, job := range jobs {
			for spent := time.Duration(0); spent < turn; {
				start := time.Now()
				err := job()
				took := max(time.Since(start), 1)
				if ctx.Err() != nil {
					return nil, context.Cause(ctx)
				} else if err != nil {
					return nil, err
				}
				if spent += took; round > 0 {
					all[i] = append(all[i], took)
				}
			}
		}
	}
	for _, samples := range all {
		slices.Sort(samples)
	}
	return all, nil
}
