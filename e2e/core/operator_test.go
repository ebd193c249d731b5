package core

import (
	"context"
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/testkit"
)

// operator makes the calls that tctl, the temporal CLI and the Temporal UI make.
type operator struct {
	client.Client
	t *testing.T
}

func newOperator(t *testing.T) operator {
	return operator{testkit.Temporal(t, server(t).TemporalAddress), t}
}

func (op operator) patient() context.Context {
	ctx, cancel := context.WithTimeout(op.t.Context(), testkit.Patience)
	op.t.Cleanup(cancel)
	return ctx
}

// result waits for the end of a workflow's latest run.
func (op operator) result(workflowID string) error {
	testkit.AwaitWorkflow(op.t, op.Client, workflowID)
	ctx := op.patient()
	return op.GetWorkflow(ctx, workflowID, "").Get(ctx, nil)
}

// cause waits for a workflow to fail, and returns why.
func (op operator) cause(workflowID string) *temporal.ApplicationError {
	op.t.Helper()
	err := op.result(workflowID)
	cause, ok := errors.AsType[*temporal.ApplicationError](err)
	require.True(op.t, ok, "the workflow ended with: %v", err)
	return cause
}

func (op operator) redeliver(input JSON) (int, error) {
	ctx := op.patient()
	run, err := op.ExecuteWorkflow(ctx, client.StartWorkflowOptions{TaskQueue: "hookline"}, "Redeliver", input)
	require.NoError(op.t, err)
	var result map[string]int
	err = run.Get(ctx, &result)
	return result["requeued"], err
}

func (op operator) reset(workflowID string) {
	op.t.Helper()
	testkit.Reset(op.t, op.Client, workflowID)
}

// list returns the IDs of the runs that match a visibility query.
func (op operator) list(query string) (ids []string) {
	op.t.Helper()
	page, err := op.ListWorkflow(op.t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: query})
	require.NoError(op.t, err)
	for _, info := range page.GetExecutions() {
		ids = append(ids, info.GetExecution().GetWorkflowId())
	}
	return ids
}

type health struct {
	ConsecutiveFailures int
	Status              string
}

func (op operator) awaitHealth(endpointID string, want health) {
	op.t.Helper()
	testkit.Eventually(op.t, "the status query gives the count and state", func() bool {
		var got health
		answer, err := op.QueryWorkflow(op.t.Context(), "endpoint-health-"+endpointID, "", "status")
		return err == nil && answer.Get(&got) == nil && got == want
	})
}
