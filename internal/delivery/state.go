package delivery

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// state is all that a transition goes by beside the delivery itself. Its methods do no I/O:
// they change the endpoint and the delivery in memory, and note what else must be stored.
type state struct {
	endpoint *domain.Endpoint
	policy   domain.Policy
	health   domain.HealthRule
	// concurrency is the endpoint's own, or less while the process is crowded or the receiver has just come back.
	concurrency int
	now         time.Time
	effects
}

// effects are stored in the transaction of the transitions that caused them, so that none is lost or made twice.
type effects struct {
	attempts []domain.Attempt
	outcomes []store.LoggedOutcome
	notices  []notice
	// signals names the deliveries whose workflows must look at the store.
	signals []string
	// ended holds the deliveries that have just succeeded or failed.
	ended []domain.Delivery
	// handovers are direct attempts that failed, and now need a workflow.
	handovers []Grant
	// joinedQueue and freedSlot say that there may be something new to grant.
	joinedQueue, freedSlot bool
}

// StepKind says what a Delivery workflow does next.
type StepKind int

// The steps of a Delivery workflow.
const (
	// StepDone ends the workflow: the delivery succeeded, or failed for Reason.
	StepDone StepKind = iota + 1
	// StepRetry tries again after Delay.
	StepRetry
	// StepPark waits for the dispatcher's signal.
	StepPark
	// StepResize tries again with room for a longer Timeout.
	StepResize
	// StepSuperseded ends a run that a redelivery replaced.
	StepSuperseded
	// StepDiscarded ends a run whose endpoint was deleted.
	StepDiscarded
)

// Step is the store's answer to a run.
type Step struct {
	Kind    StepKind
	Reason  domain.FailureReason
	Delay   time.Duration
	Timeout time.Duration
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
