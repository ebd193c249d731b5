package activities

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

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

const (
	storeRetry = 500 * time.Millisecond
	// ourFaultDelay is the wait when a request could not leave. The slot that the delivery keeps outlasts it.
	ourFaultDelay = 3 * time.Second
)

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
	ticket, step, err := a.svc.Begin(ctx, in.run(ctx))
	if err != nil {
		return a.safe(err, "deliveryId", in.DeliveryID)
	}
	if ticket == nil {
		return stepError(step, nil)
	}
	defer a.svc.Land(ticket)
	// From here on a cancellation must not cut the work short: a request that is not recorded is sent again.
	ctx, stopping := context.WithoutCancel(ctx), activity.GetWorkerStopChannel(ctx)
	log := a.log.With("deliveryId", in.DeliveryID, "endpointId", in.EndpointID)
	attempt, err := a.send(ctx, ticket)
	if err != nil {
		log.Error("a request could not leave; it uses up no attempt", "error", err)
		_ = insist(stopping, log, func() error { return a.svc.Abandon(ctx, ticket) })
		return temporal.NewApplicationErrorWithOptions("The request could not leave Hookline; its log has the cause. No attempt was used up.",
			string(domain.Unavailable), temporal.ApplicationErrorOptions{NextRetryDelay: ourFaultDelay})
	}
	err = insist(stopping, log, func() (err error) {
		step, err = a.svc.Record(ctx, ticket, attempt)
		return err
	})
	if err != nil {
		return a.safe(err, "deliveryId", in.DeliveryID)
	}
	if attempt.ErrorKind == "" {
		log.Debug("attempt succeeded", "status", attempt.StatusCode, "durationMs", attempt.Duration.Milliseconds())
	} else {
		log.Info("attempt failed", "errorKind", attempt.ErrorKind, "status", attempt.StatusCode, "durationMs", attempt.Duration.Milliseconds())
	}
	return stepError(step, &attempt)
}

// insist repeats a write for as long as the store is down and the process lives.
func insist(stopping <-chan struct{}, log *slog.Logger, write func() error) error {
	for tries := 0; ; tries++ {
		err := write()
		if !domain.Is(err, domain.Unavailable) {
			return err
		}
		if tries == 0 {
			log.Error("cannot record an attempt; holding it until the store is back", "error", err)
		}
		select {
		case <-stopping:
			return err
		case <-time.After(storeRetry):
		}
	}
}

// stepError puts a step in Temporal's terms. attempt is nil if none was made.
func stepError(step domain.Step, attempt *domain.Attempt) error {
	final := func(kind, message string, details ...any) error {
		return temporal.NewNonRetryableApplicationError(message, kind, nil, details...)
	}
	failure := ""
	if attempt != nil && attempt.ErrorKind != "" {
		failure = "The attempt failed: " + string(attempt.ErrorKind)
		if attempt.StatusCode != 0 {
			failure += fmt.Sprint(" ", attempt.StatusCode)
		}
	}
	switch {
	case step.Kind == domain.StepPark:
		return final(Parked, "Waiting for the endpoint: for a free slot, its turn, or to be enabled.")
	case step.Kind == domain.StepResize:
		return final(Resize, "The endpoint's timeout has grown.", step.Timeout)
	case step.Kind == domain.StepSuperseded:
		return final("SUPERSEDED", "A later run has taken the delivery over.")
	case step.Kind == domain.StepDiscarded:
		return final("DISCARDED", "The delivery is gone: its endpoint was deleted, or retention removed it.")
	case step.Kind == domain.StepRetry && failure == "":
		return temporal.NewApplicationErrorWithOptions("The next attempt is not due yet.", "NOT_DUE", temporal.ApplicationErrorOptions{NextRetryDelay: step.Delay})
	case step.Kind == domain.StepRetry:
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
	return a.safe(a.svc.Terminate(ctx, in.run(ctx)), "deliveryId", in.DeliveryID)
}
