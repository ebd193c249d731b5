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
	for endpoint, ok := w.health.Take(ctx); ok; endpoint, ok = w.health.Take(ctx) {
		_, err := w.aside.health.Try(endpoint.ID, func() error { return w.nudge(ctx, endpoint.ID) })
		if err != nil && ctx.Err() == nil {
			w.cfg.Log.Warn("cannot signal a health workflow; the next poll finds what it has yet to judge", "endpointId", endpoint.ID, "error", err)
		}
		w.health.Done(endpoint)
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
		Priority:              temporal.Priority{FairnessKey: fairnessKey(e.TenantID)},
		TypedSearchAttributes: temporal.NewSearchAttributes(tenantKey.ValueSet(e.TenantID), endpointKey.ValueSet(endpointID)),
	}, "EndpointHealth", endpointID)
	return fromTemporal(err)
}

func (w *worker) wakeIfRunning(ctx context.Context, workflowID string) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if err := w.cfg.Temporal.SignalWorkflow(ctx, workflowID, "", workflows.WakeSignal, nil); !isNotFound(err) {
		return fromTemporal(err)
	}
	return nil
}

// sendSignals wakes the workflows of deliveries that are late, or that have ended without them and should close now.
func (w *worker) sendSignals(ctx context.Context) (more bool, err error) {
	limit := signalsPerRead + w.aside.signals.Len()
	signals, err := w.cfg.Store.Read(ctx).Signals(limit)
	if err != nil {
		return false, err
	}
	for _, s := range signals {
		if _, err := w.aside.signals.Try(s.DeliveryID, func() error { return w.sendSignal(ctx, s) }); err != nil {
			return false, err
		}
	}
	// A signal that was asked for again meanwhile has brought its own wake.
	return len(signals) == limit, nil
}

func (w *worker) sendSignal(ctx context.Context, s store.Signal) error {
	if err := w.wakeIfRunning(ctx, domain.DeliveryWorkflowID(s.DeliveryID)); err != nil {
		return err
	}
	return w.cfg.Store.Write(ctx, "signals", func(tx *store.Tx) error { return tx.DeleteSignal(s) })
}
