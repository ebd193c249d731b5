package delivery

import (
	"context"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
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
// Beyond the first few hundred that goes on in the background, and so does the count where a filter has much to do.
func (c *Core) PlanReplay(ctx context.Context, t domain.Tenant, e domain.Endpoint, period domain.Period) (r Replaying, start func(*store.Tx) error, err error) {
	ctx = fair.For(ctx, t.UID)
	job := domain.NewJob(domain.JobReplay, t.UID, e.ID)
	if job.AfterSequence, job.LastSequence, err = c.cfg.Store.Read(ctx).Sequences(t, period); err != nil {
		return r, nil, err
	}
	if r, err = c.countReplay(ctx, e, job); err != nil {
		return r, nil, err
	}
	if r.Queued == 0 && !r.Counting && !r.overran {
		job.LastSequence = job.AfterSequence
	}
	first, err := c.readyReplay(ctx, job)
	return r, func(tx *store.Tx) error {
		return c.changeWithTenant(tx, t.UID, e.ID, func(t *turn) error { return t.startJob(job, first) })
	}, err
}

// countReplay leaves out what earlier jobs have yet to queue.
func (c *Core) countReplay(ctx context.Context, e domain.Endpoint, job domain.Job) (r Replaying, err error) {
	earlier, err := c.cfg.Store.Read(ctx).JobsSpanning(e.TenantUID, job.AfterSequence, job.LastSequence)
	if err != nil {
		return r, err
	}
	earlier = slices.DeleteFunc(earlier, func(j domain.Job) bool { return !j.Concerns(e.ID) })
	search := c.newReplaySearch(e, job)
	for search.through < job.LastSequence && !search.isSpent() {
		events, err := search.next(ctx, min(search.through+countBatch, job.LastSequence))
		if err != nil {
			return r, err
		}
		for _, event := range events {
			if !slices.ContainsFunc(earlier, func(j domain.Job) bool { return j.Covers(e.ID, event.Sequence) }) {
				r.Queued++
			}
		}
	}
	r.ID = job.ID
	r.Counting = search.through < job.LastSequence
	r.overran = len(search.overrun) > 0
	return r, nil
}

// replaySearch looks through a tenant's events for those that an endpoint wants and has no delivery of.
// It takes no snapshot, which would hold one of the store's few connections while filters run.
type replaySearch struct {
	core     *Core
	endpoint *domain.Endpoint
	// through is the last sequence that it has looked at.
	through int64
	// bytesRead and filtering are what it has spent on events' content.
	bytesRead int
	filtering time.Duration
	// overrun holds the IDs of the events on which the filter gave up.
	overrun []string
}

func (c *Core) newReplaySearch(e domain.Endpoint, job domain.Job) *replaySearch {
	return &replaySearch{core: c, endpoint: &e, through: job.AfterSequence}
}

func (s *replaySearch) isSpent() bool {
	return s.bytesRead >= readBudget || s.filtering >= filterPatience
}

// next goes on to the sequence last, or until it is spent.
func (s *replaySearch) next(ctx context.Context, last int64) (wanted []store.EventHead, err error) {
	unsent, err := s.core.cfg.Store.Read(ctx).Unsent(*s.endpoint, s.through, last)
	if err != nil {
		return nil, err
	}
	for _, head := range unsent {
		if s.isSpent() {
			return wanted, nil
		}
		r, err := s.route(ctx, head)
		if err != nil {
			return nil, err
		}
		if len(r.to) > 0 {
			wanted = append(wanted, head)
		}
		if len(r.overrun) > 0 {
			s.overrun = append(s.overrun, head.ID)
		}
		s.through = head.Sequence
	}
	s.through = last
	return wanted, nil
}

func (s *replaySearch) route(ctx context.Context, head store.EventHead) (routing, error) {
	e := s.endpoint
	if head.Erased || !domain.Matches(e.EventTypes, head.Type) {
		return routing{}, nil
	}
	if e.Controls.Filter == "" && len(e.Controls.Channels) == 0 {
		return routing{to: routes{e}}, nil
	}
	s.bytesRead += max(head.Size, leastRead)
	event, err := s.core.cfg.Store.Read(ctx).Event(e.TenantUID, head.ID)
	if err != nil {
		// Retention may have just removed it.
		return routing{}, domain.UnlessMissing(err)
	}
	began := time.Now()
	r := s.core.decide(ctx, routes{e}, &filter.Input{Event: &event})
	s.filtering += time.Since(began)
	return r, ctx.Err()
}

// readyReplay picks the next batch's events before the transaction, which must not wait for a filter to read them.
func (c *Core) readyReplay(ctx context.Context, job domain.Job) (turnStep, error) {
	e, err := c.cfg.Store.Read(ctx).Endpoint(job.EndpointID)
	if err != nil {
		return nil, err
	}
	search := c.newReplaySearch(e, job)
	wanted, err := search.next(ctx, min(job.AfterSequence+store.StepRows, job.LastSequence))
	if err != nil {
		return nil, err
	}
	return func(t *turn, job *domain.Job) (done bool, err error) {
		// Since the search, a resend may have made one of the deliveries, and retention may have taken some events.
		unsent, err := t.tx.Unsent(*t.endpoint, job.AfterSequence, search.through)
		if err != nil {
			return false, err
		}
		for _, event := range unsent {
			if slices.Contains(wanted, event) {
				job.Matched++
				err = t.queueReplayed(event)
			} else if slices.Contains(search.overrun, event.ID) {
				err = c.noteOverruns(t.tx, t.endpoint, 1, event.ID)
			}
			if err != nil {
				return false, err
			}
		}
		job.AfterSequence = search.through
		return job.AfterSequence == job.LastSequence, nil
	}, nil
}

func (t *turn) queueReplayed(event store.EventHead) error {
	t.joinedQueue = true
	id, now := domain.NewID()
	return t.tx.AddDeliveries(create(*t.endpoint, t.policy, event, id, now))
}
