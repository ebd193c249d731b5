// Package workflows holds Hookline's Temporal workflows. They decide and wait, and do no I/O.
//
// Their names, inputs and sequence of commands are part of what a release stores: guard
// any change with workflow.GetVersion, so that the histories in testdata still replay.
package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/activities"
)

// WakeSignal tells a Delivery or EndpointHealth workflow to look at the store now. It carries nothing.
const WakeSignal = "wake"

// act only names activities; the worker supplies the real receiver.
var act *activities.Activities

// ourFaults retries without limit, because an outage of ours must fail no delivery.
var ourFaults = &temporal.RetryPolicy{InitialInterval: time.Second, BackoffCoefficient: 2, MaximumInterval: 15 * time.Second}

// withLocalTimeout gives each local activity one try. Its retries would wait inside the worker, add to the history and end
// at the first timeout. The policy is made anew each time, because the SDK writes its defaults into it.
func withLocalTimeout(ctx workflow.Context, timeout time.Duration) workflow.Context {
	return workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{StartToCloseTimeout: timeout, RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1}})
}

// storeTimeout is for activities that touch only the store.
const storeTimeout = time.Minute

func withStoreOptions(ctx workflow.Context) workflow.Context {
	ctx = withLocalTimeout(ctx, storeTimeout)
	return workflow.WithActivityOptions(ctx, workflow.ActivityOptions{StartToCloseTimeout: storeTimeout, RetryPolicy: ourFaults})
}

// inStore runs a short activity in the worker. While the store is down it goes on as an ordinary activity, for as long as that takes.
func inStore(ctx workflow.Context, result, activity any, args ...any) error {
	err := workflow.ExecuteLocalActivity(ctx, activity, args...).Get(ctx, result)
	if failure := cause(err); err == nil || ctx.Err() != nil || failure != nil && failure.NonRetryable() ||
		workflow.GetVersion(ctx, "outlast-the-store", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return err
	}
	return workflow.ExecuteActivity(ctx, activity, args...).Get(ctx, result)
}

// await blocks until the future, if any, is ready, a wake comes or the workflow is cancelled.
// It reports whether the future is what ended the wait.
func await(ctx workflow.Context, future workflow.Future) (ready bool) {
	selector := workflow.NewSelector(ctx)
	if future != nil {
		selector.AddFuture(future, func(workflow.Future) { ready = true })
	}
	selector.AddReceive(workflow.GetSignalChannel(ctx, WakeSignal), func(workflow.ReceiveChannel, bool) {})
	selector.AddReceive(ctx.Done(), func(workflow.ReceiveChannel, bool) {})
	selector.Select(ctx)
	return ready
}

// drain forgets the wakes so far, since the look at the store that follows answers them all. It reports whether there were any.
func drain(ctx workflow.Context) (woken bool) {
	for workflow.GetSignalChannel(ctx, WakeSignal).ReceiveAsync(nil) {
		woken = true
	}
	return woken
}

// cause strips Temporal's wrapping from an activity's error, so that the UI shows the reason first.
func cause(err error) *temporal.ApplicationError {
	appErr, _ := errors.AsType[*temporal.ApplicationError](err)
	return appErr
}

// sleep reports whether d passed with no wake. The label names the timer in the Temporal UI.
func sleep(ctx workflow.Context, d time.Duration, label string) bool {
	ctx, cancel := workflow.WithCancel(ctx)
	defer cancel()
	return await(ctx, workflow.NewTimerWithOptions(ctx, max(d, 0), workflow.TimerOptions{Summary: label})) && ctx.Err() == nil
}
