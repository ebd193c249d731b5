package delivery

import (
	"sync"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// CrowdedAt is how many requests a process has in flight before it rations its room.
	CrowdedAt = 512
	// shares then gives each endpoint 1/64 of the room that is left. Hanging endpoints
	// level off short of filling it, and healthy ones always get as much as they do.
	shares = 64
	// MaxInFlight is the most requests that one process keeps in flight.
	MaxInFlight = 2048
)

// schedule is one delivery between two redeliveries.
type schedule struct {
	deliveryID string
	queuedAt   int64
}

func scheduleOf(d domain.Delivery) schedule { return schedule{d.ID, d.QueuedAt.UnixMilli()} }

// inFlight holds the requests that this process has begun and not yet recorded. The store's
// slots say the same, but lapse while the store is down, and the attempt would be repeated.
type inFlight struct {
	mu       sync.Mutex
	requests map[schedule]*Request
}

func (f *inFlight) add(requests []*Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.requests == nil {
		f.requests = map[schedule]*Request{}
	}
	for _, r := range requests {
		f.requests[scheduleOf(r.Delivery)] = r
	}
}

func (f *inFlight) remove(r *Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if key := scheduleOf(r.Delivery); f.requests[key] == r {
		delete(f.requests, key)
	}
}

func (f *inFlight) has(d domain.Delivery) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.requests[scheduleOf(d)] != nil
}

func (f *inFlight) count() int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return len(f.requests)
}

// limit lowers an endpoint's concurrency to what the process has room for.
func (f *inFlight) limit(concurrency int) int {
	switch n := f.count(); {
	case n >= MaxInFlight:
		return 0
	case n >= CrowdedAt:
		return min(concurrency, max(1, (MaxInFlight-n)/shares))
	}
	return concurrency
}

// InFlight counts the requests that this process has begun and not yet recorded.
func (c *Core) InFlight() int { return c.inFlight.count() }
