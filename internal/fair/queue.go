package fair

import (
	"context"
	"sync"
	"time"
)

// Item is something of a tenant's that wants a turn, such as an endpoint.
type Item struct{ Tenant, ID string }

// Queue hands out items by tenant first, and then in the order in which they came. An item is in line at most once
// and with at most one taker, so the line's length is bounded by the items, not by the work that they have.
type Queue struct {
	// ready may be nil. It is called with the queue locked.
	ready func(tenant string) bool

	mu     sync.Mutex
	line   Line[string]
	state  map[Item]place
	timers map[Item]*time.Timer
	// taken counts each tenant's items that are with a taker.
	taken   map[string]int
	most    int
	changed chan struct{}
}

type place int

const (
	inLine place = iota + 1
	taken
	// takenAndWanted goes back in line when its taker is done, since the taker may have missed the news.
	takenAndWanted
)

// NewQueue returns a queue in which a tenant has up to most items with takers at once. It passes over a tenant that
// is not ready, so whatever may make one ready must call Poke. With a nil ready, all always are.
func NewQueue(most int, ready func(tenant string) bool) *Queue {
	return &Queue{
		most: most, ready: ready, changed: make(chan struct{}, 1),
		state: map[Item]place{}, timers: map[Item]*time.Timer{}, taken: map[string]int{},
	}
}

// Add puts an item in line, unless it is there already.
func (q *Queue) Add(item Item) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch q.state[item] {
	case 0:
		q.join(item)
	case taken:
		q.state[item] = takenAndWanted
	case inLine, takenAndWanted:
	}
}

func (q *Queue) join(item Item) {
	q.state[item] = inLine
	q.line.Push(item.Tenant, item.ID)
	q.Poke()
}

// AddAt adds an item later, in place of any earlier such request.
func (q *Queue) AddAt(item Item, at time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if timer := q.timers[item]; timer != nil {
		timer.Stop()
	}
	q.timers[item] = time.AfterFunc(time.Until(at), func() {
		q.mu.Lock()
		delete(q.timers, item)
		q.mu.Unlock()
		q.Add(item)
	})
}

// Poke makes a taker look again. It takes no lock.
func (q *Queue) Poke() {
	select {
	case q.changed <- struct{}{}:
	default:
	}
}

// Take waits for an item, which the caller must hand to Done. It reports false when ctx ends.
func (q *Queue) Take(ctx context.Context) (Item, bool) {
	for ctx.Err() == nil {
		if item, ok := q.Poll(); ok {
			return item, true
		}
		select {
		case <-q.changed:
		case <-ctx.Done():
		}
	}
	return Item{}, false
}

// Poll is Take for a caller that will not wait.
func (q *Queue) Poll() (Item, bool) {
	q.mu.Lock()
	defer q.mu.Unlock()
	tenant, id, ok := q.line.PopReady(q.mayTake)
	if !ok {
		return Item{}, false
	}
	item := Item{tenant, id}
	q.state[item] = taken
	q.taken[tenant]++
	q.line.Charge(tenant, 1)
	if q.line.Len() > 0 {
		q.Poke()
	}
	return item, true
}

func (q *Queue) mayTake(tenant, _ string) bool {
	return q.taken[tenant] < q.most && (q.ready == nil || q.ready(tenant))
}

// Done ends a turn. An item that was added meanwhile goes to the back of its tenant's line.
func (q *Queue) Done(item Item) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.taken[item.Tenant]--
	if q.taken[item.Tenant] == 0 {
		delete(q.taken, item.Tenant)
	}
	if q.state[item] == takenAndWanted {
		q.join(item)
		return
	}
	delete(q.state, item)
	if q.line.Len() > 0 {
		q.Poke()
	}
}

// Charge puts a tenant back by what it has had, beyond the 1 that each turn costs.
func (q *Queue) Charge(tenant string, cost int64) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.line.Charge(tenant, cost)
}

// Waiting counts the items in line: a tenant's own, and those of all the others.
func (q *Queue) Waiting(tenant string) (own, others int) {
	q.mu.Lock()
	defer q.mu.Unlock()
	own = q.line.LenOf(tenant)
	return own, q.line.Len() - own
}
