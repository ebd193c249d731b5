package delivery

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

// rowsPerCommit bounds the events and deliveries that concurrent calls store together, and so what others wait for.
const rowsPerCommit = 512

// errFiltersChanged sends a publication back to run a new filter on a large event, which no other write must wait for.
var errFiltersChanged = errors.New("a filter has changed")

// publication is one call of Publish.
type publication struct {
	ctx     context.Context
	profile *profile.Profile
	// profileName is the one that the tenant had when the events were validated.
	profileName string
	drafts      []*filter.Input
	locate      func(index int, err error) error
	// routes are the latest that it has seen.
	routes []route
	// final says that it is part of another change, and so cannot be sent back.
	final bool

	events []domain.Event
	// fanOuts make the deliveries that were too many to store with the events.
	fanOuts []domain.Chore
	err     error
}

// Publish stores a tenant's events in order, all or none, each with a delivery for every endpoint that wants it. It returns once they
// are synced. A known idempotency key gives the first event instead. locate adds to an error which event it is about.
func (c *Core) Publish(ctx context.Context, t domain.Tenant, p *profile.Profile, events []domain.Event, locate func(int, error) error) ([]domain.Event, error) {
	routes, err := c.recentRoutes(ctx, t)
	if err != nil {
		return nil, err
	}
	own := &publication{ctx: ctx, profile: p, profileName: t.Profile, locate: locate, routes: routes}
	for i := range events {
		own.drafts = append(own.drafts, &filter.Input{Event: &events[i]})
	}
	for err = errFiltersChanged; errors.Is(err, errFiltersChanged); {
		err = c.submit(t.UID, own)
	}
	if err != nil {
		return nil, err
	}
	c.published.Add(1)
	c.finishFanOuts(ctx, own.fanOuts)
	return own.events, nil
}

// Published counts the calls of Publish that have stored something, so that other work can tell when to give way.
func (c *Core) Published() int64 { return c.published.Load() }

// submit stores a publication together with the others that are waiting.
func (c *Core) submit(tenantUID string, own *publication) error {
	rows := len(own.drafts)
	for _, draft := range own.drafts {
		if err := own.ctx.Err(); err != nil {
			return err
		}
		// Filters remember their results, so running them here keeps their cost out of the transaction.
		to, overrun := takers(own.routes, draft)
		rows += len(to) + len(overrun)
	}
	err := c.publications.Do(tenantUID, own, rows, func(take func() []*publication) error {
		// The transaction is the other callers' too.
		return c.cfg.Store.WriteBulk(context.WithoutCancel(own.ctx), tenantUID, func(tx *store.Tx) error {
			added, err := c.publishAll(tx, tenantUID, take())
			tx.OnCommit(func() { c.cfg.Metrics.Accepted(added) })
			return err
		})
	})
	return cmp.Or(err, own.err)
}

// publishAll stores several publications under one lock of their tenant. One that is refused spoils no other.
func (c *Core) publishAll(tx *store.Tx, tenantUID string, publications []*publication) (added int, err error) {
	var drafts []*domain.Event
	for _, p := range publications {
		for _, draft := range p.drafts {
			drafts = append(drafts, draft.Event)
		}
	}
	t, known, err := tx.LockFeed(tenantUID, drafts)
	if err != nil {
		return 0, err
	}
	routes, err := c.routes.load(&tx.Queries, t)
	if err != nil {
		return 0, err
	}
	for _, p := range publications {
		var fresh []routedEvent
		if fresh, p.err = p.number(t, known, routes); p.err != nil {
			continue
		}
		for _, e := range fresh {
			err = cmp.Or(err, tx.AddEvent(e.Event))
			for _, endpoint := range e.overrun {
				err = cmp.Or(err, c.noteOverrun(tx, endpoint, e.ID))
			}
		}
		if p.fanOuts = planFanOuts(fresh); len(p.fanOuts) == 0 {
			err = cmp.Or(err, c.addDeliveries(tx, p.profile, fresh))
		}
		for _, chore := range p.fanOuts {
			err = cmp.Or(err, tx.AddChore(chore))
		}
		t.Sequence, added = t.Sequence+int64(len(fresh)), added+len(fresh)
	}
	if added == 0 || err != nil {
		return 0, err
	}
	return added, tx.SaveSequence(t)
}

// routedEvent is a new event with the endpoints that get it, and those whose filters gave up on it.
type routedEvent struct {
	domain.Event
	to, overrun []*domain.Endpoint
}

