// Package throttle limits how often each of many callers may do something.
package throttle

import (
	"sync"

	"golang.org/x/time/rate"
)

// crowded is how many callers are remembered before those who have been quiet are forgotten.
const crowded = 10_000

// Limiter has a token bucket for each caller. It is safe for concurrent use.
type Limiter struct {
	// PerSecond is also the largest burst. Zero is no limit.
	PerSecond int

	mu      sync.Mutex
	buckets map[string]*rate.Limiter
	sweepAt int
}

// Allow takes one of the caller's tokens, if there is one.
func (l *Limiter) Allow(caller string) bool {
	if l.PerSecond <= 0 {
		return true
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	bucket := l.buckets[caller]
	if bucket == nil {
		l.forgetQuiet()
		bucket = rate.NewLimiter(rate.Limit(l.PerSecond), l.PerSecond)
		l.buckets[caller] = bucket
	}
	return bucket.Allow()
}

// forgetQuiet loses nothing, since a full bucket is as good as a new one.
func (l *Limiter) forgetQuiet() {
	if len(l.buckets) < l.sweepAt {
		return
	}
	kept := map[string]*rate.Limiter{}
	for caller, bucket := range l.buckets {
		if bucket.Tokens() < float64(l.PerSecond) {
			kept[caller] = bucket
		}
	}
	l.buckets, l.sweepAt = kept, max(crowded, 2*len(kept))
}
