package domain

import "time"

// Run identifies the workflow run that acts for a delivery. It is the input of
// the Delivery workflow and its activities, so it holds IDs and durations only.
type Run struct {
	DeliveryID string `json:"deliveryId"`
	EndpointID string `json:"endpointId"`
	// EventID is for the operator who reads the input.
	EventID    string `json:"eventId,omitempty"`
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
