package workflows_test

import (
	"log/slog"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/workflows"
)

func releasedHistories(t *testing.T, pattern string) []string {
	files, err := filepath.Glob(filepath.Join("testdata", "*", pattern))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	return files
}

func TestReleasedHistoriesReplay(t *testing.T) {
	replayer := worker.NewWorkflowReplayer()
	replayer.RegisterWorkflow(workflows.Delivery)
	replayer.RegisterWorkflow(workflows.EndpointHealth)
	replayer.RegisterWorkflow(workflows.Mail)
	replayer.RegisterWorkflow(workflows.Redeliver)
	replayer.RegisterWorkflow(workflows.Retention)
	for _, file := range releasedHistories(t, "*.json") {
		require.NoError(t, replayer.ReplayWorkflowHistoryFromJSONFile(slog.New(slog.DiscardHandler), file), file)
	}
}

func TestReplayNoticesAChangedWorkflow(t *testing.T) {
	replayer := worker.NewWorkflowReplayer()
	replayer.RegisterWorkflowWithOptions(func(ctx workflow.Context, run domain.Run) error {
		if err := workflow.Sleep(ctx, time.Second); err != nil {
			return err
		}
		_, err := workflows.Delivery(ctx, run)
		return err
	}, workflow.RegisterOptions{Name: "Delivery"})
	for _, file := range releasedHistories(t, "delivery-running-*.json") {
		require.Error(t, replayer.ReplayWorkflowHistoryFromJSONFile(slog.New(slog.DiscardHandler), file), file)
	}
}
