package activities

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
)

// Types of the errors by which Attempt steers its workflow. Any other
// type that is not retryable is the reason why the delivery failed.
const (
	// Parked means that the workflow must wait for a signal.
	Parked = "PARKED"
	// Resize carries a longer timeout for the activity's options.
	Resize = "RESIZE"
)

// ourFaultDelay is the wait when a request could not leave. The slot that the delivery keeps outlasts it.
const ourFaultDelay = 3 * time.Second

// signalTimeout leaves the activity time to return.
const signalTimeout = 2 * time.Second

// Input says which run of which delivery an activity acts for.
type Input struct {
	domain.Run
	// FirstRunID is the Temporal run that the history began with. Only a reset makes the present run differ from it.
	FirstRunID string `json:"firstRunId"`
}

func (in Input) run(ctx context.Context) domain.Run {
	if id := activity.GetInfo(ctx).WorkflowExecution.RunID; in.FirstRunID != "" && id != in.FirstRunID {
		in.ResetRun = id
	}
	return in.Run
}

// Attempt loads the delivery and its endpoint afresh, signs, sends and records. It returns no
// error once the delivery has succeeded; a retryable error carries the schedule's next delay.
func (a *Activities) Attempt(ctx context.Context, in Input) (Report, error) {
	progress, err := a.cfg.Sender.Attempt(ctx, in.run(ctx), activity.GetWorkerStopChannel(ctx))
	switch {
	case errors.Is(err, delivery.ErrProxyDown):
		return Report{}, notSent("The request could not pass Hookline's proxy")
	case errors.Is(err, delivery.ErrNotSent):
		return Report{}, notSent("The request could not leave Hookline")
	case err != nil:
		return Report{}, a.safe(err, "deliveryId", in.DeliveryID)
	}
	report := reportOf(progress, in)
	if info := activity.GetInfo(ctx); progress.Attempted && len(report.Attempts) > 0 && !info.IsLocalActivity {
		ctx, cancel := context.WithTimeout(ctx, signalTimeout)
		defer cancel()
		// The activity's own result has all that a lost signal had.
		_ = a.cfg.Temporal.SignalWorkflow(ctx, info.WorkflowExecution.ID, info.WorkflowExecution.RunID, signalFor(report), report)
	}
	return report, stepError(progress, report)
}

func notSent(what string) error {
	return temporal.NewApplicationErrorWithOptions(what+"; Hookline's log has the cause. No attempt was used up.",
		string(domain.Unavailable), temporal.ApplicationErrorOptions{NextRetryDelay: ourFaultDelay})
}

// stepError puts a step in Temporal's terms.
func stepError(step delivery.Progress, report Report) error {
	final := func(kind, message string) error {
		return temporal.NewNonRetryableApplicationError(message, kind, nil, report)
	}
	again := func(kind, message string) error {
		return temporal.NewApplicationErrorWithOptions(message, kind, temporal.ApplicationErrorOptions{NextRetryDelay: step.Delay, Details: []any{report}})
	}
	var last domain.Attempt
	if n := len(step.Attempts); n > 0 {
		last = step.Attempts[n-1]
	}
	switch {
	case step.Kind == delivery.StepPark:
		return final(Parked, "Waiting for the endpoint: for a free slot, its turn, the end of a pause or a Retry-After, or to be enabled.")
	case step.Kind == delivery.StepResize:
		return temporal.NewNonRetryableApplicationError("The endpoint's timeout has grown.", Resize, nil, step.Timeout)
	case step.Kind == delivery.StepSuperseded:
		return final("SUPERSEDED", "A later run has taken the delivery over.")
	case step.Kind == delivery.StepDiscarded:
		return final("DISCARDED", "The delivery is gone: its endpoint was deleted, or retention removed it.")
	case step.Kind == delivery.StepRetry && last.ErrorKind == "":
		return again("NOT_DUE", "The next attempt is not due yet.")
	case step.Kind == delivery.StepRetry:
		return again(string(last.ErrorKind), fmt.Sprintf("Attempt %d failed: %s", last.Number, outcomeOf(last)))
	case step.Reason == "":
		return nil
	case last.ErrorKind == "":
		return final(string(step.Reason), fmt.Sprintf("%s: %s", step.Reason, step.Reason.Explain()))
	}
	return final(string(step.Reason), fmt.Sprintf("%s: %s The last attempt failed: %s", step.Reason, step.Reason.Explain(), outcomeOf(last)))
}

// Terminate ends a delivery whose workflow was cancelled.
func (a *Activities) Terminate(ctx context.Context, in Input) error {
	return a.safe(a.core.Terminate(ctx, in.run(ctx)), "deliveryId", in.DeliveryID)
}
