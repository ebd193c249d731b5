package worker

import (
	"context"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/workflows"
)

const signalsPerRead = 100

// nudgeHealth tells health workflows of new outcomes, and starts those that are not running.
func (w *worker) nudgeHealth(ctx context.Context) {
	for id := w.health.take(ctx); id != ""; id = w.health.take(ctx) {
		if err := w.nudge(ctx, id); err != nil && ctx.Err() == nil {
			w.cfg.Log.Warn("cannot signal a health workflow; the next poll finds what it has yet to judge", "endpointId", id, "error", err)
		}
		w.health.done(id)
	}
}

func (w *worker) nudge(ctx context.Context, endpointID string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	id := domain.HealthWorkflowID(endpointID)
	e, err := w.cfg.Store.Read(ctx).Endpoint(endpointID)
	if domain.Is(err, domain.NotFound) {
		return w.wakeIfRunning(ctx, id)
	} else if err != nil {
		return err
	}
	_, err = w.cfg.Temporal.SignalWithStartWorkflow(ctx, id, workflows.WakeSignal, nil, client.StartWorkflowOptions{
		TaskQueue:             taskQueue,
		TypedSearchAttributes: temporal.NewSearchAttributes(tenantKey.ValueSet(e.TenantID), endpointKey.ValueSet(endpointID)),
	}, "EndpointHealth", endpointID)
	return err
}

func (w *worker) wakeIfRunning(ctx context.Context, workflowID string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := w.cfg.Temporal.SignalWorkflow(ctx, workflowID, "", workflows.WakeSignal, nil); !isNotFound(err) {
		return err
	}
	return nil
}

// sendSignals wakes the workflows of deliveries that are late, or that have ended without them and should close now.
func (w *worker) sendSignals(ctx context.Context) (more bool, err error) {
	ids, err := w.cfg.Store.Read(ctx).Signals(signalsPerRead)
	for _, id := range ids {
		if err := w.wakeIfRunning(ctx, domain.DeliveryWorkflowID(id)); err != nil {
			return false, err
		}
		if err := w.cfg.Store.Write(ctx, "signals", func(tx *store.Tx) error { return tx.DeleteSignal(id) }); err != nil {
			return false, err
		}
	}
	return len(ids) == signalsPerRead, err
}
