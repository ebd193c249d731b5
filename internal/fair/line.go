package fair

import (
	"container/heap"
	"maps"
	"slices"
)

// maxIdleLanes is how many tenants with nothing waiting keep their debt. Beyond that all are forgiven.
const maxIdleLanes = 4096

// Line holds items by tenant, and serves next the tenant that has been charged least. Each tenant's own items keep
// their order. A tenant earns no credit while it has nothing waiting. This is start-time fair queueing.
//
// The zero value is an empty line. It is not safe for concurrent use.
type Line[T any] struct {
	lanes   map[string]*lane[T]
	waiting laneHeap[T]
	// level is what the tenant that was served last had been charged, and so where a newcomer starts.
	level int64
	// ticks orders the tenants that have been charged alike.
	ticks int64
	size  int
}

type lane[T any] struct {
	tenant        string
	items         []T
	charged, tick int64
	// place is its index in the heap, while it has items.
	place int
}

// Push adds an item behind the tenant's others.
func (l *Line[T]) Push(tenant string, item T) {
	own := l.lane(tenant)
	own.items = append(own.items, item)
	l.size++
	if len(own.items) == 1 {
		own.charged = max(own.charged, l.level)
		l.enter(own)
	}
}

// Pop removes the first item of the tenant whose turn it is.
func (l *Line[T]) Pop() (tenant string, item T, ok bool) { return l.PopReady(nil) }

// PopReady is Pop among the tenants whose first item is ready. Those that it passes over keep their place.
func (l *Line[T]) PopReady(ready func(tenant string, first T) bool) (tenant string, item T, ok bool) {
	var passed []*lane[T]
	defer func() {
		for _, own := range passed {
			// A tenant that could not use its turns must not save them up.
			own.charged = max(own.charged, l.level)
			heap.Push(&l.waiting, own)
		}
	}()
	for len(l.waiting) > 0 {
		own := heap.Pop(&l.waiting).(*lane[T])
		if ready == nil || ready(own.tenant, own.items[0]) {
			return own.tenant, l.serve(own), true
		}
		passed = append(passed, own)
	}
	return "", item, false
}

func (l *Line[T]) serve(own *lane[T]) T {
	item := own.items[0]
	clear(own.items[:1])
	own.items = own.items[1:]
	l.size--
	l.level = max(l.level, own.charged)
	if len(own.items) > 0 {
		l.enter(own)
	}
	return item
}

// Charge puts a tenant back by the cost of what it was served. Any unit will do, if a line keeps to one.
func (l *Line[T]) Charge(tenant string, cost int64) {
	own := l.lane(tenant)
	own.charged += cost
	if len(own.items) > 0 {
		heap.Fix(&l.waiting, own.place)
	}
}

// Remove takes out the first of a tenant's items that matches, and reports whether there was one.
func (l *Line[T]) Remove(tenant string, match func(T) bool) bool {
	own := l.lanes[tenant]
	if own == nil {
		return false
	}
	i := slices.IndexFunc(own.items, match)
	if i < 0 {
		return false
	}
	own.items = slices.Delete(own.items, i, i+1)
	l.size--
	if len(own.items) == 0 {
		heap.Remove(&l.waiting, own.place)
	}
	return true
}

// Len counts the items of all tenants.
func (l *Line[T]) Len() int { return l.size }

// LenOf counts a tenant's items.
func (l *Line[T]) LenOf(tenant string) int {
	if own := l.lanes[tenant]; own != nil {
		return len(own.items)
	}
	return 0
}

func (l *Line[T]) lane(tenant string) *lane[T] {
	if own := l.lanes[tenant]; own != nil {
		return own
	}
	if l.lanes == nil {
		l.lanes = map[string]*lane[T]{}
	}
	if len(l.lanes)-len(l.waiting) >= maxIdleLanes {
		maps.DeleteFunc(l.lanes, func(_ string, idle *lane[T]) bool { return len(idle.items) == 0 })
	}
	own := &lane[T]{tenant: tenant, charged: l.level}
	l.lanes[tenant] = own
	return own
}

func (l *Line[T]) enter(own *lane[T]) {
	l.ticks++
	own.tick = l.ticks
	heap.Push(&l.waiting, own)
}

// laneHeap has the lane whose turn it is on top.
type laneHeap[T any] []*lane[T]

func (h laneHeap[T]) Len() int { return len(h) }

func (h laneHeap[T]) Less(i, j int) bool {
	if h[i].charged != h[j].charged {
		return h[i].charged < h[j].charged
	}
	return h[i].tick < h[j].tick
}

func (h laneHeap[T]) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *laneHeap[T]) Push(pushed any) {
	own := pushed.(*lane[T])
	own.place = len(*h)
	*h = append(*h, own)
}

func (h *laneHeap[T]) Pop() any {
	last := len(*h) - 1
	own := (*h)[last]
	(*h)[last] = nil
	*h = (*h)[:last]
	return own
}
