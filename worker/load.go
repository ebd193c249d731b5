package worker

import (
	"math"
	"runtime/metrics"
	"sync"
	"time"
)

const (
	// busyFor is how long one sign of load counts, and how long after a healthy endpoint's last grant there is someone to put first.
	busyFor = time.Second
	// sampleEvery is the span over which the scheduler's delays are averaged.
	sampleEvery = 100 * time.Millisecond
	// saturatedDelay is the mean wait of a goroutine for a processor above which there is none to spare. At rest it is a tenth of that.
	saturatedDelay = 200 * time.Microsecond
)

// load tells whether healthy endpoints are short of this process's time. A failed delivery costs several times what a good one does.
type load struct {
	mu sync.Mutex
	// The latest times at which a healthy endpoint got a grant, the process was found short, and the scheduler was asked.
	healthyAt, shortAt, sampledAt time.Time
	// waited and waits are the scheduler's totals at that sample.
	waited, waits float64
	// delayed says that in the span before that sample, goroutines had to wait for a processor.
	delayed bool
}

// noteHealthy takes note of a healthy endpoint's turn. queued says that it has to wait for Temporal to start more workflows.
func (l *load) noteHealthy(queued bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.healthyAt = time.Now(); queued {
		l.shortAt = l.healthyAt
	}
}

func (l *load) busy() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	l.sample(now)
	return now.Sub(l.healthyAt) < busyFor && now.Sub(l.shortAt) < busyFor
}

// saturated is quicker than busy to say that the shortage is over, so that to hold back for it wastes little.
func (l *load) saturated() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.sample(time.Now())
	return l.delayed
}

func (l *load) sample(now time.Time) {
	span := now.Sub(l.sampledAt)
	if span < sampleEvery {
		return
	}
	waited, waits := schedulerTotals()
	l.delayed = span < busyFor && waited-l.waited > (waits-l.waits)*saturatedDelay.Seconds()
	if l.delayed {
		l.shortAt = now
	}
	l.waited, l.waits, l.sampledAt = waited, waits, now
}

// schedulerTotals sums up the runtime's histogram of how long goroutines that could run have waited to.
func schedulerTotals() (seconds, waits float64) {
	sample := []metrics.Sample{{Name: "/sched/latencies:seconds"}}
	metrics.Read(sample)
	histogram := sample[0].Value.Float64Histogram()
	for i, n := range histogram.Counts {
		seconds, waits = seconds+float64(n)*math.Max(histogram.Buckets[i], 0), waits+float64(n)
	}
	return seconds, waits
}
