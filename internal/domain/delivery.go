package domain

import (
	"time"
)

// DeliveryStatus is what the API shows of a delivery's progress.
type DeliveryStatus string

// The statuses of a delivery.
const (
	Pending   DeliveryStatus = "PENDING"
	Succeeded DeliveryStatus = "SUCCEEDED"
	Failed    DeliveryStatus = "FAILED"
)

// FailureReason says why a delivery ended as failed.
type FailureReason string

// The reasons for a failed delivery.
const (
	Exhausted        FailureReason = "EXHAUSTED"
	BlockedAddress   FailureReason = "BLOCKED_ADDRESS"
	EndpointDisabled FailureReason = "ENDPOINT_DISABLED"
	Gone             FailureReason = "GONE"
	Expired          FailureReason = "EXPIRED"
	Terminated       FailureReason = "TERMINATED"
	Interrupted      FailureReason = "INTERRUPTED"
)

// Explain puts the reason in a sentence.
func (r FailureReason) Explain() string {
	return map[FailureReason]string{
		Exhausted:        "Every attempt of the schedule failed.",
		BlockedAddress:   "The URL leads to an address that Hookline may not connect to.",
		EndpointDisabled: "The endpoint was disabled.",
		Gone:             "The receiver answered 410 Gone.",
		Expired:          "The delivery expired before it succeeded.",
		Terminated:       "An operator terminated or cancelled its workflow.",
		Interrupted:      "Hookline stopped in mid-attempt, and this format never sends a request twice.",
	}[r]
}

// Stage says where a pending delivery waits. The values are stored.
type Stage int

// The stages of a pending delivery.
const (
	// Queued has no workflow yet.
	Queued Stage = 0
	// Started has a workflow that is making an attempt or waiting out a backoff.
	Started Stage = 1
	// Parked has a workflow that found no free slot and waits for the dispatcher's signal.
	Parked Stage = 2
)

// Delivery is one event on its way to one endpoint.
type Delivery struct {
	ID            string
	TenantUID     string
	EndpointID    string
	EventID       string
	EventType     string
	Sequence      int64
	Status        DeliveryStatus
	FailureReason FailureReason
	AttemptCount  int
	NextAttemptAt time.Time
	CreatedAt     time.Time
	FinishedAt    time.Time

	Stage Stage
	// Position orders an endpoint's queue: the event's sequence, or 0 to go first.
	Position int64
	// Generation rises whenever a new workflow run takes over, which silences older runs.
	Generation int
	// ResetRun is the Temporal run that a reset made, and ResetGeneration the generation it took.
	ResetRun        string
	ResetGeneration int
	// Tries counts the attempts of the current schedule.
	Tries int
	// Claimed marks an at-most-once attempt that may have left.
	Claimed bool
	// QueuedAt identifies the current schedule: each redelivery gets a later one.
	QueuedAt time.Time
	// HeldFor is the DisabledAt of the endpoint when the delivery was queued.
	HeldFor   time.Time
	ExpiresAt time.Time
	// CheckAt is when the sweep looks at the delivery unless it has moved on by then.
	CheckAt time.Time
}

// IsTest reports whether the delivery carries a test event, which gets one attempt and counts toward no health.
func (d Delivery) IsTest() bool { return d.Sequence == 0 }

// HasExpired reports whether the delivery's time has run out.
func (d Delivery) HasExpired(now time.Time) bool {
	return !d.ExpiresAt.IsZero() && !now.Before(d.ExpiresAt)
}

// MayHaveWorkflow is false only for a delivery that has never left the queue.
func (d Delivery) MayHaveWorkflow() bool { return d.Stage != Queued || d.Generation > 1 }

// Outcome returns what a finished delivery means for its endpoint's health. Only the receiver's own doing counts.
func (d Delivery) Outcome() (o Outcome, counts bool) {
	switch d.FailureReason {
	case "":
		return OutcomeSucceeded, true
	case Gone:
		return OutcomeGone, true
	case Exhausted, BlockedAddress, Expired:
		return OutcomeFailed, d.Tries > 0
	default:
		return "", false
	}
}

// RefusedBy reports whether the endpoint was disabled while the delivery was pending.
// One that was requeued after the disabling waits instead.
func (d Delivery) RefusedBy(e Endpoint) bool {
	return e.Refusing() && !d.HeldFor.Equal(e.DisabledAt)
}

// Requeue gives the delivery a fresh schedule. The attempt numbers go on.
func (d *Delivery) Requeue(now time.Time, e Endpoint, expireAfter time.Duration) {
	d.Status, d.FailureReason, d.FinishedAt = Pending, "", time.Time{}
	d.Tries, d.Claimed, d.Position, d.HeldFor = 0, false, d.Sequence, e.DisabledAt
	if !now.After(d.QueuedAt) {
		now = d.QueuedAt.Add(time.Millisecond)
	}
	d.QueuedAt, d.NextAttemptAt, d.ExpiresAt = now, now, time.Time{}
	if expireAfter > 0 {
		d.ExpiresAt = now.Add(expireAfter)
	}
	d.Restart()
}

// Restart hands the delivery to a new workflow run and keeps its schedule.
func (d *Delivery) Restart() {
	d.Generation++
	d.Stage, d.CheckAt = Queued, d.ExpiresAt
}

// Start puts the delivery in its workflow's hands, until the sweep asks after it at checkAt.
func (d *Delivery) Start(checkAt time.Time) {
	d.Stage, d.CheckAt = Started, checkAt
}

// Park puts a delivery that has a workflow back in its endpoint's queue.
func (d *Delivery) Park() {
	d.Stage, d.CheckAt = Parked, d.ExpiresAt
}

// Finish ends the delivery: as succeeded if reason is empty, else as failed.
func (d *Delivery) Finish(now time.Time, reason FailureReason) {
	d.Status, d.FailureReason = Succeeded, reason
	if reason != "" {
		d.Status = Failed
	}
	d.FinishedAt, d.NextAttemptAt, d.CheckAt, d.Claimed = now, time.Time{}, time.Time{}, false
}

// Slot is one of an endpoint's concurrent requests, held by one schedule of one delivery.
// It expires, so that a worker that dies gives it back.
type Slot struct {
	EndpointID, DeliveryID string
	QueuedAt               time.Time
	// Sending is set from just before the request leaves until its outcome is recorded.
	Sending   bool
	ExpiresAt time.Time
}

// DeliveryWorkflowID names the workflow of a delivery.
func DeliveryWorkflowID(deliveryID string) string { return "delivery-" + deliveryID }

// HealthWorkflowID names the health workflow of an endpoint.
func HealthWorkflowID(endpointID string) string { return "endpoint-health-" + endpointID }
