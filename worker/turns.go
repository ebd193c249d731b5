package worker

import (
	"context"
	"sync"
	"time"
)

// turns hands out endpoints first come, first served. An endpoint is in line at most once and
// with at most one taker, so the line's length is bounded by the endpoints, not by the backlog.
type turns struct {
	mu    sync.Mutex
	line  []string
	state map[string]turn
	// timers holds the endpoints that addAt will add.
	timers map[string]*time.Timer
	filled bell
}

type turn int

const (
	inLine turn = iota + 1
	taken
	// takenAndWanted goes back in line when its taker is done, since the taker may have missed the news.
	takenAndWanted
)

func newTurns() *turns {
	return &turns{state: map[string]turn{}, timers: map[string]*time.Timer{}, filled: newBell()}
}

func (t *turns) add(id string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch t.state[id] {
	case 0:
		t.join(id)
	case taken:
		t.state[id] = takenAndWanted
	case inLine, takenAndWanted:
	}
}

func (t *turns) join(id string) {
	t.state[id], t.line = inLine, append(t.line, id)
	t.filled.ring()
}

// addAt adds the endpoint later, in place of any earlier such request.
func (t *turns) addAt(id string, at time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if timer := t.timers[id]; timer != nil {
		timer.Stop()
	}
	t.timers[id] = time.AfterFunc(time.Until(at), func() {
		t.mu.Lock()
		delete(t.timers, id)
		t.mu.Unlock()
		t.add(id)
	})
}

// take waits for an endpoint, which the caller must hand to done. It returns "" when ctx ends.
func (t *turns) take(ctx context.Context) string {
	for ctx.Err() == nil {
		t.mu.Lock()
		if len(t.line) > 0 {
			id := t.line[0]
			t.state[id], t.line = taken, t.line[1:]
			if len(t.line) > 0 {
				t.filled.ring()
			}
			t.mu.Unlock()
			return id
		}
		t.mu.Unlock()
		select {
		case <-t.filled:
		case <-ctx.Done():
		}
	}
	return ""
}

// done ends a turn. With again, the endpoint goes to the back of the line.
func (t *turns) done(id string, again bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if again || t.state[id] == takenAndWanted {
		t.join(id)
	} else {
		delete(t.state, id)
	}
}
