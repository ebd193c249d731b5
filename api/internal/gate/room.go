package gate

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
)

const (
	// patience is how long a request waits for room, and maxWaiting how many of one share may wait.
	patience   = 10 * time.Second
	maxWaiting = 1024
)

// refusal is what a request is told that gets no room. Its message takes what one share may hold.
type refusal struct {
	code    domain.Code
	message string
}

// room is a pool at which the wait is bounded.
type room struct {
	pool *fair.Pool
	// most is what one share may hold. To ask for more is to ask for that.
	most    int
	refusal refusal

	mu      sync.Mutex
	waiting map[string]int
}

func newRoom(limits fair.Limits, r refusal) *room {
	most := cmp.Or(limits.Most, limits.Size-limits.Reserve)
	return &room{pool: fair.NewPool(limits), most: most, refusal: r, waiting: map[string]int{}}
}

func nothing() {}

// try takes n of the room if that needs no wait.
func (r *room) try(s Share, n int) (release func(), ok bool) {
	return r.pool.TryAcquire(s.name, min(n, r.most))
}

// take waits for n of the room. release may be called even after an error.
func (r *room) take(ctx context.Context, s Share, n int) (release func(), err error) {
	if release, ok := r.try(s, n); ok {
		return release, nil
	}
	waiting := r.count(s, 1)
	defer r.count(s, -1)
	if waiting > maxWaiting {
		return nothing, r.refuse()
	}
	ctx, cancel := context.WithTimeout(fair.For(ctx, s.name), patience)
	defer cancel()
	release, err = r.pool.Acquire(ctx, min(n, r.most))
	if err != nil {
		return nothing, r.refuse()
	}
	return release, nil
}

// count changes how many of a share wait, and returns the new number.
func (r *room) count(s Share, change int) int {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.waiting[s.name] += change
	waiting := r.waiting[s.name]
	if waiting == 0 {
		delete(r.waiting, s.name)
	}
	return waiting
}

func (r *room) refuse() error {
	err := domain.Errorf(r.refusal.code, r.refusal.message, r.most)
	err.Details.Limit = r.most
	return err
}

// class is the room, in bytes, for transfers up to a size.
type class struct {
	upTo int
	*room
}

// classes rise in size, and the last takes any.
type classes []class

func (c classes) of(size int) class {
	return c[slices.IndexFunc(c, func(class class) bool { return size <= class.upTo })]
}
