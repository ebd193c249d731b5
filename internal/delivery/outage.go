package delivery

import (
	"cmp"
	"net/http"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// These transitions keep an endpoint's account of its receiver's outage. A hold begins and ends in the turn that records the
// attempt, since every request until the health workflow acts would be one too many. All that takes a timer is that workflow's.

const (
	// rampStep is how often an endpoint's concurrency doubles after an outage, from one request at a time.
	rampStep = time.Second
	// lateProbe is how long direct attempts wait for the health workflow to allow a probe. They must go on while Temporal is down.
	lateProbe = 5 * time.Second
	// maxExtras bounds the extra attempts in one backoff, for a receiver that keeps coming back and going down.
	maxExtras = 3
)

// observe learns from an attempt how the receiver is doing.
func (s *state) observe(r *Request, a domain.Attempt) {
	o := &s.endpoint.Outage
	switch {
	case r.Delivery.IsTest():
		if a.ErrorKind == "" {
			s.probeNow()
		}
		return
	case a.ErrorKind == "":
		s.endStreak()
	case !r.Endpoint.FailingSince.IsZero() && !r.Endpoint.FailingSince.Equal(o.FailingSince) && a.RetryAfter == 0:
		// It left during a streak that a success has ended since, as a request that hangs will. It belongs to that one.
		s.planCatchUp(r.Endpoint.Streak)
		return
	default:
		if o.FailedAttempts++; o.FailingSince.IsZero() {
			o.FailingSince = a.StartedAt
		}
		o.LastCause = a.Cause()
	}
	// A receiver that limits its rate answers some requests and refuses the rest. Those that left before the refusal say nothing new.
	overtaken := s.now.Before(o.QuietUntil) && !r.Endpoint.QuietUntil.Equal(o.QuietUntil)
	if a.Cause().Unavailable() && s.health.Hold && s.endpoint.Status == domain.Active {
		s.countUnavailable(a)
	} else if !overtaken {
		s.release()
	}
}

func (s *state) countUnavailable(a domain.Attempt) {
	h := &s.endpoint.Hold
	h.Unavailable++
	asksForTime := s.policy.RetryAfter && a.RetryAfter > 0 && (a.StatusCode == http.StatusTooManyRequests || a.StatusCode == http.StatusServiceUnavailable)
	switch {
	case asksForTime:
		h.QuietUntil = later(h.QuietUntil, s.now.Add(min(a.RetryAfter, domain.MaxQuiet)).Truncate(time.Millisecond))
		h.HeldUntil = later(h.HeldUntil, h.QuietUntil)
	case h.Unavailable >= domain.HoldAfter && !h.Held():
		h.HeldUntil = s.now.Add(domain.FirstProbeGap)
	default:
		return
	}
	if !h.Held() {
		h.HeldSince, s.endpoint.ReleasedAt = s.now, time.Time{}
	}
}

func (s *state) planCatchUp(ended domain.Streak) {
	if e := s.endpoint; s.health.Hold && ended.FailedAttempts >= domain.FailingAfter && e.CatchUpFrom.IsZero() {
		e.CatchUpFrom = ended.FailingSince
	}
}

func (s *state) endStreak() {
	o := &s.endpoint.Outage
	s.planCatchUp(o.Streak)
	// A long streak of other failures leaves as much to catch up on as a hold does.
	if s.health.Hold && o.FailedAttempts >= domain.HoldAfter {
		o.ReleasedAt = s.now
	}
	o.Streak = domain.Streak{}
}

// release ends a hold, if there is one.
func (s *state) release() {
	if s.endpoint.Held() {
		s.endpoint.ReleasedAt, s.joinedQueue = s.now, true
	}
	s.endpoint.Hold = domain.Hold{}
}

// probeNow is for when someone has reason to think that the receiver is back.
func (s *state) probeNow() {
	if h := &s.endpoint.Hold; h.Held() {
		h.HeldUntil, h.QuietUntil = s.now, time.Time{}
		s.allowProbe(h.GapAfter(s.now))
	}
}

func (s *state) allowProbe(gap time.Duration) { s.endpoint.ProbeGap, s.joinedQueue = gap, true }

func (s *state) useProbe() {
	h := &s.endpoint.Hold
	h.HeldUntil, h.ProbeGap = s.now.Add(cmp.Or(h.ProbeGap, h.GapAfter(s.now))), 0
}

// mustKeepQuiet reports whether the receiver's Retry-After delays the delivery.
func (s *state) mustKeepQuiet(d domain.Delivery) bool {
	return s.now.Before(s.endpoint.QuietUntil) && !d.IsAwaited()
}

// isHeld reports whether a hold keeps a delivery in the queue. One that has begun keeps its schedule, but gets no extra attempt.
func (s *state) isHeld(d domain.Delivery) bool {
	fresh, early := d.Stage == domain.Queued && d.Tries == 0, d.Extra && d.NextAttemptAt.After(s.now)
	return s.endpoint.Held() && (fresh || early) && !d.IsAwaited()
}

// mayProbe reports whether a held delivery may go as the probe. That is no repeat, unless the receiver has said when to come back.
func (s *state) mayProbe(d domain.Delivery, direct bool) bool {
	h := s.endpoint.Hold
	due := h.ProbeGap > 0 || direct && s.now.Sub(h.HeldUntil) > lateProbe
	return due && (!d.Extra || !h.QuietUntil.IsZero())
}

// earnsExtra reports whether the end of the streak would give a delivery an extra attempt, now that it has failed.
// Events that the receiver always refuses, or is still working on, must not be repeated at each success of the rest.
func (s *state) earnsExtra(d domain.Delivery, a domain.Attempt) bool {
	unavailable := a.Cause().Unavailable()
	if d.Extras > 0 {
		return unavailable && a.ErrorKind != domain.KindTimeout && d.Extras < maxExtras
	}
	return s.health.Hold && (a.RetryAfter == 0 || unavailable)
}

// rampUp lowers the concurrency in the first seconds after an outage.
func (s *state) rampUp() {
	e := s.endpoint
	if e.ReleasedAt.IsZero() {
		return
	}
	limit := 1
	for at := e.ReleasedAt.Add(rampStep); !at.After(s.now) && limit < domain.MaxConcurrency; at = at.Add(rampStep) {
		limit *= 2
	}
	if s.concurrency = min(s.concurrency, limit); limit >= e.Controls.Concurrency() {
		e.ReleasedAt = time.Time{}
	}
}

// catchUp gives a delivery that failed in an outage one attempt now, outside its schedule. It joins the queue, so that the slots pace it.
func (s *state) catchUp(d *domain.Delivery) {
	d.MissedAt = time.Time{}
	if !d.NextAttemptAt.After(s.now) || s.policy.AtMostOnce() || s.slotOf(*d).Sending {
		return
	}
	if d.Extra = true; d.Stage == domain.Started {
		s.enqueue(d, domain.CatchingUp)
	}
}

// expired reports whether the delivery's time has run out. A pause must lose nothing, so that time starts again at its end.
func (s *state) expired(d *domain.Delivery) bool {
	if !d.HasExpired(s.now) {
		return false
	}
	if s.endpoint.Paused {
		d.ExpiresAt = s.now.Add(max(s.policy.ExpireAfter, recheckAfter))
	} else if s.endpoint.ResumedAt.After(d.QueuedAt) {
		d.ExpiresAt = later(d.ExpiresAt, s.endpoint.ResumedAt.Add(s.policy.ExpireAfter))
	}
	if d.WaitsForSlot() {
		d.CheckAt = d.ExpiresAt
	}
	return d.HasExpired(s.now)
}
