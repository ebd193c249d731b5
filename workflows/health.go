package workflows

import (
	"cmp"

	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// roundsPerRun bounds the history: a round adds about eight events.
	roundsPerRun = 100
	// restAfter is how long the workflow of a healthy endpoint stays open. The next failure starts it again.
	restAfter = domain.Day
)

// EndpointHealth counts an endpoint's consecutive failed deliveries, disables it at its profile's threshold and ends its
// cooldown. In an outage it sends the notice, times the probes and starts the catching up. It goes by the store, which is
// written in the transaction that records each attempt; signals only say that there is news, so they may be lost or repeated.
func EndpointHealth(ctx workflow.Context, endpointID string) error {
	ctx = withStoreOptions(ctx)
	var state domain.HealthState
	if err := workflow.SetQueryHandler(ctx, "status", func() (domain.HealthState, error) { return state, nil }); err != nil {
		return err
	}
	for range roundsPerRun {
		drain(ctx)
		var log domain.HealthLog
		err := inStore(ctx, &log, act.ReadHealthLog, endpointID)
		if err != nil || log.Deleted {
			return err
		}
		// A log in an earlier release's history has no outage and so no duty, which keeps its replay the same.
		verdict, duty := log.Judge(endpointID), log.NextDuty()
		state = verdict.State
		switch {
		case len(log.Outcomes) > 0:
			err = inStore(ctx, nil, act.ApplyVerdict, verdict)
			// A steady flow of outcomes must not put the duty off.
			if err == nil && duty.Kind != "" && !duty.At.After(workflow.Now(ctx)) {
				err = inStore(ctx, nil, act.Perform, endpointID, duty)
			}
		case !state.DisabledUntil.IsZero():
			if sleep(ctx, state.DisabledUntil.Sub(workflow.Now(ctx)), "Cooldown") {
				err = inStore(ctx, nil, act.EndCooldown, endpointID, state.DisabledUntil)
			}
		case duty.Kind != "":
			if sleep(ctx, duty.At.Sub(workflow.Now(ctx)), "Until "+string(duty.Kind)) {
				err = inStore(ctx, nil, act.Perform, endpointID, duty)
			}
		case state.Status == domain.Active && state.ConsecutiveFailures == 0 && !log.Outage.InOutage():
			if sleep(ctx, restAfter, "Healthy") && !drain(ctx) {
				return nil
			}
		default:
			// The signal of a deletion can be lost, and nothing else would end the workflow.
			sleep(ctx, restAfter, "Waiting for news")
		}
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if workflow.GetInfo(ctx).GetContinueAsNewSuggested() {
			break
		}
	}
	drain(ctx)
	return workflow.NewContinueAsNewError(ctx, EndpointHealth, endpointID)
}
