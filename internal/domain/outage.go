package domain

import (
	"fmt"
	"net/http"
	"strings"
	"time"
)

const (
	// FailingAfter is how many attempts must fail in a row for a notice, a catch-up, or a place behind the healthy endpoints.
	FailingAfter = 3
	// HoldAfter is how many attempts in a row must find the receiver unavailable for a hold.
	HoldAfter = 20
	// MaxQuiet caps the time for which one Retry-After stops all of an endpoint's requests.
	MaxQuiet = 10 * time.Minute

	// FirstProbeGap is the time from the start of a hold to its first probe.
	FirstProbeGap = 5 * time.Second
	// shortProbeGap lets a receiver that is back within shortOutage hear from us within a minute.
	shortProbeGap = 55 * time.Second
	shortOutage   = time.Hour
	longProbeGap  = 10 * time.Minute
)

// Cause is how an attempt failed, without a word of the receiver's. The JSON form is stored.
type Cause struct {
	Kind       ErrorKind `json:"errorKind,omitempty"`
	StatusCode int       `json:"statusCode,omitempty"`
}

// Cause returns how the attempt failed, or for a success only its status.
func (a Attempt) Cause() Cause { return Cause{a.ErrorKind, a.StatusCode} }

// Unavailable reports whether the receiver is not there or is overloaded. Any other failure may concern one event alone.
func (c Cause) Unavailable() bool {
	switch c.StatusCode {
	case http.StatusTooManyRequests, http.StatusBadGateway, http.StatusServiceUnavailable, http.StatusGatewayTimeout:
		return true
	}
	return c.Kind == KindDNS || c.Kind == KindConnect || c.Kind == KindTLS || c.Kind == KindTimeout
}

// Explain puts a failure in a sentence.
func (c Cause) Explain() string {
	if c.StatusCode/100 == 2 {
		return "The receiver answered before it had the whole request, and did not take the rest."
	}
	if c.StatusCode != 0 {
		return strings.TrimSpace(fmt.Sprintf("The receiver answered %d %s", c.StatusCode, http.StatusText(c.StatusCode))) + "."
	}
	return map[ErrorKind]string{
		KindStatus:  "The OAuth server gave no token.",
		KindTimeout: "The receiver did not answer in time.",
		KindDNS:     "The receiver's host name did not resolve.",
		KindConnect: "The connection to the receiver failed.",
		KindTLS:     "The TLS handshake with the receiver failed.",
		KindBlocked: BlockedAddress.Explain(),
	}[c.Kind]
}

// Outage is what is known of a receiver's present trouble. It is zero for a healthy endpoint. The JSON form is stored.
type Outage struct {
	Streak
	Hold
	// ReleasedAt is when the concurrency began to ramp up again.
	ReleasedAt time.Time `json:"releasedAt,omitzero"`
	// CatchUpFrom is the start of a streak that has ended, and whose deliveries are yet to get their extra attempt.
	CatchUpFrom time.Time `json:"catchUpFrom,omitzero"`
	// Announced says that the notice of the present streak has gone out.
	Announced bool `json:"announced,omitempty"`
}

// InOutage reports whether the endpoint is failing or held.
func (o Outage) InOutage() bool { return !o.FailingSince.IsZero() || o.Held() }

// Streak is the attempts that have failed since the last success.
type Streak struct {
	FailingSince   time.Time `json:"failingSince,omitzero"`
	FailedAttempts int       `json:"failedAttempts,omitempty"`
	LastCause      Cause     `json:"lastCause,omitzero"`
}

// Hold keeps new deliveries in the store while the receiver is unavailable.
type Hold struct {
	// Unavailable counts the latest attempts in a row that found it so.
	Unavailable int       `json:"unavailable,omitempty"`
	HeldSince   time.Time `json:"heldSince,omitzero"`
	// HeldUntil is when the next probe is due.
	HeldUntil time.Time `json:"heldUntil,omitzero"`
	// ProbeGap is set while a probe may go, and is the time from that probe to the next.
	ProbeGap time.Duration `json:"probeGap,omitempty"`
	// QuietUntil is the end of the receiver's Retry-After, before which retries wait too.
	QuietUntil time.Time `json:"quietUntil,omitzero"`
}

// Held reports whether new deliveries wait.
func (h Hold) Held() bool { return !h.HeldSince.IsZero() }

// GapAfter is how long a hold lasts after a probe at the given time. The gaps double, since each is as long as the hold so far.
func (h Hold) GapAfter(probe time.Time) time.Duration {
	heldFor := probe.Sub(h.HeldSince)
	if heldFor >= shortOutage {
		return longProbeGap
	}
	return min(max(heldFor, FirstProbeGap), shortProbeGap)
}

// DutyKind names something that the health workflow does about an outage. The values are stored in its histories.
type DutyKind string

// The duties of the health workflow.
const (
	DutyAnnounce DutyKind = "ANNOUNCE"
	DutyProbe    DutyKind = "PROBE"
	DutyCatchUp  DutyKind = "CATCH_UP"
)

// Duty is one of them, with the time at which it falls due. The zero Duty is none.
type Duty struct {
	Kind DutyKind  `json:"kind"`
	At   time.Time `json:"at"`
	// ProbeGap is the time from the probe to the next.
	ProbeGap time.Duration `json:"probeGap,omitempty"`
}

// NextDuty returns the earliest thing that the endpoint's outage calls for.
func (l HealthLog) NextDuty() (next Duty) {
	o := l.Outage
	consider := func(needed bool, d Duty) {
		if needed && (next.Kind == "" || d.At.Before(next.At)) {
			next = d
		}
	}
	if l.State.Status == Active && !l.Paused {
		consider(!o.CatchUpFrom.IsZero(), Duty{Kind: DutyCatchUp, At: o.CatchUpFrom})
		consider(o.FailedAttempts >= FailingAfter && !o.Announced, Duty{Kind: DutyAnnounce, At: o.FailingSince.Add(l.Rule.AlertAfter)})
		consider(o.Held() && o.ProbeGap == 0, Duty{Kind: DutyProbe, At: o.HeldUntil, ProbeGap: o.GapAfter(o.HeldUntil)})
	}
	return next
}
