package service

import (
	"sync"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// crowdedAt is how many requests a process has in flight before it rations its room.
	crowdedAt = 512
	// shares then gives each endpoint 1/64 of the room that is left. Hanging endpoints
	// level off short of filling it, and healthy ones always get as much as they do.
	shares = 64
	// MaxInFlight is the most requests that one process keeps in flight.
	MaxInFlight = 2048
)

type flight struct {
	deliveryID string
	queuedAt   int64
}

// flights are the attempts that this process has begun and not yet recorded. The store's
// slots say the same, but lapse while the store is down, and the attempt would be repeated.
type flights struct {
	mu   sync.Mutex
	open map[flight]struct{}
}

func flightOf(d domain.Delivery) flight { return flight{d.ID, d.QueuedAt.UnixMilli()} }

func (f *flights) add(d domain.Delivery) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.open == nil {
		f.open = map[flight]struct{}{}
	}
	f.open[flightOf(d)] = struct{}{}
}

func (f *flights) has(d domain.Delivery) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	_, ok := f.open[flightOf(d)]
	return ok
}

// limit lowers an endpoint's concurrency to what the process has room for.
func (f *flights) limit(concurrency int) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case len(f.open) >= MaxInFlight:
		return 0
	case len(f.open) >= crowdedAt:
		return min(concurrency, max(1, (MaxInFlight-len(f.open))/shares))
	}
	return concurrency
}

// Land ends the flight of a ticket, after Record or Abandon.
func (s *Service) Land(t *Ticket) {
	s.flights.mu.Lock()
	defer s.flights.mu.Unlock()
	delete(s.flights.open, flightOf(t.Delivery))
}
