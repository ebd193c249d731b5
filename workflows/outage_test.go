package workflows_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/activities"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/workflows"
)

// dispatch plays the worker as a workflow, so that the deliveries and the health workflow run on one clock. It ends when none is pending.
func (w *world) dispatch(ctx workflow.Context, _ struct{}) error {
	q, healthID := w.store.Read(w.t.Context()), domain.HealthWorkflowID(w.endpointID)
	start := func(id string, fn, input any) {
		workflow.ExecuteChildWorkflow(workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{WorkflowID: id}), fn, input)
	}
	start(healthID, workflows.EndpointHealth, w.endpointID)
	for began := workflow.Now(ctx); ; {
		if pending, err := q.CountDeliveries(w.endpointID, domain.Pending, domain.Period{}); pending == 0 {
			return err
		}
		require.Less(w.t, workflow.Now(ctx).Sub(began), 5*day, "the endpoint is never disabled")
		late, err := q.EndpointsToJudge(workflow.Now(ctx))
		require.NoError(w.t, err)
		if len(late) > 0 {
			workflow.SignalExternalWorkflow(ctx, healthID, "", workflows.WakeSignal, nil)
		}
		grants, err := w.svc.Core().Grant(w.t.Context(), w.endpointID, delivery.Room{Workflows: 4})
		require.NoError(w.t, err)
		for _, g := range grants.Workflows {
			if id := domain.DeliveryWorkflowID(g.Run.DeliveryID); g.Parked {
				workflow.SignalExternalWorkflow(ctx, id, "", workflows.WakeSignal, nil)
			} else {
				start(id, workflows.Delivery, g.Run)
			}
		}
		if err := workflow.Sleep(ctx, min(max(workflow.Now(ctx).Sub(began)/4, second), 20*minute)); err != nil {
			return err
		}
	}
}

func TestAHeldEndpointThatNeverReturnsIsDisabled(t *testing.T) {
	t.Parallel()
	const events = 200
	w := newWorld(t, "standard", testkit.Status(503))
	for range events {
		w.publish()
	}
	x, began, steps := w.prepare(), w.now(), map[string]int{}
	x.RegisterWorkflow(workflows.Delivery)
	x.RegisterWorkflow(workflows.EndpointHealth)
	// steps counts the activities of each workflow's present run, and longest is the most that any run came to.
	longest, all := map[string]int{}, map[string]int{}
	x.SetOnChildWorkflowStartedListener(func(info *workflow.Info, _ workflow.Context, _ converter.EncodedValues) {
		steps[info.WorkflowExecution.ID] = 0
	})
	count := func(info *activity.Info) {
		id, kind := info.WorkflowExecution.ID, info.WorkflowType.Name
		steps[id]++
		longest[kind], all[kind] = max(longest[kind], steps[id]), all[kind]+1
	}
	x.SetOnLocalActivityStartedListener(func(info *activity.Info, _ context.Context, _ []any) { count(info) })
	x.SetOnActivityStartedListener(func(info *activity.Info, _ context.Context, _ converter.EncodedValues) { count(info) })
	require.NoError(t, x.run(w.dispatch, struct{}{}))

	e := w.endpoint()
	require.Equal(t, domain.Disabled, e.Status)
	require.False(t, e.Held())
	require.WithinRange(t, e.DisabledAt, began.Add(75*hour), began.Add(90*hour))
	from, to := domain.Period{}.IDs()
	failed, err := w.store.Read(t.Context()).DeliveriesAfter(w.endpointID, domain.Failed, from, to, 2*events)
	require.NoError(t, err)
	require.Len(t, failed, events)
	reasons := map[domain.FailureReason]int{}
	for _, d := range failed {
		reasons[d.FailureReason]++
	}
	require.GreaterOrEqual(t, reasons[domain.Exhausted], 10)
	require.Equal(t, events, reasons[domain.Exhausted]+reasons[domain.EndpointDisabled])
	require.Greater(t, all["Delivery"], 10*domain.HoldAfter)
	require.Less(t, longest["Delivery"], 30)
	// The total varies with the retries' jitter. It need only be too much for one run.
	const mostInOneRun = 200
	require.Greater(t, all["EndpointHealth"], mostInOneRun)
	require.LessOrEqual(t, longest["EndpointHealth"], mostInOneRun)
}

func TestALongHistoryContinuesAsNew(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "opentrain", testkit.Status(500, 200))
	run, x := w.queue(), w.prepare()
	x.at(second, func() {
		x.SetCurrentHistoryLength(501)
		x.wake()
	})
	var next *workflow.ContinueAsNewError
	require.ErrorAs(t, x.run(workflows.Delivery, run), &next)
	require.NoError(t, converter.GetDefaultDataConverter().FromPayloads(next.Input, &run))

	x = w.prepare()
	require.Equal(t, []time.Duration{minute}, gaps(x.deliver(run)))
	var report activities.Report
	require.NoError(t, x.GetWorkflowResult(&report))
	require.Equal(t, []string{"STATUS 500", "OK 200"}, []string{report.Attempts[0].Outcome, report.Attempts[1].Outcome})
}
