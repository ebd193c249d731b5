package domain

import (
	"fmt"
	"time"
)

// Outcome is one entry of an endpoint's health log. The values are stored.
type Outcome string

// What the health log records. A success is logged only when it ends a streak.
const (
	OutcomeFailed    Outcome = "FAILED"
	OutcomeGone      Outcome = "GONE"
	OutcomeSucceeded Outcome = "SUCCEEDED"
	OutcomeEnabled   Outcome = "ENABLED"
	OutcomeDisabled  Outcome = "DISABLED"
)

// Count returns the number of consecutive failures after the outcome.
func (o Outcome) Count(before int) int {
	switch o {
	case OutcomeFailed, OutcomeGone:
		return before + 1
	case OutcomeSucceeded, OutcomeEnabled:
		return 0
	default:
		return before
	}
}

// HealthRule says when failures disable an endpoint.
type HealthRule struct {
	// DisableAfter is the number of consecutive failed deliveries that disables; 0 is never.
	DisableAfter int `json:"disableAfter"`
	// Cooldown is how long that lasts; 0 is until someone enables the endpoint.
	Cooldown time.Duration `json:"cooldown"`
}

// Trips reports whether an outcome that left the count at count disables the endpoint.
func (r HealthRule) Trips(o Outcome, count int) bool {
	return o == OutcomeGone || o == OutcomeFailed && r.DisableAfter > 0 && count >= r.DisableAfter
}

// Types of the notices that the system tenant gets.
const (
	NoticeFailing        = "endpoint.failing"
	NoticeDisabled       = "endpoint.disabled"
	NoticeRecovered      = "endpoint.recovered"
	NoticeDeliveryFailed = "delivery.failed"
)

// HealthState is what the health workflow knows of an endpoint.
type HealthState struct {
	ConsecutiveFailures int            `json:"consecutiveFailures"`
	Status              EndpointStatus `json:"status"`
	DisabledUntil       time.Time      `json:"disabledUntil,omitzero"`
	// Alarmed is set from a notice of trouble until the notice of recovery.
	Alarmed bool `json:"alarmed,omitempty"`
}

// HealthLog is the unread part of an endpoint's health log, with the state before it.
type HealthLog struct {
	Deleted  bool        `json:"deleted,omitempty"`
	Rule     HealthRule  `json:"rule"`
	State    HealthState `json:"state"`
	Outcomes []Outcome   `json:"outcomes,omitempty"`
	// Through is the number of the last outcome.
	Through int64 `json:"through,omitempty"`
}

// HealthAction is one consequence of the outcomes: a notice, and for NoticeDisabled the disabling too.
type HealthAction struct {
	Notice   string        `json:"notice"`
	Count    int           `json:"count"`
	Reason   string        `json:"reason,omitempty"`
	Cooldown time.Duration `json:"cooldown,omitempty"`
}

// Verdict is what the health workflow makes of a log.
type Verdict struct {
	EndpointID string         `json:"endpointId"`
	Through    int64          `json:"through"`
	State      HealthState    `json:"state"`
	Actions    []HealthAction `json:"actions,omitempty"`
}

// Judge counts the outcomes in order and says what must follow.
func (l HealthLog) Judge(endpointID string) Verdict {
	v := Verdict{EndpointID: endpointID, Through: l.Through, State: l.State}
	halfway := (l.Rule.DisableAfter + 1) / 2
	for _, o := range l.Outcomes {
		count := o.Count(v.State.ConsecutiveFailures)
		v.State.ConsecutiveFailures = count
		switch {
		case v.State.Status != Active:
		case l.Rule.Trips(o, count):
			v.State.Status, v.State.Alarmed = Disabled, true
			v.Actions = append(v.Actions, l.Rule.disable(o, count))
		case o == OutcomeFailed && count == halfway:
			v.State.Alarmed = true
			v.Actions = append(v.Actions, HealthAction{Notice: NoticeFailing, Count: count})
		case o == OutcomeSucceeded && v.State.Alarmed:
			v.State.Alarmed = false
			v.Actions = append(v.Actions, HealthAction{Notice: NoticeRecovered})
		}
	}
	return v
}

func (r HealthRule) disable(o Outcome, count int) HealthAction {
	if o == OutcomeGone {
		return HealthAction{Notice: NoticeDisabled, Count: count, Reason: "The receiver answered 410 Gone"}
	}
	reason := fmt.Sprintf("%d consecutive deliveries failed", count)
	if count == 1 {
		reason = "A delivery failed"
	}
	return HealthAction{Notice: NoticeDisabled, Count: count, Reason: reason, Cooldown: r.Cooldown}
}
