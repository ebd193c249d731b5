package delivery

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

const (
	// inFlightPoll is how often a run looks at an attempt that another execution has under way.
	inFlightPoll = time.Second
	// lateRecord is what a worker whose slot has lapsed gets to record its attempt, before another repeats it.
	lateRecord = 3 * time.Second
	// recheckAfter is how long the sweep leaves a late delivery alone once it has found its workflow running.
	recheckAfter = 30 * time.Second
)

// create gives an event a delivery that waits in the endpoint's queue.
func create(e domain.Endpoint, policy domain.Policy, event store.EventHead, id string, now time.Time) domain.Delivery {
	d := domain.Delivery{ID: id, CreatedAt: now, TenantUID: e.TenantUID, EndpointID: e.ID, EventID: event.ID, EventType: event.Type, Sequence: event.Sequence}
	d.Size = event.Size
	(&state{endpoint: &e, policy: policy, now: now}).requeue(&d)
	return d
}

// refuse fails a new delivery that cannot be sent. For a disabled endpoint, that record is what lets a later redelivery recover the event.
func refuse(d *domain.Delivery, e domain.Endpoint, event store.EventHead) {
	if d.ContentErased = event.Erased; event.Erased {
		end(d, d.CreatedAt, domain.Erased)
	} else if e.Refusing() {
		end(d, d.CreatedAt, domain.EndpointDisabled)
	}
}

// erase ends a pending delivery whose event has lost its content. A request in flight is still logged, without its reply.
func (s *state) erase(d *domain.Delivery) {
	d.ContentErased = true
	s.failAndSignal(d, domain.Erased)
	// An ordered endpoint's next delivery may have waited for it.
	s.joinedQueue = true
}

// requeue gives a delivery of any status a fresh schedule. The attempt numbers go on. Its event must not be erased.
func (s *state) requeue(d *domain.Delivery) {
	d.Status, d.FailureReason, d.FinishedAt = domain.Pending, "", time.Time{}
	d.Tries, d.MaybeSent, d.Position, d.HeldFor = 0, false, d.Sequence, s.endpoint.DisabledAt
	d.MissedAt, d.Extra, d.Extras = time.Time{}, false, 0
	d.QueuedAt = later(s.now, d.QueuedAt.Add(time.Millisecond))
	d.NextAttemptAt, d.ExpiresAt = d.QueuedAt, time.Time{}
	if s.policy.ExpireAfter > 0 {
		d.ExpiresAt = d.QueuedAt.Add(s.policy.ExpireAfter)
	}
	s.restart(d)
}

// requeueFirst is requeue for a delivery that someone is waiting to see.
func (s *state) requeueFirst(d *domain.Delivery) {
	if s.requeue(d); s.endpoint.Controls.Ordered {
		// It cannot go ahead, so the line must move.
		s.release()
	} else {
		d.Position = 0
	}
}

// restart queues a delivery for a new workflow run, which silences the older ones. It keeps its schedule.
func (s *state) restart(d *domain.Delivery) {
	d.Generation++
	s.enqueue(d, domain.Queued)
}

func (s *state) enqueue(d *domain.Delivery, stage domain.Stage) {
	d.Stage, d.CheckAt, s.joinedQueue = stage, d.ExpiresAt, true
	s.dropIdleSlots(*d)
}

// activate puts a delivery in the hands of its workflow or a direct attempt, until the sweep asks after it.
func (s *state) activate(d *domain.Delivery, stage domain.Stage, due time.Time) {
	d.Stage, d.CheckAt = stage, s.overdueAt(due)
}

// grant gives a queued delivery a slot for its workflow.
func (s *state) grant(d *domain.Delivery) Grant {
	g := s.grantOf(*d)
	s.activate(d, domain.Started, s.now)
	// A delivery can be restarted while its request is in flight.
	if !s.slotOf(*d).Sending {
		s.holdSlot(*d, false, d.CheckAt)
	}
	return g
}

// adoptReset treats an operator's reset of the workflow as a redelivery that the new run carries out.
func (s *state) adoptReset(d *domain.Delivery, run domain.Run) {
	if run.ResetRun == "" || run.ResetRun == d.ResetRun {
		return
	}
	if !d.ContentErased {
		s.requeueFirst(d)
		s.activate(d, domain.Started, s.now)
	}
	d.ResetRun, d.ResetGeneration = run.ResetRun, d.Generation
}

// next returns the step of a run that has no attempt to make now. For a backoff, it has the sweep ask after the run if that does not wake.
func (s *state) next(d *domain.Delivery) Step {
	if d.Status != domain.Pending {
		return Step{Kind: StepDone, Reason: d.FailureReason}
	}
	wakeAt := d.NextAttemptAt
	if d.HasExpired(wakeAt) {
		wakeAt = d.ExpiresAt
	}
	if d.Stage == domain.Started {
		s.activate(d, domain.Started, wakeAt)
	}
	return Step{Kind: StepRetry, Delay: max(wakeAt.Sub(s.now), time.Millisecond)}
}

// stepFor is next for a run that may have been replaced.
func (s *state) stepFor(d *domain.Delivery, run domain.Run) Step {
	if step := s.next(d); run.Owns(*d) {
		return step
	}
	return Step{Kind: StepSuperseded}
}

// reconcile brings a delivery in line with its workflow. seen is the delivery as read
// before Temporal was asked: if it has moved on since, the answer is out of date.
func (s *state) reconcile(d *domain.Delivery, seen domain.Delivery, w Workflow) {
	owner := w.Run.Owns(*d)
	switch {
	case d.Status != domain.Pending || d.Generation != seen.Generation:
	case owner && w.Stopped:
		s.fail(d, domain.Terminated)
	case d.WaitsForSlot():
		if s.expired(d) {
			s.failAndSignal(d, domain.Expired)
		}
	case d.Stage != seen.Stage || !d.CheckAt.Equal(seen.CheckAt):
	case d.CheckAt.After(s.now):
		// Its workflow may be just about to start.
	case owner && w.Running:
		// It may be parked, and the worker that gave it a slot have died before signalling. A needless wake does no harm.
		s.signals = append(s.signals, d.ID)
		d.CheckAt = later(s.now, d.NextAttemptAt).Add(recheckAfter)
	default:
		s.restart(d)
	}
}

// fail ends a delivery for a reason other than an attempt's. A request in flight keeps its slot, and is still logged.
func (s *state) fail(d *domain.Delivery, reason domain.FailureReason) {
	s.dropIdleSlots(*d)
	s.finish(d, reason)
}

// failAndSignal is fail from outside the delivery's workflow, which must then be told.
func (s *state) failAndSignal(d *domain.Delivery, reason domain.FailureReason) {
	if d.MayHaveWorkflow() {
		s.signals = append(s.signals, d.ID)
	}
	s.fail(d, reason)
}

// finish ends a delivery, as succeeded if reason is empty, and books that on its endpoint.
func (s *state) finish(d *domain.Delivery, reason domain.FailureReason) {
	givenUp := d.Status == domain.Failed
	end(d, s.now, reason)
	if s.ended = append(s.ended, *d); !d.IsTest() {
		s.book(*d, givenUp)
	}
}

func end(d *domain.Delivery, now time.Time, reason domain.FailureReason) {
	d.Status, d.FailureReason = domain.Succeeded, reason
	if reason != "" {
		d.Status = domain.Failed
	}
	d.FinishedAt, d.NextAttemptAt, d.CheckAt, d.MaybeSent = now, time.Time{}, time.Time{}, false
	d.MissedAt, d.Extra, d.Extras = time.Time{}, false, 0
}
