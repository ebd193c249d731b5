package delivery

import (
	"sync"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
	"github.com/hookline/hookline/internal/fair"
)

const (
	// MaxInFlight is the most requests that one process keeps in flight.
	MaxInFlight = 2048
	// CrowdedAt is how many it has before a tenant's endpoints must ration their tenant's room.
	CrowdedAt = 512
	// shares then gives each endpoint 1/64 of the room that is left. Hanging endpoints
	// level off short of filling it, and healthy ones always get as much as they do.
	shares = 64
	// FewInFlight is what a tenant may have without rationing, however crowded the others make the process.
	FewInFlight = 64

	// smallBody is the size up to which the limit on requests bounds the memory well enough.
	smallBody = 16 << 10
	// largestClaim is what a transformation of the largest output claims.
	largestClaim = 2 * expr.MaxOutput
)

var (
	requestLimits = fair.Limits{Size: MaxInFlight, Reserve: 256}
	bodyLimits    = fair.Limits{Size: 96 << 20, Reserve: 32 << 20}
)

// schedule is one delivery between two redeliveries.
type schedule struct {
	deliveryID string
	queuedAt   int64
}

func scheduleOf(d domain.Delivery) schedule { return schedule{d.ID, d.QueuedAt.UnixMilli()} }

// claim is the memory that a request needs.
type claim struct {
	tenantUID string
	// bytes is zero for a small body.
	bytes int
	// body names what the request shares with others for the same event. It is zero for a body of its own.
	body bodyKey
}

// seat is the room that one request has. It is taken when the request is decided on, before anything is read for it.
type seat struct {
	claim
	shared   *sharedBody
	released bool
}

// inFlight holds the requests that this process has begun and not yet recorded, and shares out the room for them.
// The store's slots name the same requests, but lapse while the store is down, and the attempt would be repeated.
type inFlight struct {
	mu           sync.Mutex
	requests     map[schedule]*Request
	seats, bytes fair.Room
	bodies       map[bodyKey]*sharedBody
	// awaited says that someone found no room, and is to be told by freed when there may be some.
	awaited bool
	freed   func()
}

func newInFlight(freed func()) *inFlight {
	return &inFlight{
		requests: map[schedule]*Request{},
		seats:    fair.Room{Limits: requestLimits},
		bytes:    fair.Room{Limits: bodyLimits},
		bodies:   map[bodyKey]*sharedBody{},
		freed:    freed,
	}
}

func (f *inFlight) allows(c claim) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.fits(c)
}

func (f *inFlight) fits(c claim) bool {
	needsBytes := c.bytes > 0 && f.bodies[c.body] == nil
	fits := f.seats.Allows(c.tenantUID, 1) && (!needsBytes || f.bytes.Allows(c.tenantUID, c.bytes))
	f.awaited = f.awaited || !fits
	return fits
}

// take returns nil if the tenant has no room.
func (f *inFlight) take(c claim) *seat {
	f.mu.Lock()
	defer f.mu.Unlock()
	if !f.fits(c) {
		return nil
	}
	f.seats.Take(c.tenantUID, 1)
	if c.body == (bodyKey{}) {
		f.bytes.Take(c.tenantUID, c.bytes)
		return &seat{claim: c}
	}
	if f.bodies[c.body] == nil {
		f.bodies[c.body] = &sharedBody{bytes: c.bytes}
		f.bytes.Take(c.tenantUID, c.bytes)
	}
	f.bodies[c.body].users++
	return &seat{claim: c, shared: f.bodies[c.body]}
}

// grow reports whether a seat has room for a body of its own, if need be by taking more.
func (f *inFlight) grow(s *seat, bytes int) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	if bytes <= max(smallBody, s.bytes) {
		return true
	}
	if !f.bytes.Allows(s.tenantUID, bytes-s.bytes) {
		return false
	}
	f.bytes.Take(s.tenantUID, bytes-s.bytes)
	s.bytes = bytes
	return true
}

// release may be called again, and with nil.
func (f *inFlight) release(s *seat) {
	if s != nil && f.giveBack(s) {
		f.freed()
	}
}

func (f *inFlight) giveBack(s *seat) (awaited bool) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if s.released {
		return false
	}
	s.released = true
	f.seats.Give(s.tenantUID, 1)
	if s.shared == nil {
		f.bytes.Give(s.tenantUID, s.bytes)
	} else if s.shared.users--; s.shared.users == 0 {
		f.bytes.Give(s.tenantUID, s.shared.bytes)
		delete(f.bodies, s.body)
	}
	awaited, f.awaited = f.awaited, false
	return awaited
}

func (f *inFlight) add(requests []*Request) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range requests {
		f.requests[scheduleOf(r.Delivery)] = r
	}
}

func (f *inFlight) remove(r *Request) {
	f.release(r.seat)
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

// limit lowers an endpoint's concurrency to its share of what its tenant has room for.
func (f *inFlight) limit(tenantUID string, concurrency int) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.seats.Used() < CrowdedAt || f.seats.Held(tenantUID) < FewInFlight {
		return concurrency
	}
	return min(concurrency, max(1, f.seats.Left(tenantUID)/shares))
}

// InFlight counts a tenant's requests that this process has begun and not yet recorded.
func (c *Core) InFlight(tenantUID string) int {
	c.inFlight.mu.Lock()
	defer c.inFlight.mu.Unlock()
	return c.inFlight.seats.Held(tenantUID)
}

// HasRoom reports whether a tenant has room for another request of any size. If not, the dispatcher is told when it may have.
func (c *Core) HasRoom(tenantUID string) bool {
	return c.inFlight.allows(claim{tenantUID: tenantUID, bytes: largestClaim})
}
