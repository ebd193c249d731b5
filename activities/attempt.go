package activities

import (
	"context"
	"errors"
	"fmt"
	"strings"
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

// Attempt loads the delivery and its endpoint afresh, signs, sends and records. It returns nil
// once the delivery has succeeded; a retryable error carries the schedule's next delay.
func (a *Activities) Attempt(ctx context.Context, in Input) error {
	step, last, err := a.sender.Attempt(ctx, in.run(ctx), activity.GetWorkerStopChannel(ctx))
	switch {
	case errors.Is(err, delivery.ErrNotSent):
		return temporal.NewApplicationErrorWithOptions("The request could not leave Hookline; its log has the cause. No attempt was used up.",
			string(domain.Unavailable), temporal.ApplicationErrorOptions{NextRetryDelay: ourFaultDelay})
	case err != nil:
		return a.safe(err, "deliveryId", in.DeliveryID)
	}
	return stepError(step, last)
}

// stepError puts a step in Temporal's terms. attempt is the delivery's latest, or zero.
func stepError(step delivery.Step, attempt domain.Attempt) error {
	final := func(kind, message string, details ...any) error {
		return temporal.NewNonRetryableApplicationError(message, kind, nil, details...)
	}
	failure := ""
	if attempt.ErrorKind != "" {
		failure = "The attempt failed: " + string(attempt.ErrorKind)
		if attempt.StatusCode != 0 {
			failure += fmt.Sprint(" ", attempt.StatusCode)
		}
	}
	switch {
	case step.Kind == delivery.StepPark:
		return final(Parked, "Waiting for the endpoint: for a free slot, its turn, or to be enabled.")
	case step.Kind == delivery.StepResize:
		return final(Resize, "The endpoint's timeout has grown.", step.Timeout)
	case step.Kind == delivery.StepSuperseded:
		return final("SUPERSEDED", "A later run has taken the delivery over.")
	case step.Kind == delivery.StepDiscarded:
		return final("DISCARDED", "The delivery is gone: its endpoint was deleted, or retention removed it.")
	case step.Kind == delivery.StepRetry && failure == "":
		return temporal.NewApplicationErrorWithOptions("The next attempt is not due yet.", "NOT_DUE", temporal.ApplicationErrorOptions{NextRetryDelay: step.Delay})
	case step.Kind == delivery.StepRetry:
		return temporal.NewApplicationErrorWithOptions(failure, string(attempt.ErrorKind), temporal.ApplicationErrorOptions{NextRetryDelay: step.Delay})
	case step.Reason == "":
		return nil
	case failure == "":
		return final(string(step.Reason), fmt.Sprintf("%s: %s", step.Reason, step.Reason.Explain()))
	}
	return final(string(step.Reason), fmt.Sprintf("%s: %s %s", step.Reason, step.Reason.Explain(), strings.Replace(failure, "The attempt", "The last attempt", 1)))
}

// Terminate ends a delivery whose workflow was cancelled.
func (a *Activities) Terminate(ctx context.Context, in Input) error {
	return a.safe(a.core.Terminate(ctx, in.run(ctx)), "deliveryId", in.DeliveryID)
}