// number gives the drafts their IDs and the tenant's next sequences, and returns those that are new. Unless it fails, it adds those to known.
func (p *publication) number(t domain.Tenant, known store.Earlier, routes []route) (fresh []routedEvent, err error) {
	if err := cmp.Or(p.ctx.Err(), t.CheckProfile(p.profileName)); err != nil {
		return nil, err
	}
	p.routes, p.events = routes, make([]domain.Event, len(p.drafts))
	own := store.NewEarlier()
	for i, draft := range p.drafts {
		e := *draft.Event
		first, repeated := known.ByKey[e.IdempotencyKey]
		if !repeated {
			first, repeated = own.ByKey[e.IdempotencyKey]
		}
		if p.events[i] = first; repeated {
			if err := checkRepeat(first, e); err != nil {
				return nil, p.locate(i, err)
			}
			continue
		}
		if cmp.Or(known.ByExternalHash[e.ExternalHash].ID, own.ByExternalHash[e.ExternalHash].ID) != "" {
			return nil, p.locate(i, domain.Conflicting("eventId", "an earlier event has this eventId; give each its own"))
		}
		if !p.final && slices.ContainsFunc(routes, func(r route) bool { return r.mayTakeLong(draft) }) {
			return nil, errFiltersChanged
		}
		e.Sequence = t.Sequence + int64(len(fresh)) + 1
		stamp(&e, t.UID, p.profile)
		own.Add(e)
		to, overrun := takers(routes, draft)
		p.events[i], fresh = e, append(fresh, routedEvent{e, to, overrun})
	}
	for _, e := range fresh {
		known.Add(e.Event)
	}
	return fresh, nil
}

func stamp(e *domain.Event, tenantUID string, p *profile.Profile) {
	e.TenantUID = tenantUID
	e.ID, e.CreatedAt = domain.NewID()
	if e.OccurredAt.IsZero() {
		e.OccurredAt = e.CreatedAt
	}
	verbatim := e.Envelope.Data
	if e.Envelope = p.Wrap(*e); verbatim != nil {
		e.Envelope.Data = verbatim
	}
}

func checkRepeat(first, repeat domain.Event) error {
	if repeat.OccurredAt.IsZero() {
		repeat.OccurredAt = first.CreatedAt
	}
	// An erased event has nothing left to compare, and must not come back.
	if first.IsErased() || first.Type == repeat.Type && first.OccurredAt.Equal(repeat.OccurredAt) &&
		bytes.Equal(first.Data, repeat.Data) && bytes.Equal(first.Attributes, repeat.Attributes) {
		return nil
	}
	return domain.Conflicting("idempotencyKey", "this idempotency key was used for event %s, which has other content; use a new key", first.ID)
}

// addDeliveries stores the deliveries of new events. The endpoints need not be locked, but their tenant must.
func (c *Core) addDeliveries(tx *store.Tx, p *profile.Profile, events []routedEvent) (err error) {
	policy, refused := p.Policy(), map[*domain.Endpoint]int{}
	for _, event := range events {
		for _, e := range event.to {
			d := c.newDelivery(tx, *e, policy, headOf(event.Event))
			if err = cmp.Or(err, tx.AddDeliveries(d)); d.Status == domain.Failed {
				refused[e]++
			} else {
				tx.Wake(store.WakeQueue, e.ID)
			}
		}
	}
	for e, n := range refused {
		err = cmp.Or(err, tx.AddFailures(e.ID, n))
	}
	return err
}

func headOf(e domain.Event) store.EventHead {
	return store.EventHead{ID: e.ID, Sequence: e.Sequence, Type: e.Type}
}

// newDelivery makes the delivery of a new event, for the caller to store and, if it has failed, to count.
func (c *Core) newDelivery(tx *store.Tx, e domain.Endpoint, policy domain.Policy, event store.EventHead) domain.Delivery {
	id, now := domain.NewID()
	d := create(e, policy, event, id, now)
	if refuse(&d, e, event); d.Status == domain.Failed {
		reason := d.FailureReason
		tx.OnCommit(func() { c.cfg.Metrics.Finished(reason) })
	}
	return d
}

// PublishTest stores an event that is in no feed, with a delivery to one locked endpoint.
func (c *Core) PublishTest(tx *store.Tx, e domain.Endpoint, p *profile.Profile, event domain.Event) (domain.Delivery, error) {
	stamp(&event, e.TenantUID, p)
	d := c.newDelivery(tx, e, p.Policy(), headOf(event))
	tx.Wake(store.WakeQueue, e.ID)
	return d, cmp.Or(tx.AddEvent(event), tx.AddDeliveries(d))
}
