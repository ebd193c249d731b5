package worker

import (
	"context"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/delivery"
)

// maxWaitingStarts bounds the failed direct attempts that pile up while Temporal is down. The sweep finds the rest.
const maxWaitingStarts = 10_000

// start is a grant that waits for its workflow.
type start struct {
	delivery.Grant
	since time.Time
}

// startQueue holds grants on their way to Temporal. Its little room is what keeps a backlog in the store.
type startQueue struct {
	mu      sync.Mutex
	waiting []start
	// limit is zero until Temporal has been reached. Turns that run at once may together exceed it.
	limit           int
	filled, emptied wakeup
}

func newStartQueue() *startQueue { return &startQueue{filled: newWakeup(), emptied: newWakeup()} }

func (q *startQueue) open(limit int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.limit = limit
	q.emptied.notify()
}

func (q *startQueue) room() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return max(q.limit-len(q.waiting), 0)
}

// spare is room for one more than the limit, unless Temporal is so far behind that even that is taken.
func (q *startQueue) spare() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return min(max(2*q.limit-len(q.waiting), 0), 1)
}

func (q *startQueue) awaitRoom(ctx context.Context) {
	for q.room() < grantsPerTurn && ctx.Err() == nil {
		select {
		case <-q.emptied:
		case <-ctx.Done():
		}
	}
	// There may be room for the next one who waits, too.
	if q.room() >= 2*grantsPerTurn {
		q.emptied.notify()
	}
}

func (q *startQueue) add(grants []delivery.Grant) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, grant := range grants[:min(len(grants), maxWaitingStarts-len(q.waiting))] {
		q.waiting = append(q.waiting, start{grant, time.Now()})
		q.filled.notify()
	}
}

// poll removes the first grant, if there is one.
func (q *startQueue) poll() (s start, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.waiting) == 0 {
		return s, false
	}
	if s, q.waiting = q.waiting[0], q.waiting[1:]; len(q.waiting) > 0 {
		q.filled.notify()
	}
	if q.limit-len(q.waiting) >= grantsPerTurn {
		q.emptied.notify()
	}
	return s, true
}

// take waits for a grant. It reports false when ctx ends.
func (q *startQueue) take(ctx context.Context) (s start, ok bool) {
	for ctx.Err() == nil {
		if s, ok = q.poll(); ok {
			break
		}
		select {
		case <-q.filled:
		case <-ctx.Done():
		}
	}
	return s, ok
}
