package delivery

import (
	"context"
	"sync"

	"github.com/hookline/hookline/internal/domain"
)

// A small body is read in the turn that begins its request. A large one would hold up the turn and be copied for each
// endpoint, so it is read after the commit, once for all the requests that send the same bytes.

// bodyKey names the bytes that an event has in a format.
type bodyKey struct{ eventID, profile string }

type sharedBody struct {
	// users and bytes are guarded by inFlight.
	users, bytes int

	mu sync.Mutex
	// event is without its data, which is in body.
	event domain.Event
	body  []byte
}

// claimOf returns what a request for a delivery would need.
func (t *turn) claimOf(d domain.Delivery) (c claim, err error) {
	c.tenantUID = d.TenantUID
	size := d.Size
	if size == 0 {
		if size, err = t.tx.EventSize(d.EventID); err != nil {
			return c, domain.UnlessMissing(err)
		}
	}
	switch {
	case size <= smallBody:
	case d.IsTransformed() || d.AwaitsTransform(*t.endpoint):
		// It holds the event and what is made of it.
		c.bytes = min(2*size, largestClaim)
	default:
		c.bytes, c.body = size, bodyKey{d.EventID, t.profile.Name}
	}
	return c, nil
}

// takeSeat returns nil if the tenant has no room. The seat goes back at the turn's end unless a request is issued with it.
func (t *turn) takeSeat(c claim) *seat {
	s := t.core.inFlight.take(c)
	t.seats = append(t.seats, s)
	return s
}

// issue readies a request for sending after the commit.
func (t *turn) issue(r *Request, s *seat) error {
	r.Profile, r.seat = t.profile, s
	t.requests = append(t.requests, r)
	if r.unread = s.bytes > 0; r.unread {
		return nil
	}
	if r.Delivery.IsTransformed() {
		if err := t.tx.FetchTransformed(r.Delivery, &r.Transformed); err != nil {
			return err
		}
	}
	return t.tx.FetchEvent(r.Delivery.EventID, &r.Event)
}

// read gives a large request its content.
func (c *Core) read(ctx context.Context, r *Request) (err error) {
	if !r.unread {
		return nil
	}
	if r.seat.shared != nil {
		return c.readShared(ctx, r, r.seat.shared)
	}
	q := c.cfg.Store.Read(ctx)
	if r.Event, err = q.AnyEvent(r.Delivery.EventID); err != nil {
		return err
	}
	if !r.Delivery.IsTransformed() || r.Event.IsErased() {
		return nil
	}
	r.Transformed, err = q.Transformed(r.Delivery.ID, r.Delivery.QueuedAt)
	return err
}

func (c *Core) readShared(ctx context.Context, r *Request, shared *sharedBody) error {
	shared.mu.Lock()
	defer shared.mu.Unlock()
	if shared.event.ID == "" {
		event, err := c.cfg.Store.Read(ctx).AnyEvent(r.Delivery.EventID)
		if err != nil {
			return err
		}
		shared.body = r.Profile.BodyOf(event)
		shared.event = withoutData(event)
	}
	r.Event, r.sharedBody = shared.event, shared.body
	return nil
}

// withoutData is what a request needs of an event once it has its body.
func withoutData(e domain.Event) domain.Event {
	e.Data, e.Envelope = nil, domain.Envelope{}
	return e
}

func (r *Request) body() []byte {
	switch {
	case r.Transformed.Body != nil:
		return r.Transformed.Body
	case r.sharedBody != nil:
		return r.sharedBody
	}
	return r.Profile.BodyOf(r.Event)
}
