package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/activities"
	"github.com/hookline/hookline/internal/domain"
)

// recordMargin is the activity's time beyond the receiver's, for loading, pacing and recording.
const recordMargin = 10 * time.Second

var errWoken = errors.New("woken")

// Delivery takes one event to one endpoint. It completes if the delivery succeeds, and else fails with the cause.
func Delivery(ctx workflow.Context, run domain.Run) error {
	in := activities.Input{Run: run, FirstRunID: workflow.GetInfo(ctx).OriginalRunID}
	for ctx.Err() == nil {
		drain(ctx)
		err := attemptNow(ctx, in)
		if failure := cause(err); err != nil && ctx.Err() == nil && (failure == nil || !failure.NonRetryable()) {
			err = retry(ctx, in, failure)
		}
		switch failure := cause(err); {
		case err == nil:
			return nil
		case failure == nil || !failure.NonRetryable():
			// Woken or cancelled.
		case failure.Type() == activities.Parked:
			await(ctx, nil)
		case failure.Type() == activities.Resize:
			if err := failure.Details(&in.Timeout); err != nil {
				return err
			}
		default:
			return failure
		}
	}
	cleanup, _ := workflow.NewDisconnectedContext(withStoreOptions(ctx))
	if err := workflow.ExecuteLocalActivity(cleanup, act.Terminate, in).Get(cleanup, nil); err != nil {
		return err
	}
	return ctx.Err()
}

// attemptNow runs in the worker that holds the workflow task, which spares most deliveries two trips to the server.
func attemptNow(ctx workflow.Context, in activities.Input) error {
	ctx = workflow.WithLocalActivityOptions(ctx, workflow.LocalActivityOptions{
		StartToCloseTimeout: in.Timeout + recordMargin,
		// A local retry would wait inside the worker, holding its task.
		RetryPolicy: &temporal.RetryPolicy{MaximumAttempts: 1},
	})
	return workflow.ExecuteLocalActivity(ctx, act.Attempt, in).Get(ctx, nil)
}

// retry waits out the first delay and leaves the rest of the schedule to an ordinary activity's
// retry policy: each failure names the next delay, and the last one is not retryable.
func retry(ctx workflow.Context, in activities.Input, first *temporal.ApplicationError) error {
	delay := ourFaults.InitialInterval
	if first != nil && first.NextRetryDelay() > 0 {
		delay = first.NextRetryDelay()
	}
	ctx, cancel := workflow.WithCancel(ctx)
	defer cancel()
	if !await(ctx, workflow.NewTimer(ctx, delay)) || ctx.Err() != nil {
		return errWoken
	}
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{StartToCloseTimeout: in.Timeout + recordMargin, RetryPolicy: ourFaults})
	attempts := workflow.ExecuteActivity(ctx, act.Attempt, in)
	if !await(ctx, attempts) {
		return errWoken
	}
	return attempts.Get(ctx, nil)
}
