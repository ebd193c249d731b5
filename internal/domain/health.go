package domain

import (
	"fmt"
	"time"
)

// Outcome is one entry of an endpoint's health log. The values are stored.
type Outcome string

// What the health log records. A success is logged only when it ends a streak.
const (
	OutcomeFailed Outcome = "FAILED"
	// OutcomeFailedEarly counts like OutcomeFailed, but the streak was too young for it to disable.
	OutcomeFailedEarly Outcome = "FAILED_EARLY"
	OutcomeGone        Outcome = "GONE"
	OutcomeSucceeded   Outcome = "SUCCEEDED"
	OutcomeEnabled     Outcome = "ENABLED"
	OutcomeDisabled    Outcome = "DISABLED"
)

// Count returns the number of consecutive failures after the outcome.
func (o Outcome) Count(before int) int {
	switch o {
	case OutcomeFailed, OutcomeFailedEarly, OutcomeGone:
		return before + 1
	case OutcomeSucceeded, OutcomeEnabled:
		return 0
	default:
		return before
	}
}

// HealthRule says what failures do to an endpoint.
type HealthRule struct {
	// DisableAfter is the number of consecutive failed deliveries that disables; 0 is never.
	DisableAfter int `json:"disableAfter"`
	// Cooldown is how long that lasts; 0 is until someone enables the endpoint.
	Cooldown time.Duration `json:"cooldown"`
	// AlertAfter is how long a streak of failed attempts lasts before its notice, and MinOutage before the count may disable.
	AlertAfter time.Duration `json:"alertAfter,omitempty"`
	MinOutage  time.Duration `json:"minOutage,omitempty"`
	// Hold turns on holds, and catching up after an outage.
	Hold bool `json:"hold,omitempty"`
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
	NoticeExpiring       = "certificate.expiring"
)

// HealthState is what the health workflow knows of an endpoint.
type HealthState struct {
	ConsecutiveFailures int            `json:"consecutiveFailures"`
	Status              EndpointStatus `json:"status"`
	DisabledUntil       time.Time      `json:"disabledUntil,omitzero"`
	// Alarmed is set from a notice of trouble until the notice of recovery.
	Alarmed bool `json:"alarmed,omitempty"`
	// FailingSince and HeldUntil are for an operator who asks the workflow.
	FailingSince time.Time `json:"failingSince,omitzero"`
	HeldUntil    time.Time `json:"heldUntil,omitzero"`
}

// HealthLog is the unread part of an endpoint's health log, with the state before it.
type HealthLog struct {
	Deleted  bool        `json:"deleted,omitempty"`
	Rule     HealthRule  `json:"rule"`
	State    HealthState `json:"state"`
	Outcomes []Outcome   `json:"outcomes,omitempty"`
	// Through is the number of the last outcome.
	Through int64  `json:"through,omitempty"`
	Outage  Outage `json:"outage,omitzero"`
	Paused  bool   `json:"paused,omitempty"`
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
	// Announced is the new value of Outage.Announced.
	Announced bool `json:"announced,omitempty"`
}

// Judge counts the outcomes in order and says what must follow.
func (l HealthLog) Judge(endpointID string) Verdict {
	v := Verdict{EndpointID: endpointID, Through: l.Through, State: l.State, Announced: l.Outage.Announced}
	halfway := (l.Rule.DisableAfter + 1) / 2
	for _, o := range l.Outcomes {
		count := o.Count(v.State.ConsecutiveFailures)
		v.State.ConsecutiveFailures = count
		v.Announced = v.Announced && o != OutcomeSucceeded && o != OutcomeEnabled
		switch {
		case v.State.Status != Active:
		case l.Rule.Trips(o, count):
			v.State.Status, v.State.Alarmed = Disabled, true
			v.Actions = append(v.Actions, l.Rule.disable(o, count))
		case (o == OutcomeFailed || o == OutcomeFailedEarly) && count == halfway && !v.Announced:
			v.State.Alarmed, v.Announced = true, true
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
