package delivery

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/store"
)

const (
	// countBatch is how many events one query of the count covers.
	countBatch = 5000
	// readBudget is how many bytes of events a filter reads before a replay answers, and in each of its steps.
	readBudget = 8 << 20
	// leastRead is what reading a small event counts for.
	leastRead = 4 << 10
)

// Replaying is the answer to a request for a replay.
type Replaying struct {
	ID string
	// Queued is how many deliveries it makes or, while Counting, the least that it makes.
	Queued   int64
	Counting bool
	// overran says that the filter gave up on some event, which the replay must then note.
	overran bool
}

// PlanReplay counts the retained events of a period that the endpoint wants and has no delivery of, and returns the write that queues them.
// Beyond the first few hundred that goes on in the background, and so does the count where a filter has many events to read.
func (c *Core) PlanReplay(ctx context.Context, t domain.Tenant, e domain.Endpoint, period domain.Period) (r Replaying, start func(*store.Tx) error, err error) {
	chore := newChore(domain.ChoreReplay, e)
	// A snapshot would hold one of the store's few connections for the whole count.
	q := c.cfg.Store.Read(ctx)
	if chore.AfterSequence, chore.LastSequence, err = q.Sequences(t, period); err != nil {
		return r, nil, err
	}
	if r, err = c.countReplay(q, e, chore); err != nil {
		return r, nil, err
	}
	if r.Queued == 0 && !r.Counting && !r.overran {
		chore.LastSequence = chore.AfterSequence
	}
	first, err := c.replayStep(ctx, chore)
	return r, func(tx *store.Tx) error {
		return c.changeWithTenant(tx, t.UID, e.ID, func(t *turn) error {
			if err := tx.AddReplay(domain.Replay{ID: chore.ID, EndpointID: e.ID}); err != nil {
				return err
			}
			return t.startChore(chore, first)
		})
	}, err
}

// countReplay leaves out what earlier chores have yet to queue.
func (c *Core) countReplay(q *store.Queries, e domain.Endpoint, chore domain.Chore) (r Replaying, err error) {
	earlier, err := q.ChoresOf(e.ID)
	r.ID = chore.ID
	search := replaySearch{q: q, route: c.routes.route(e), through: chore.AfterSequence, budget: readBudget}
	for search.through < chore.LastSequence && search.budget > 0 && err == nil {
		var events []store.EventHead
		events, err = search.next(min(search.through+countBatch, chore.LastSequence))
		for _, event := range events {
			if !slices.ContainsFunc(earlier, func(c domain.Chore) bool { return c.Covers(event.Sequence) }) {
				r.Queued++
			}
		}
	}
	r.Counting, r.overran = search.through < chore.LastSequence, len(search.overrun) > 0
	return r, err
}

// replaySearch looks through a tenant's events for those that an endpoint wants and has no delivery of.
type replaySearch struct {
	q     *store.Queries
	route route
	// through is the last sequence that it has looked at, and budget the bytes that the filter may yet read.
	through int64
	budget  int
	// overrun holds the IDs of the events on which the filter gave up.
	overrun []string
}

// next goes on to the sequence last, or until the budget is spent.
func (s *replaySearch) next(last int64) (wanted []store.EventHead, err error) {
	e := s.route.endpoint
	unsent, err := s.q.Unsent(*e, s.through, last)
	for _, head := range unsent {
		if s.budget <= 0 {
			return wanted, nil
		}
		if s.through = head.Sequence; head.Erased {
			continue
		}
		event := domain.Event{Type: head.Type}
		if s.route.readsContent() && domain.Matches(e.EventTypes, head.Type) {
			s.budget -= max(head.Size, leastRead)
			if event, err = s.q.Event(e.TenantUID, head.ID); domain.Is(err, domain.NotFound) {
				err = nil // Retention has just removed it.
				continue
			} else if err != nil {
				return nil, err
			}
		}
		if in := (&filter.Input{Event: &event}); s.route.wants(in) {
			wanted = append(wanted, head)
		} else if s.route.overran(in) {
			s.overrun = append(s.overrun, head.ID)
		}
	}
	s.through = last
	return wanted, err
}

// replayStep picks the next batch's events before the transaction, which must not wait for a filter to read them.
func (c *Core) replayStep(ctx context.Context, chore domain.Chore) (choreStep, error) {
	q := c.cfg.Store.Read(ctx)
	e, err := q.Endpoint(chore.EndpointID)
	if err != nil {
		return nil, err
	}
	after := chore.AfterSequence
	search := replaySearch{q: q, route: c.routes.route(e), through: after, budget: readBudget}
	wanted, err := search.next(min(after+choreBatch, chore.LastSequence))
	return func(t *turn, chore *domain.Chore) (done bool, err error) {
		// Another worker may have done this batch, and retention may have taken some of its events.
		unsent, err := t.tx.Unsent(*t.endpoint, after, search.through)
		queued := 0
		for _, event := range unsent {
			if slices.Contains(wanted, event) {
				id, now := domain.NewID()
				err = cmp.Or(err, t.tx.AddDeliveries(create(*t.endpoint, t.policy, event, id, now)))
				queued, t.joinedQueue = queued+1, true
			} else if slices.Contains(search.overrun, event.ID) {
				err = cmp.Or(err, c.noteOverrun(t.tx, t.endpoint, event.ID))
			}
		}
		chore.AfterSequence = max(chore.AfterSequence, search.through)
		var finishedAt time.Time
		if done = chore.AfterSequence == chore.LastSequence; done {
			finishedAt = domain.Now()
		}
		return done, cmp.Or(err, t.tx.AdvanceReplay(chore.ID, queued, finishedAt))
	}, err
}
