package worker

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/workflows"
)

var (
	tenantKey    = temporal.NewSearchAttributeKeyKeyword("TenantId")
	endpointKey  = temporal.NewSearchAttributeKeyKeyword("EndpointId")
	eventTypeKey = temporal.NewSearchAttributeKeyKeyword("EventType")
)

// dispatch takes endpoints in turn and hands one delivery of each to Temporal.
func (w *worker) dispatch(ctx context.Context) {
	for id := w.queues.take(ctx); id != ""; id = w.queues.take(ctx) {
		claim, retryAt, err := w.cfg.Service.Claim(ctx, id)
		w.queues.done(id, claim != nil)
		switch {
		case err != nil:
			// The poll reports a store that is down; logging here would repeat it for every endpoint.
			w.cfg.Log.Debug("cannot claim a delivery", "endpointId", id, "error", err)
			w.queues.addAt(id, time.Now().Add(time.Second))
		case claim != nil:
			w.launch(ctx, claim)
		case !retryAt.IsZero():
			w.queues.addAt(id, retryAt)
		}
	}
}

// launch holds on to its claim while Temporal is down, which keeps the rest of the backlog in the store.
func (w *worker) launch(ctx context.Context, claim *service.Claim) {
	// A call that is under way at shutdown may have taken effect, so it is seen through.
	lasting := context.WithoutCancel(ctx)
	for tries := 0; ; tries++ {
		err := w.handOver(lasting, claim)
		if err == nil {
			return
		}
		if tries == 0 {
			w.cfg.Log.Warn("cannot start a workflow; trying until Temporal answers", "deliveryId", claim.Run.DeliveryID, "error", err)
		}
		if pause(ctx, 500*time.Millisecond, nil); ctx.Err() != nil {
			// If this fails too, the sweep finds the delivery.
			_ = w.cfg.Service.Unclaim(lasting, claim.Run)
			return
		}
		// A late start of a claim that the sweep has replaced would terminate its successor.
		if d, err := w.cfg.Store.Read(ctx).Delivery(claim.Run.DeliveryID); err == nil && !claim.Run.Owns(d) {
			return
		}
	}
}

func (w *worker) handOver(ctx context.Context, claim *service.Claim) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	id := domain.DeliveryWorkflowID(claim.Run.DeliveryID)
	if claim.Parked {
		err := w.cfg.Temporal.SignalWorkflow(ctx, id, "", workflows.WakeSignal, nil)
		if !isNotFound(err) {
			return err
		}
		// It was terminated, which ends the delivery, or lost, which calls for a new run.
		if err := w.inspect(ctx, claim.Run.DeliveryID); err != nil {
			return err
		}
		return w.cfg.Service.Unclaim(ctx, claim.Run)
	}
	_, err := w.cfg.Temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID: id, TaskQueue: taskQueue, EnableEagerStart: true,
		// A redelivery replaces a run that is waiting out a backoff. With
		// the defaults the client would report success and start nothing.
		WorkflowIDConflictPolicy:                 enums.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING,
		WorkflowExecutionErrorWhenAlreadyStarted: true,
		TypedSearchAttributes: temporal.NewSearchAttributes(
			tenantKey.ValueSet(claim.TenantID), endpointKey.ValueSet(claim.Run.EndpointID), eventTypeKey.ValueSet(claim.EventType)),
	}, "Delivery", claim.Run)
	return err
}

func isNotFound(err error) bool {
	_, ok := errors.AsType[*serviceerror.NotFound](err)
	return ok
}

// findWork is the net under the wakes.
func (w *worker) findWork(ctx context.Context) (bool, error) {
	q := w.cfg.Store.Read(ctx)
	queued, queueErr := q.EndpointsWithQueue()
	for _, id := range queued {
		w.queues.add(id)
	}
	// A cooldown is its workflow's to end, unless that is late.
	unjudged, healthErr := q.EndpointsToJudge(time.Now().Add(-time.Second))
	for _, id := range unjudged {
		w.health.add(id)
	}
	return false, errors.Join(queueErr, healthErr)
}
