package worker

import (
	"context"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/fair"
)

// maxWaitingStarts bounds the failed direct attempts that pile up while Temporal is down. The sweep finds the rest.
const maxWaitingStarts = 10_000

// start is a grant that waits for its workflow.
type start struct {
	delivery.Grant
	tenantUID string
	since     time.Time
}

// startQueue holds grants on their way to Temporal, and lets tenants take turns.
// Its little room is what keeps a backlog in the store.
type startQueue struct {
	mu      sync.Mutex
	waiting fair.Line[start]
	// tenants counts those that have a grant waiting.
	tenants int
	// limit is the room of a tenant that is alone, and zero until Temporal has been reached.
	// Turns that run at once may together exceed it.
	limit  int
	filled wakeup
	// emptied is called when there may be more room. It must not block.
	emptied func()
}

func newStartQueue(emptied func()) *startQueue {
	return &startQueue{filled: newWakeup(), emptied: emptied}
}

func (q *startQueue) open(limit int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.limit = limit
	q.emptied()
}

// share returns how many grants a tenant may have waiting, and how many it has.
// Shares shrink as tenants come, but each keeps a place, so that none waits for another's backlog to end.
func (q *startQueue) share(tenantUID string) (most, waiting int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	waiting = q.waiting.LenOf(tenantUID)
	others := q.tenants - min(waiting, 1)
	return min(q.limit, max(1, 2*q.limit/(2+others))), waiting
}

func (q *startQueue) room(tenantUID string) int {
	most, waiting := q.share(tenantUID)
	return max(most-waiting, 0)
}

// wantsMore reports whether a tenant has room enough to be worth a turn.
func (q *startQueue) wantsMore(tenantUID string) bool {
	most, waiting := q.share(tenantUID)
	return most > 0 && most-waiting >= min(most, grantsPerTurn)
}

// spare is room for one more than the share, unless Temporal is so far behind that even that is taken.
func (q *startQueue) spare(tenantUID string) int {
	most, waiting := q.share(tenantUID)
	return min(max(2*most-waiting, 0), 1)
}

func (q *startQueue) add(tenantUID string, grants []delivery.Grant) {
	if len(grants) == 0 {
		return
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	for _, grant := range grants {
		own := q.waiting.LenOf(tenantUID)
		if q.waiting.Len() >= maxWaitingStarts && own >= max(q.limit, 1) {
			return
		}
		if own == 0 {
			q.tenants++
		}
		q.waiting.Push(tenantUID, start{grant, tenantUID, time.Now()})
		q.filled.notify()
	}
}

// poll removes the next tenant's first grant, if there is one.
func (q *startQueue) poll() (s start, ok bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if _, s, ok = q.waiting.Pop(); !ok {
		return s, false
	}
	if q.waiting.LenOf(s.tenantUID) == 0 {
		q.tenants--
	}
	if q.waiting.Len() > 0 {
		q.filled.notify()
	}
	q.emptied()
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
