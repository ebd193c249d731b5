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

// begin lets a run make an attempt, or returns the step to take instead. inFlight says that this
// process has an attempt of the delivery open, and behind that an ordered endpoint owes another first.
func (s *state) begin(d *domain.Delivery, run domain.Run, inFlight, behind bool) (*Request, Step) {
	held, early := s.slotOf(*d), d.Tries > 0 && d.NextAttemptAt.After(s.now)
	switch {
	case !run.Owns(*d):
		return nil, Step{Kind: StepSuperseded}
	case inFlight || held.Sending && held.ExpiresAt.After(s.now):
		// Temporal has run the activity again while an earlier execution may still be waiting for its reply.
		return nil, Step{Kind: StepRetry, Delay: inFlightPoll}
	case held.Sending:
		// Its worker is dead, or has been holding the outcome through an outage of the store that has only now ended.
		if s.dropSlots(heldBy(*d)); d.Status == domain.Pending {
			s.activate(d, domain.Started, s.now)
		}
		return nil, Step{Kind: StepRetry, Delay: lateRecord}
	case d.Status != domain.Pending:
		s.dropIdleSlots(*d)
	case d.MaybeSent:
		s.fail(d, domain.Interrupted)
	case d.RefusedBy(*s.endpoint):
		s.fail(d, domain.EndpointDisabled)
	case s.expired(d):
		s.fail(d, domain.Expired)
	case early && !d.Extra:
		s.dropIdleSlots(*d)
	case s.policy.Timeout > run.Timeout:
		return nil, Step{Kind: StepResize, Timeout: s.policy.Timeout}
	default:
		// A first or an extra attempt has its slot from the dispatcher. A retry takes one here.
		d.Extra = early
		if s.takesRequests() && !behind && !s.mustKeepQuiet(*d) && (held.ExpiresAt.After(s.now) || !early && s.freeSlots() > 0 && s.admit().IsZero()) {
			if request := s.send(d, run, domain.Started); request != nil {
				return request, Step{}
			}
		}
		if !early {
			s.enqueue(d, domain.Parked)
			return nil, Step{Kind: StepPark}
		}
		s.enqueue(d, domain.CatchingUp)
	}
	return nil, s.next(d)
}

// send marks the delivery's slot as sending. It returns nil if the rate limit has no time for the request yet.
func (s *state) send(d *domain.Delivery, run domain.Run, stage domain.Stage) *Request {
	sendAt, ok := s.pace()
	if !ok {
		return nil
	}
	if d.MaybeSent = s.policy.AtMostOnce(); d.MaybeSent || d.Stage != stage {
		s.activate(d, stage, sendAt)
	}
	slot := s.holdForSending(*d, sendAt)
	return &Request{Delivery: *d, Endpoint: *s.endpoint, Timeout: s.policy.Timeout, SendAt: sendAt, run: run, slot: slot}
}

// proceed renews the slot of a request whose transformation has run, which may have taken long. It takes the request
// back instead if that failed, or if the delivery or its endpoint has moved on meanwhile.
func (s *state) proceed(d *domain.Delivery, r *Request, made domain.Transformed) (slot domain.Slot, ready bool) {
	held := s.slotOf(*d)
	switch {
	case !r.isCurrent(*d):
	case made.Problem != "":
		s.fail(d, domain.TransformFailed)
	case d.Generation == r.Delivery.Generation && r.holds(held) && held.ExpiresAt.After(s.now) && s.takesRequests():
		sendAt := later(r.SendAt, s.now)
		s.activate(d, d.Stage, sendAt)
		return s.holdForSending(*d, sendAt), true
	}
	if d.Stage != domain.Direct {
		s.dropSlots(r.holds)
	}
	s.abandon(d, r)
	return slot, false
}

// record logs an attempt and moves the schedule on. chance, from 0 to 1, picks the jitter.
func (s *state) record(d *domain.Delivery, r *Request, a domain.Attempt, chance float64) {
	d.AttemptCount++
	a.DeliveryID, a.Number = d.ID, d.AttemptCount
	if d.ContentErased {
		a.ResponseBody, a.Error = "", ""
	}
	s.attempts = append(s.attempts, a)
	s.endpoint.LastTriggeredAt = later(s.endpoint.LastTriggeredAt, a.StartedAt)
	s.observe(r, a)
	// A failed direct attempt keeps its slot until its workflow has started, so that
	// a failing endpoint cannot pile up workflows faster than Temporal starts them.
	if d.Stage == domain.Direct && a.ErrorKind != "" {
		s.keepIdle(r)
	} else {
		s.dropSlots(r.holds)
	}
	// An attempt of a schedule that a redelivery has replaced decides nothing.
	if !d.QueuedAt.Equal(r.Delivery.QueuedAt) {
		return
	}
	d.MaybeSent, d.Extra, d.MissedAt = false, false, time.Time{}
	if r.Delivery.Extra {
		d.Extras++
	} else {
		d.Tries, d.Extras = d.Tries+1, 0
	}
	if a.ErrorKind == "" {
		if d.Status != domain.Succeeded {
			s.finish(d, "")
		}
		return
	}
	if d.Status == domain.Pending {
		s.backOff(d, a, chance)
	}
	s.handOver(d)
}

// backOff sets the time of the next attempt after a failed one, or gives up.
func (s *state) backOff(d *domain.Delivery, a domain.Attempt, chance float64) {
	policy := s.policy
	if d.IsTest() {
		policy.Delays = nil
	}
	delay, reason := policy.AfterFailure(d.Tries, a, chance)
	if d.Extras > 0 {
		delay, reason = policy.AfterExtraFailure(d.NextAttemptAt.Sub(s.now), a)
	}
	d.NextAttemptAt = s.now.Add(delay)
	if reason != "" {
		s.finish(d, reason)
	} else if s.earnsExtra(*d, a) {
		d.MissedAt = s.now
	}
}

// abandon takes back a request that could not leave. It uses up no attempt. The slot stays
// taken for now: while nothing can leave, the backlog is better off in the store than in Temporal.
func (s *state) abandon(d *domain.Delivery, r *Request) {
	s.keepIdle(r)
	if d.QueuedAt.Equal(r.Delivery.QueuedAt) {
		d.MaybeSent = false
		if d.Status == domain.Pending && d.Stage == domain.Started {
			// Its workflow is alive, and each wake from the sweep would add to its history.
			s.activate(d, domain.Started, s.now)
		}
		s.handOver(d)
	}
}

// handOver gives a workflow to a delivery whose direct attempt has not succeeded. If the delivery
// has ended, that workflow only shows the failure in Temporal, where operators look for it.
func (s *state) handOver(d *domain.Delivery) {
	if d.Stage != domain.Direct {
		return
	}
	s.handovers = append(s.handovers, s.grantOf(*d))
	if d.Stage = domain.Started; d.Status == domain.Pending {
		s.activate(d, domain.Started, s.now)
	}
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
