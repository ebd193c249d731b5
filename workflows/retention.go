package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/activities"
)

// turnsPerRun bounds the history of a long pass.
const turnsPerRun = 200

// Retention removes what is past its retention, and returns how many events that was. A Temporal schedule starts it.
func Retention(ctx workflow.Context, at activities.Pruning) (int64, error) {
	ctx = withStoreOptions(ctx)
	for range turnsPerRun {
		var next activities.Pruning
		if err := workflow.ExecuteActivity(ctx, act.Prune, at).Get(ctx, &next); err != nil || next.Done {
			return next.Removed, err
		}
		at = next
	}
	return 0, workflow.NewContinueAsNewError(ctx, Retention, at)
}
