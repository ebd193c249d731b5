package delivery

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/store"
)

var errNoRecipients = errors.New("the job's list of endpoints is damaged")

// finishFanOuts lets the publisher wait for its deliveries, so that they are listed once it has its answer, and so that
// it cannot publish faster than they are made. If it fails or hangs up, the workers finish the jobs.
func (c *Core) finishFanOuts(ctx context.Context, fanOuts []*domain.Job) {
	for len(fanOuts) > 0 {
		for _, job := range fanOuts {
			var err error
			if *job, err = c.cfg.Jobs.Advance(ctx, *job); err != nil {
				return
			}
		}
		fanOuts = slices.DeleteFunc(fanOuts, (*domain.Job).Done)
	}
}

// stepEnd returns the last sequence that a fan-out's next step has room for.
func stepEnd(job domain.Job) (int64, error) {
	if len(job.Recipients) == 0 {
		return 0, errNoRecipients
	}
	events := max(1, store.StepRows/len(job.Recipients))
	return min(job.AfterSequence+int64(events), job.LastSequence), nil
}

func (c *Core) readyFanOut(_ context.Context, job domain.Job) (jobs.Step, error) {
	through, err := stepEnd(job)
	return c.fanOutThrough(through, func(string, int64) filter.Result { return filter.Result{Matched: true} }), err
}

// pair names the delivery that an endpoint would have of an event.
type pair struct {
	endpointID string
	sequence   int64
}

// readyFilters runs the endpoints' filters, as they are now, on the job's next events.
func (c *Core) readyFilters(ctx context.Context, job domain.Job) (jobs.Step, error) {
	through, err := stepEnd(job)
	if err != nil {
		return nil, err
	}
	q := c.cfg.Store.Read(ctx)
	tenant, err := q.TenantByUID(job.TenantUID)
	if err != nil {
		return nil, err
	}
	routes, err := c.recentRoutes(ctx, tenant)
	if err != nil {
		return nil, err
	}
	events, err := q.EventsBetween(job.TenantUID, job.AfterSequence, through)
	if err != nil {
		return nil, err
	}
	results := map[pair]filter.Result{}
	began := time.Now()
	for _, event := range events {
		if err := c.runFilters(ctx, job, routes, event, results); err != nil {
			return nil, err
		}
		if time.Since(began) > filterPatience {
			through = event.Sequence
			break
		}
	}
	return c.fanOutThrough(through, func(endpointID string, sequence int64) filter.Result {
		return results[pair{endpointID, sequence}]
	}), nil
}

func (c *Core) runFilters(ctx context.Context, job domain.Job, all routes, head store.EventHead, results map[pair]filter.Result) error {
	var waiting routes
	for _, recipient := range job.Recipients {
		if e, exists := all.find(recipient.EndpointID); exists && job.Wants(recipient, head.Sequence) {
			waiting = append(waiting, e)
		}
	}
	if len(waiting) == 0 || head.Erased {
		return nil
	}
	event, err := c.cfg.Store.Read(ctx).Event(job.TenantUID, head.ID)
	if err != nil {
		return domain.UnlessMissing(err)
	}
	in := &filter.Input{Event: &event}
	if err := c.filters.Run(ctx, in, waiting.filters()...); err != nil {
		return err
	}
	for _, e := range waiting {
		results[pair{e.ID, head.Sequence}], _ = in.Result(e.Controls.Filter)
	}
	return nil
}

// fanOutThrough returns the step that makes a job's deliveries up to a sequence, where the filters' results allow.
func (c *Core) fanOutThrough(through int64, resultOf func(endpointID string, sequence int64) filter.Result) jobs.Step {
	return func(tx *store.Tx, job *domain.Job) (done bool, err error) {
		routes, policy, err := c.routesInTx(tx, job.TenantUID)
		if err != nil {
			return false, err
		}
		// A replay or a resend may have made some of the deliveries already.
		unsent, err := tx.UnsentToEach(job.TenantUID, job.Recipients, job.AfterSequence, through)
		if err != nil {
			return false, err
		}
		done = through == job.LastSequence
		for i, recipient := range job.Recipients {
			e, exists := routes.find(recipient.EndpointID)
			if !exists {
				continue
			}
			due := slices.DeleteFunc(unsent[i], func(event store.EventHead) bool { return !job.Wants(recipient, event.Sequence) })
			if err := c.addMatching(tx, e, policy, due, resultOf); err != nil {
				return false, err
			}
			// Sending sooner would take the processor from a publisher who waits.
			if done || job.Kind == domain.JobFilter {
				tx.WakeEndpoint(store.WakeQueue, e)
			}
		}
		job.AfterSequence = through
		return done, nil
	}
}

func (c *Core) addMatching(tx *store.Tx, e *domain.Endpoint, policy domain.Policy, events []store.EventHead, resultOf func(string, int64) filter.Result) error {
	var matching []store.EventHead
	for _, event := range events {
		result := resultOf(e.ID, event.Sequence)
		if result.Matched {
			matching = append(matching, event)
		} else if result.GaveUp() {
			if err := c.noteOverruns(tx, e, 1, event.ID); err != nil {
				return err
			}
		}
	}
	return c.addDeliveries(tx, e, policy, matching)
}

// addDeliveries stores an endpoint's deliveries of new events. It need not be locked, but its tenant must.
func (c *Core) addDeliveries(tx *store.Tx, e *domain.Endpoint, policy domain.Policy, events []store.EventHead) error {
	refused := 0
	for _, event := range events {
		d := c.newDelivery(tx, *e, policy, event)
		if err := tx.AddDeliveries(d); err != nil {
			return err
		}
		if d.Status == domain.Failed {
			refused++
		}
	}
	if refused == 0 {
		return nil
	}
	return tx.AddFailures(e.ID, refused)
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
