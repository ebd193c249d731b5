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

// Progress is a status that also tells whether a pending delivery has had an attempt.
type Progress string

// The kinds of progress.
const (
	Untried   Progress = "UNTRIED"
	Retrying  Progress = "RETRYING"
	Delivered          = Progress(Succeeded)
	GivenUp            = Progress(Failed)
)

// Statuses lists those that a delivery with the progress can have. Empty stands for any.
func (p Progress) Statuses() []DeliveryStatus {
	switch p {
	case "":
		return []DeliveryStatus{Pending, Succeeded, Failed}
	case Untried, Retrying:
		return []DeliveryStatus{Pending}
	default:
		return []DeliveryStatus{DeliveryStatus(p)}
	}
}

// Progress returns the delivery's.
func (d Delivery) Progress() Progress {
	switch {
	case d.Status != Pending:
		return Progress(d.Status)
	case d.AttemptCount == 0:
		return Untried
	}
	return Retrying
}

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
	Erased           FailureReason = "ERASED"
	TransformFailed  FailureReason = "TRANSFORM_FAILED"
)

// Explain puts the reason in a sentence.
func (r FailureReason) Explain() string {
	return map[FailureReason]string{
		Exhausted:        "Every attempt of the schedule failed.",
		BlockedAddress:   "The URL leads to an address that we may not connect to.",
		EndpointDisabled: "The endpoint was disabled.",
		Gone:             "The receiver answered 410 Gone.",
		Expired:          "The delivery expired before it succeeded.",
		Terminated:       "An operator terminated or cancelled its workflow.",
		Interrupted:      "The sender stopped in mid-attempt, and this format never sends a request twice.",
		TransformFailed:  "The endpoint's transformation failed on this event.",
		Erased:           "The event's content was erased.",
	}[r]
}

// Stage says where a pending delivery waits. The values are stored.
type Stage int

// The stages of a pending delivery. Package delivery has the table of how one leads to another.
const (
	Queued     Stage = 0
	Started    Stage = 1
	Parked     Stage = 2
	Direct     Stage = 3
	CatchingUp Stage = 4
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
	// ContentErased is set, whatever the status, once its event has been erased. It is then never sent again.
	ContentErased bool
	// TransformedAt is the QueuedAt of the latest schedule for which a transformation has run, or zero.
	TransformedAt time.Time
	// Size is the bytes of its event or, if that is larger, of what a transformation made of it. Release 0.2.0 leaves it zero.
	Size int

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
	// MaybeSent marks an at-most-once attempt that has begun and is not recorded.
	MaybeSent bool
	// MissedAt is when its latest attempt failed, for as long as the end of an outage would earn it an extra one.
	MissedAt time.Time
	// Extra says that it has earned that attempt, which is outside its schedule.
	Extra bool
	// Extras counts those that it has had in its present backoff.
	Extras int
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

// IsTransformed reports whether a transformation has run for the present schedule.
func (d Delivery) IsTransformed() bool {
	return !d.TransformedAt.IsZero() && d.TransformedAt.Equal(d.QueuedAt)
}

// AwaitsTransform reports whether the endpoint's transformation has yet to make the body. A retry keeps its first attempt's.
func (d Delivery) AwaitsTransform(e Endpoint) bool {
	return !e.Controls.Transform.IsZero() && d.Tries == 0 && !d.IsTransformed()
}

// IsAwaited reports whether someone is waiting to see the next attempt: it is a test, or was redelivered by itself.
func (d Delivery) IsAwaited() bool { return d.Position == 0 && d.Tries == 0 }

// HasExpired reports whether the delivery's time has run out.
func (d Delivery) HasExpired(now time.Time) bool {
	return !d.ExpiresAt.IsZero() && !now.Before(d.ExpiresAt)
}

// MayHaveWorkflow is false for a delivery that has never left the queue, or has left it only for a direct attempt that did not fail.
func (d Delivery) MayHaveWorkflow() bool {
	return d.HasWorkflow() || d.Generation > 1
}

// HasWorkflow reports whether a workflow was started for the delivery's present generation.
func (d Delivery) HasWorkflow() bool {
	return d.Stage == Started || d.Stage == Parked || d.Stage == CatchingUp
}

// WaitsForSlot reports whether the delivery is in its endpoint's queue.
func (d Delivery) WaitsForSlot() bool {
	return d.Status == Pending && (d.Stage == Queued || d.Stage == Parked || d.Stage == CatchingUp)
}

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

// Tally counts deliveries by their status.
type Tally struct{ Pending, Succeeded, Failed int }

// Slot is one of an endpoint's concurrent requests, held by one schedule of one delivery.
// It expires, so that a worker that dies gives it back.
type Slot struct {
	DeliveryID string
	QueuedAt   time.Time
	// Sending is set from just before the request leaves until its outcome is recorded.
	Sending   bool
	ExpiresAt time.Time
}

// DeliveryWorkflowID names the workflow of a delivery.
func DeliveryWorkflowID(deliveryID string) string { return "delivery-" + deliveryID }

// HealthWorkflowID names the health workflow of an endpoint.
func HealthWorkflowID(endpointID string) string { return "endpoint-health-" + endpointID }
