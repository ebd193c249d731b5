package domain

import "time"

// Run identifies the workflow run that acts for a delivery. It is the input of
// the Delivery workflow and its activities, so it holds IDs and durations only.
type Run struct {
	DeliveryID string `json:"deliveryId"`
	EndpointID string `json:"endpointId"`
	Generation int    `json:"generation"`
	// Timeout is the longest attempt that the activity's options leave room for.
	Timeout time.Duration `json:"timeout"`
	// ResetRun is the Temporal run's ID if an operator's reset made it.
	ResetRun string `json:"-"`
}

// Owns reports whether the run is the one that may act for the delivery.
func (r Run) Owns(d Delivery) bool {
	if r.ResetRun != "" {
		return r.ResetRun == d.ResetRun && d.ResetGeneration == d.Generation
	}
	return r.Generation == d.Generation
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
	Reason  FailureReason
	Delay   time.Duration
	Timeout time.Duration
}
