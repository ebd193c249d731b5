package worker

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/workflows"
)

const (
	// startRetry is the pause between tries to reach Temporal, and the age at which a grant may have been replaced.
	startRetry = 500 * time.Millisecond
	// These are Temporal's default and its limit.
	usualTaskTimeout, longestTaskTimeout = 10 * time.Second, 2 * time.Minute
)

// taskTimeout is how long a delivery's workflow task may last, and so how long a crash goes unnoticed. While an attempt
// hangs, the SDK renews the task at 80% of that, outside any tenant's turn and for nearly the cost of a new workflow.
// A tenant with many requests in flight therefore gets tasks that outlast their attempts.
func taskTimeout(attempt time.Duration, inFlight int) time.Duration {
	if inFlight < delivery.FewInFlight {
		return usualTaskTimeout
	}
	return min(max(attempt*3/2, usualTaskTimeout), longestTaskTimeout)
}

// startWorkflows hands granted deliveries to Temporal, one at a time.
func (w *worker) startWorkflows(ctx context.Context) {
	for s, ok := w.dispatcher.starts.take(ctx); ok; s, ok = w.dispatcher.starts.take(ctx) {
		w.startUntilDone(ctx, s)
	}
}

// startUntilDone holds on to its grant while Temporal is down.
func (w *worker) startUntilDone(ctx context.Context, s start) {
	// A call that is under way at shutdown may have taken effect, so it is seen through.
	lasting := fair.For(context.WithoutCancel(ctx), s.tenantUID)
	for tries := 0; !w.isReplaced(lasting, s); tries++ {
		err := w.startOrWake(lasting, s.Grant)
		if err == nil {
			return
		}
		// Its slot lapses, and the sweep then starts it afresh.
		if !aside.CanPass(err) {
			w.aside.starts.Add(s.Run.DeliveryID, err)
			return
		}
		if tries == 0 {
			w.cfg.Log.Warn("cannot start a workflow; trying until Temporal answers", "deliveryId", s.Run.DeliveryID, "error", err)
		}
		if pause(ctx, startRetry, nil); ctx.Err() != nil {
			w.dispatcher.starts.add(s.tenantUID, []delivery.Grant{s.Grant})
			return
		}
	}
}

// isReplaced reports whether the sweep or a redelivery has overtaken a grant. Its late start would terminate its successor.
func (w *worker) isReplaced(ctx context.Context, s start) bool {
	if time.Since(s.since) < startRetry {
		return false
	}
	d, err := w.cfg.Store.Read(ctx).Delivery(s.Run.DeliveryID)
	return err == nil && !s.Run.Owns(d)
}

func (w *worker) startOrWake(ctx context.Context, grant delivery.Grant) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	id := domain.DeliveryWorkflowID(grant.Run.DeliveryID)
	if grant.Parked {
		err := w.cfg.Temporal.SignalWorkflow(ctx, id, "", workflows.WakeSignal, nil)
		if !isNotFound(err) {
			return fromTemporal(err)
		}
		// It was terminated, which ends the delivery, or lost, which calls for a new run.
		if err := w.inspect(ctx, grant.Run.DeliveryID); err != nil {
			return err
		}
		return w.cfg.Core.Revoke(ctx, grant.Run)
	}
	options := w.describedOptions(grant)
	options.ID, options.TaskQueue, options.EnableEagerStart, options.WorkflowExecutionErrorWhenAlreadyStarted = id, taskQueue, true, true
	options.WorkflowTaskTimeout = taskTimeout(grant.Run.Timeout, w.cfg.Core.InFlight(fair.TenantOf(ctx)))
	if grant.Run.Generation == 1 {
		// A redelivery can follow a direct attempt so closely that its run starts first, and that one must stay the latest.
		options.WorkflowIDReusePolicy = enums.WORKFLOW_ID_REUSE_POLICY_REJECT_DUPLICATE
	} else {
		// A redelivery replaces a run that is waiting out a backoff.
		options.WorkflowIDConflictPolicy = enums.WORKFLOW_ID_CONFLICT_POLICY_TERMINATE_EXISTING
	}
	_, err := w.cfg.Temporal.ExecuteWorkflow(ctx, options, "Delivery", grant.Run)
	if _, taken := errors.AsType[*serviceerror.WorkflowExecutionAlreadyStarted](err); taken {
		// Unless a redelivery has it, the ID is from before a restore, or from a call whose answer was lost.
		return w.cfg.Core.Revoke(ctx, grant.Run)
	}
	return fromTemporal(err)
}

// describedOptions has what lets an operator find a delivery in Temporal, and go from there to the dashboard.
func (w *worker) describedOptions(g delivery.Grant) client.StartWorkflowOptions {
	attributes := []temporal.SearchAttributeUpdate{tenantKey.ValueSet(g.TenantID), endpointKey.ValueSet(g.Run.EndpointID), eventTypeKey.ValueSet(g.EventType)}
	if w.hasEventKey.Load() {
		attributes = append(attributes, eventKey.ValueSet(g.Run.EventID))
	}
	// Both texts are Markdown. A type or an ID can hold no backtick, so in a code span it stays text.
	return client.StartWorkflowOptions{
		// Where the server has fairness on, tenants take turns in the task queue, which their retries go through.
		Priority:              temporal.Priority{FairnessKey: fairnessKey(g.TenantID)},
		TypedSearchAttributes: temporal.NewSearchAttributes(attributes...),
		StaticSummary:         fmt.Sprintf("`%s` for `%s`", g.EventType, g.TenantID),
		StaticDetails:         fmt.Sprintf("[Open the delivery in Hookline](%s)", w.cfg.DeliveryURL(g.TenantID, g.Run.DeliveryID)),
	}
}

// revokeWaiting returns the grants that are left at shutdown. If that fails, the sweep finds their deliveries.
func (w *worker) revokeWaiting(ctx context.Context) {
	var revoking sync.WaitGroup
	for s, ok := w.dispatcher.starts.poll(); ok; s, ok = w.dispatcher.starts.poll() {
		revoking.Go(func() { _ = w.cfg.Core.Revoke(ctx, s.Run) })
	}
	revoking.Wait()
}

// fairnessKey is a hash, because a tenant's ID may be longer than the 64 bytes that Temporal takes.
func fairnessKey(tenantID string) string { return seal.Hash(tenantID)[:16] }
