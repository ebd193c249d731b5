package workflows

import (
	"cmp"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/activities"
	"github.com/hookline/hookline/internal/domain"
)

const (
	// recordMargin is the activity's time beyond the receiver's, for loading, pacing and recording.
	recordMargin = 10 * time.Second
	// longHistory is more events than the longest schedule makes. Only a delivery that is woken again and again gets there.
	longHistory = 500
)

// Delivery takes one event to one endpoint. It completes if the delivery succeeds, and else fails with the cause.
//
// The store counts the attempts and knows when the next is due, so trying again too early does no harm.
func Delivery(ctx workflow.Context, run domain.Run) (activities.Report, error) {
	d := &deliveryRun{in: activities.Input{Run: run, FirstRunID: workflow.GetInfo(ctx).OriginalRunID}}
	for ctx.Err() == nil {
		if hasLongHistory(ctx) {
			return d.report, d.continueAsNew(ctx)
		}
		result := d.try(ctx)
		if result.retryIn > 0 && d.backOff(ctx, result.retryIn) {
			result = d.retry(ctx)
		}
		if result.succeeded || result.giveUp != nil {
			return d.report, result.giveUp
		}
	}
	return d.report, d.cancel(ctx)
}

type deliveryRun struct {
	in     activities.Input
	report activities.Report
}

// result is what came of trying. The zero result means that the wait was cut short, and the delivery should try again.
type result struct {
	succeeded bool
	retryIn   time.Duration
	giveUp    error
}

// try makes an attempt in the worker that holds the workflow task, which spares most deliveries two trips to the server.
func (d *deliveryRun) try(ctx workflow.Context) result {
	drain(ctx)
	local := withLocalTimeout(ctx, d.in.Timeout+recordMargin)
	return d.resultOf(ctx, workflow.ExecuteLocalActivity(local, act.Attempt, d.in))
}

// backOff waits out the first delay. It reports false if a wake or a cancellation came first.
func (d *deliveryRun) backOff(ctx workflow.Context, delay time.Duration) bool {
	return sleep(ctx, delay, d.after("Backoff"))
}

// retry leaves the rest of the schedule to an ordinary activity's retry policy:
// each failure names the next delay, and the last one is not retryable.
func (d *deliveryRun) retry(ctx workflow.Context) result {
	ctx, cancel := workflow.WithCancel(ctx)
	defer cancel()
	ctx = workflow.WithActivityOptions(ctx, workflow.ActivityOptions{StartToCloseTimeout: d.in.Timeout + recordMargin, RetryPolicy: ourFaults, Summary: d.after("Retries")})
	workflow.Go(ctx, d.follow)
	attempts := workflow.ExecuteActivity(ctx, act.Attempt, d.in)
	if !await(ctx, attempts) {
		return result{}
	}
	return d.resultOf(ctx, attempts)
}

// resultOf reads what an Attempt activity returns. It sits out a wait for the endpoint, which is no attempt.
func (d *deliveryRun) resultOf(ctx workflow.Context, attempt workflow.Future) result {
	var report activities.Report
	err := attempt.Get(ctx, &report)
	failure := cause(err)
	if err == nil || failure != nil && failure.Type() != activities.Resize && failure.Details(&report) == nil {
		d.note(ctx, report)
	}
	switch {
	case err == nil:
		return result{succeeded: true}
	case failure == nil || !failure.NonRetryable():
		return result{retryIn: delayAfter(ctx, failure)}
	case failure.Type() == activities.Parked:
		await(ctx, nil)
		return result{}
	case failure.Type() == activities.Resize:
		return result{giveUp: failure.Details(&d.in.Timeout)}
	default:
		return result{giveUp: failure}
	}
}

// delayAfter is the delay that a failure names, or that for a fault of ours. A cancelled workflow has none.
func delayAfter(ctx workflow.Context, failure *temporal.ApplicationError) time.Duration {
	switch {
	case ctx.Err() != nil:
		return 0
	case failure == nil:
		return ourFaults.InitialInterval
	}
	return cmp.Or(failure.NextRetryDelay(), ourFaults.InitialInterval)
}

// cancel ends the delivery of a workflow that an operator has cancelled.
func (d *deliveryRun) cancel(ctx workflow.Context) error {
	cleanup, _ := workflow.NewDisconnectedContext(withStoreOptions(ctx))
	return cmp.Or(inStore(cleanup, nil, act.Terminate, d.in), ctx.Err())
}

func hasLongHistory(ctx workflow.Context) bool {
	return workflow.GetInfo(ctx).GetCurrentHistoryLength() > longHistory && workflow.GetVersion(ctx, "bounded-history", workflow.DefaultVersion, 1) == 1
}

// continueAsNew loses no wake: the next run looks at the store first.
func (d *deliveryRun) continueAsNew(ctx workflow.Context) error {
	run := d.in.Run
	run.Generation = cmp.Or(d.report.Generation, run.Generation)
	drain(ctx)
	return workflow.NewContinueAsNewError(ctx, Delivery, run)
}
