package domain

import (
	"cmp"
	"net/http"
	"time"
)

// MaxRetryAfter caps a receiver's Retry-After hint.
const MaxRetryAfter = Day

// Policy says how a delivery is tried.
type Policy struct {
	Timeout time.Duration
	Delays  []time.Duration
	// A delay grows by up to Jitter plus JitterShare of itself.
	Jitter      time.Duration
	JitterShare float64
	ExpireAfter time.Duration
	RetryAfter  bool
	StopOnGone  bool
}

// With applies an endpoint's own timeout and delays.
func (p Policy) With(c Controls) Policy {
	if c.Timeout > 0 {
		p.Timeout = c.Timeout
	}
	// A profile can turn at-most-once after the endpoint was saved, and that promise outranks the endpoint's wish.
	if c.Delays != nil && !p.AtMostOnce() {
		p.Delays = c.Delays
	}
	return p
}

// AtMostOnce reports whether a request must never be repeated, even after a crash.
func (p Policy) AtMostOnce() bool { return len(p.Delays) == 0 }

// AfterFailure decides what follows failed attempt number tries of a schedule:
// a delay, or the reason to give up. chance, from 0 to 1, picks the jitter.
func (p Policy) AfterFailure(tries int, a Attempt, chance float64) (time.Duration, FailureReason) {
	if tries > len(p.Delays) {
		return 0, cmp.Or(p.endsAtOnce(a), Exhausted)
	}
	delay := p.Delays[tries-1]
	return p.AfterExtraFailure(delay+time.Duration(chance*(float64(p.Jitter)+p.JitterShare*float64(delay))), a)
}

// AfterExtraFailure is AfterFailure for an attempt that does not move the schedule, whose next is due after delay.
func (p Policy) AfterExtraFailure(delay time.Duration, a Attempt) (time.Duration, FailureReason) {
	if reason := p.endsAtOnce(a); reason != "" {
		return 0, reason
	}
	if p.RetryAfter {
		delay = max(delay, min(a.RetryAfter, MaxRetryAfter))
	}
	return delay, ""
}

func (p Policy) endsAtOnce(a Attempt) FailureReason {
	switch {
	case a.ErrorKind == KindBlocked:
		return BlockedAddress
	case p.StopOnGone && a.StatusCode == http.StatusGone:
		return Gone
	}
	return ""
}
