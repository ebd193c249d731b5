package fair

import (
	"context"
	"sync"
	"time"
)

// Pool is room that callers wait for. Of those that wait, the tenant that has held least, for the least time, is next.
type Pool struct {
	mu      sync.Mutex
	room    Room
	waiting Line[*waiter]
}

type waiter struct {
	n        int
	admitted chan struct{}
}

// NewPool returns a pool of which nothing is taken.
func NewPool(limits Limits) *Pool { return &Pool{room: Room{Limits: limits}} }

// Acquire waits for n of the room, on behalf of the tenant that ctx is marked with, until ctx ends. To ask for more
// than the pool has is to ask for all of it. A caller must not wait for more while it holds some.
func (p *Pool) Acquire(ctx context.Context, n int) (release func(), err error) {
	tenant := TenantOf(ctx)
	n = min(n, p.room.Size)
	own := p.join(tenant, n)
	if own == nil {
		return p.releaser(tenant, n), nil
	}
	select {
	case <-own.admitted:
		return p.releaser(tenant, n), nil
	case <-ctx.Done():
		p.leave(tenant, own)
		return nil, ctx.Err()
	}
}

// TryAcquire is Acquire for a caller that will not wait.
func (p *Pool) TryAcquire(tenant string, n int) (release func(), ok bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.takeIfFree(tenant, n) {
		return nil, false
	}
	return p.releaser(tenant, n), true
}

// Waiting counts the callers that wait.
func (p *Pool) Waiting() int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.waiting.Len()
}

// takeIfFree overtakes nobody who could have had the room, since each release admits all who fit.
func (p *Pool) takeIfFree(tenant string, n int) bool {
	if p.waiting.LenOf(tenant) > 0 || !p.room.Allows(tenant, n) {
		return false
	}
	p.room.Take(tenant, n)
	return true
}

// join returns nil if there is no need to wait.
func (p *Pool) join(tenant string, n int) *waiter {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.takeIfFree(tenant, n) {
		return nil
	}
	own := &waiter{n: n, admitted: make(chan struct{})}
	p.waiting.Push(tenant, own)
	return own
}

func (p *Pool) leave(tenant string, own *waiter) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if !p.waiting.Remove(tenant, func(w *waiter) bool { return w == own }) {
		// It was admitted just as it gave up.
		p.room.Give(tenant, own.n)
	}
	p.admit()
}

func (p *Pool) releaser(tenant string, n int) func() {
	began := time.Now()
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.room.Give(tenant, n)
		// Only a wait of others makes a debt. As a part of the pool, it cannot overflow whatever the unit.
		if p.waiting.Len() > 0 {
			part := float64(n) / float64(p.room.Size)
			p.waiting.Charge(tenant, int64(part*float64(time.Since(began))))
		}
		p.admit()
	}
}

func (p *Pool) admit() {
	fits := func(tenant string, w *waiter) bool { return p.room.Allows(tenant, w.n) }
	for p.waiting.Len() > 0 && p.room.Used() < p.room.Size {
		tenant, w, ok := p.waiting.PopReady(fits)
		if !ok {
			return
		}
		p.room.Take(tenant, w.n)
		close(w.admitted)
	}
}
