package delivery

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

const (
	// rowsPerCommit bounds the events and deliveries that concurrent calls store together, and so what others wait for.
	rowsPerCommit = 512
	// filterPatience is how long a request waits for filters. Those that are left then run in a job.
	filterPatience = 2 * time.Second
)

// publication is one call of Publish.
type publication struct {
	ctx     context.Context
	profile *profile.Profile
	// profileName is the one that the tenant had when the events were validated.
	profileName string
	drafts      []*filter.Input
	locate      func(index int, err error) error

	events []domain.Event
	// fanOuts make the deliveries that were too many to store with the events.
	fanOuts []*domain.Job
	err     error
}

// Publish stores a tenant's events in order, all or none, each with a delivery for every endpoint that wants it. It returns once they
// are synced. A known idempotency key gives the first event instead. locate adds to an error which event it is about.
func (c *Core) Publish(ctx context.Context, t domain.Tenant, p *profile.Profile, events []domain.Event, locate func(int, error) error) ([]domain.Event, error) {
	ctx = fair.For(ctx, t.UID)
	own := &publication{ctx: ctx, profile: p, profileName: t.Profile, locate: locate}
	for i := range events {
		own.drafts = append(own.drafts, &filter.Input{Event: &events[i]})
	}
	rows, err := c.filterDrafts(ctx, t, own.drafts)
	if err != nil {
		return nil, err
	}
	if err := c.submit(t.UID, own, rows); err != nil {
		return nil, err
	}
	c.published.Add(1)
	c.finishFanOuts(ctx, own.fanOuts)
	return own.events, nil
}

// Published counts the calls of Publish that have stored something, so that other work can tell when to give way.
func (c *Core) Published() int64 { return c.published.Load() }

// filterDrafts runs the filters ahead of the transaction, which finds their results in the drafts.
// It returns the weight of what there is to store.
func (c *Core) filterDrafts(ctx context.Context, t domain.Tenant, drafts []*filter.Input) (rows int, err error) {
	routes, err := c.recentRoutes(ctx, t)
	if err != nil {
		return 0, err
	}
	patient, cancel := context.WithTimeout(ctx, filterPatience)
	defer cancel()
	rows, decided := c.decideAll(patient, routes, drafts)
	if decided {
		return rows, nil
	}
	// Release 0.2.0 cannot see a job of filters, and would send an ordered endpoint's later events ahead of it.
	besideOld, err := c.cfg.Store.Read(ctx).BesideOldRelease()
	if besideOld {
		rows, _ = c.decideAll(ctx, routes, drafts)
	}
	return rows, err
}

func (c *Core) decideAll(ctx context.Context, rs routes, drafts []*filter.Input) (rows int, decided bool) {
	decided = true
	for _, draft := range drafts {
		r := c.decide(ctx, rs, draft)
		rows += store.RowsFor(sizeOf(*draft.Event)) + len(r.to) + len(r.overrun) + len(r.undecided)
		decided = decided && len(r.undecided) == 0
	}
	return rows, decided
}

// submit stores a publication together with the others that are waiting.
func (c *Core) submit(tenantUID string, own *publication, rows int) error {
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
	routes, err := c.loadRoutes(&tx.Queries, t)
	if err != nil {
		return 0, err
	}
	for _, p := range publications {
		var fresh []routedEvent
		if fresh, p.err = p.number(t, known, routes); p.err != nil {
			continue
		}
		if p.fanOuts, err = c.addEvents(tx, p.profile.Policy(), fresh); err != nil {
			return 0, err
		}
		t.Sequence, added = t.Sequence+int64(len(fresh)), added+len(fresh)
	}
	if added == 0 {
		return 0, nil
	}
	return added, tx.SaveSequence(t)
}

// routedEvent is a new event with where it goes.
type routedEvent struct {
	domain.Event
	routing
}

// number gives the drafts their IDs and the tenant's next sequences, and returns those that are new. Unless it fails, it adds those to known.
func (p *publication) number(t domain.Tenant, known store.Earlier, rs routes) (fresh []routedEvent, err error) {
	if err := cmp.Or(p.ctx.Err(), t.CheckProfile(p.profileName)); err != nil {
		return nil, err
	}
	p.events = make([]domain.Event, len(p.drafts))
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
		e.Sequence = t.Sequence + int64(len(fresh)) + 1
		stamp(&e, t.UID, p.profile)
		own.Add(e)
		p.events[i] = e
		fresh = append(fresh, routedEvent{e, rs.route(draft)})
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

// addEvents stores a locked tenant's new events with their deliveries, or with the jobs that will make those.
// It returns the jobs that run no filter, which a publisher can afford to wait for.
func (c *Core) addEvents(tx *store.Tx, policy domain.Policy, events []routedEvent) (fanOuts []*domain.Job, err error) {
	for _, event := range events {
		if err := tx.AddEvent(event.Event); err != nil {
			return nil, err
		}
	}
	for _, p := range portionsOf(events, func(e *routedEvent) []*domain.Endpoint { return e.overrun }) {
		if err := c.noteOverruns(tx, p.endpoint, len(p.events), p.events[len(p.events)-1].ID); err != nil {
			return nil, err
		}
	}
	now := portionsOf(events, func(e *routedEvent) []*domain.Endpoint { return e.to })
	if isWide(now) {
		besideOld, err := tx.BesideOldRelease()
		if err != nil {
			return nil, err
		}
		now, fanOuts = planFanOuts(now, besideOld)
	}
	for _, p := range now {
		if err := c.addDeliveries(tx, p.endpoint, policy, p.heads()); err != nil {
			return nil, err
		}
		tx.WakeEndpoint(store.WakeQueue, p.endpoint)
	}
	filters := planFilters(portionsOf(events, func(e *routedEvent) []*domain.Endpoint { return e.undecided }))
	return fanOuts, tx.AddJobs(slices.Concat(fanOuts, filters)...)
}

func headOf(e domain.Event) store.EventHead {
	return store.EventHead{ID: e.ID, Sequence: e.Sequence, Type: e.Type, Size: sizeOf(e)}
}

// sizeOf returns the bytes that an event's content takes.
func sizeOf(e domain.Event) int { return len(e.Data) + len(e.Attributes) }

// PublishTest stores an event that is in no feed, with a delivery to one locked endpoint.
func (c *Core) PublishTest(tx *store.Tx, e domain.Endpoint, p *profile.Profile, event domain.Event) (domain.Delivery, error) {
	stamp(&event, e.TenantUID, p)
	d := c.newDelivery(tx, e, p.Policy(), headOf(event))
	tx.WakeEndpoint(store.WakeQueue, &e)
	return d, cmp.Or(tx.AddEvent(event), tx.AddDeliveries(d))
}
