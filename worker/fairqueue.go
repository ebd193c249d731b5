package worker

import (
	"context"
	"sync"
	"time"
)

// fairQueue hands out endpoints first come, first served. An endpoint is in line at most once and
// with at most one taker, so the line's length is bounded by the endpoints, not by the backlog.
type fairQueue struct {
	mu    sync.Mutex
	line  []string
	state map[string]place
	// timers holds the endpoints that addAt will add.
	timers map[string]*time.Timer
	filled wakeup
}

type place int

const (
	inLine place = iota + 1
	taken
	// takenAndWanted goes back in line when its taker is done, since the taker may have missed the news.
	takenAndWanted
)

func newFairQueue() *fairQueue {
	return &fairQueue{state: map[string]place{}, timers: map[string]*time.Timer{}, filled: newWakeup()}
}

func (q *fairQueue) add(id string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	switch q.state[id] {
	case 0:
		q.join(id)
	case taken:
		q.state[id] = takenAndWanted
	case inLine, takenAndWanted:
	}
}

func (q *fairQueue) join(id string) {
	q.state[id], q.line = inLine, append(q.line, id)
	q.filled.notify()
}

// addAt adds the endpoint later, in place of any earlier such request.
func (q *fairQueue) addAt(id string, at time.Time) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if timer := q.timers[id]; timer != nil {
		timer.Stop()
	}
	q.timers[id] = time.AfterFunc(time.Until(at), func() {
		q.mu.Lock()
		delete(q.timers, id)
		q.mu.Unlock()
		q.add(id)
	})
}

// take waits for an endpoint, which the caller must hand to done. It returns "" when ctx ends.
func (q *fairQueue) take(ctx context.Context) string {
	for ctx.Err() == nil {
		q.mu.Lock()
		if len(q.line) > 0 {
			id := q.line[0]
			q.state[id], q.line = taken, q.line[1:]
			if len(q.line) > 0 {
				q.filled.notify()
			}
			q.mu.Unlock()
			return id
		}
		q.mu.Unlock()
		select {
		case <-q.filled:
		case <-ctx.Done():
		}
	}
	return ""
}

// len counts the endpoints that wait in line.
func (q *fairQueue) len() int {
	q.mu.Lock()
	defer q.mu.Unlock()
	return len(q.line)
}

// done ends a turn. An endpoint that was added meanwhile goes to the back of the line.
func (q *fairQueue) done(id string) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.state[id] == takenAndWanted {
		q.join(id)
	} else {
		delete(q.state, id)
	}
}
