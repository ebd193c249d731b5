package workflows

import (
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/internal/domain"
)

// RedeliverInput names one delivery, or an endpoint for all its failed deliveries.
type RedeliverInput struct {
	DeliveryID string `json:"deliveryId,omitempty"`
	EndpointID string `json:"endpointId,omitempty"`
	// Pending takes the endpoint's pending deliveries too.
	Pending bool `json:"pending,omitempty"`
}

// RedeliverResult says how many deliveries were queued afresh.
type RedeliverResult struct {
	Requeued int64 `json:"requeued"`
}

// Redeliver is the redeliver route for tctl and the temporal CLI.
func Redeliver(ctx workflow.Context, in RedeliverInput) (result RedeliverResult, err error) {
	if in.DeliveryID+in.EndpointID == "" {
		return result, temporal.NewNonRetryableApplicationError(
			`give the input {"deliveryId":"…"} or {"endpointId":"…"}`, string(domain.BadRequest), nil)
	}
	err = workflow.ExecuteActivity(withStoreOptions(ctx), act.Requeue, in.EndpointID, in.DeliveryID, in.Pending).Get(ctx, &result.Requeued)
	if failure := cause(err); failure != nil {
		return result, failure
	}
	return result, err
}
