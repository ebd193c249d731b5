package testkit

import (
	"context"
	"log/slog"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	commonpb "go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
)

// Temporal connects to a Temporal server's default namespace.
func Temporal(t testing.TB, address string) client.Client {
	t.Helper()
	c, err := client.Dial(client.Options{HostPort: address, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return c
}

// AwaitWorkflow waits until a workflow exists. After a direct attempt, that is a moment after the attempt is logged.
func AwaitWorkflow(t testing.TB, temporal client.Client, workflowID string) {
	t.Helper()
	Eventually(t, workflowID+" has started", func() bool {
		_, err := temporal.DescribeWorkflowExecution(t.Context(), workflowID, "")
		return err == nil
	})
}

// AwaitFirstTask returns the ID of the event that completes a workflow's first task. A workflow that ends sooner cannot be reset.
func AwaitFirstTask(t testing.TB, temporal client.Client, workflowID string) int64 {
	t.Helper()
	AwaitWorkflow(t, temporal, workflowID)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	history := temporal.GetWorkflowHistory(ctx, workflowID, "", true, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for {
		require.True(t, history.HasNext(), "the workflow has completed no task")
		event, err := history.Next()
		require.NoError(t, err)
		if event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED {
			return event.GetEventId()
		}
	}
}

// Reset resets a workflow to its first task, as an operator would.
func Reset(t testing.TB, temporal client.Client, workflowID string) {
	t.Helper()
	firstTask := AwaitFirstTask(t, temporal, workflowID)
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	_, err := temporal.ResetWorkflowExecution(ctx, &workflowservice.ResetWorkflowExecutionRequest{
		Namespace: "default", WorkflowExecution: &commonpb.WorkflowExecution{WorkflowId: workflowID},
		WorkflowTaskFinishEventId: firstTask, Reason: "redeliver", RequestId: uuid.NewString(),
	})
	require.NoError(t, err)
}
