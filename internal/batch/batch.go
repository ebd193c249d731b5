// Package batch lets concurrent callers share one piece of work, such as a transaction.
// It batches only what is already there, and never waits for more.
package batch

import "sync"

// Group collects items by key. Its zero value has no limit.
type Group[T any] struct {
	// Limit closes a batch to further items once their weights add up to it.
	Limit int

	mu   sync.Mutex
	open map[string]*batch[T]
}

type batch[T any] struct {
	items  []T
	weight int
	done   chan struct{}
	err    error
}

// Do adds an item to the key's open batch, and returns that batch's error once it has run.
//
// The caller that opens a batch runs it, and the run of the others is not used. A batch stays open
// until run first calls take, so run should call it late: after it has waited for its turn.
func (g *Group[T]) Do(key string, item T, weight int, run func(take func() []T) error) error {
	g.mu.Lock()
	b := g.open[key]
	joins := b != nil && (g.Limit == 0 || b.weight+weight <= g.Limit)
	if !joins {
		b = &batch[T]{done: make(chan struct{})}
		if g.open == nil {
			g.open = map[string]*batch[T]{}
		}
		g.open[key] = b
	}
	b.items, b.weight = append(b.items, item), b.weight+weight
	g.mu.Unlock()
	if joins {
		<-b.done
		return b.err
	}

	take := func() []T {
		g.mu.Lock()
		defer g.mu.Unlock()
		if g.open[key] == b {
			delete(g.open, key)
		}
		return b.items
	}
	defer close(b.done)
	// run may fail before it takes the items.
	defer take()
	b.err = run(take)
	return b.err
}
