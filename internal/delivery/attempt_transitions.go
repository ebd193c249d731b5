package delivery

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// begin lets a run make an attempt, or returns the step to take instead. inFlight says that this
// process has an attempt of the delivery open, and behind that it must let others go first, for its
// endpoint's order or because its tenant has no room.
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

// proceed gives a request whose transformation has run, which may have taken long, a new time and slot. It returns nil
// and takes the request back if that failed, or if the delivery or its endpoint has moved on meanwhile.
func (s *state) proceed(d *domain.Delivery, r Request, made domain.Transformed) *Request {
	held := s.slotOf(*d)
	ready := r.isCurrent(*d) && made.Problem == "" && d.Generation == r.Delivery.Generation && !s.expired(d) &&
		r.holds(held) && held.ExpiresAt.After(s.now) && s.takesRequests() && s.endpoint.UpdatedAt.Equal(r.Endpoint.UpdatedAt)
	if ready && s.now.Sub(r.SendAt) > maxLateness {
		r.SendAt, ready = s.pace()
	}
	if ready {
		sendAt := later(r.SendAt, s.now)
		s.activate(d, d.Stage, sendAt)
		r.slot, r.Transformed = s.holdForSending(*d, sendAt), made
		return &r
	}
	if r.isCurrent(*d) && made.Problem != "" {
		s.fail(d, domain.TransformFailed)
	}
	s.withdraw(d, &r)
	return nil
}

// withdraw is abandon for a request that is no longer wanted, so that its slot is free for others.
func (s *state) withdraw(d *domain.Delivery, r *Request) {
	if d.Stage != domain.Direct {
		s.dropSlots(r.holds)
	}
	s.abandon(d, r)
}

// record logs an attempt and moves the schedule on. chance, from 0 to 1, picks the jitter.
func (s *state) record(d *domain.Delivery, r *Request, a domain.Attempt, chance float64) {
	d.AttemptCount++
	a.DeliveryID, a.Number, a.Requested = d.ID, d.AttemptCount, r.Delivery.Tries == 0 && r.Delivery.QueuedAt.After(d.CreatedAt)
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
