package engine

import (
	"context"
	"sync"

	workflowpb "go.temporal.io/api/workflow/v1"
	enumsspb "go.temporal.io/server/api/enums/v1"
	persistencespb "go.temporal.io/server/api/persistence/v1"
	"go.temporal.io/server/common/persistence"
	persistenceclient "go.temporal.io/server/common/persistence/client"
	"go.temporal.io/server/service/history/tasks"
	"google.golang.org/protobuf/proto"
)

// maxNewRuns bounds the runs that are remembered. Forgetting them all is crude but rare, and costs only the reads that they would have saved.
const maxNewRuns = 4096

// withNewRunCache is the server's own persistence, with newRunCache before its executions.
func withNewRunCache(params persistenceclient.NewFactoryParams) persistenceclient.Factory {
	return cachingFactory{persistenceclient.FactoryProvider(params)}
}

type cachingFactory struct{ persistenceclient.Factory }

func (f cachingFactory) NewExecutionManager() (persistence.ExecutionManager, error) {
	inner, err := f.Factory.NewExecutionManager()
	if err != nil {
		return nil, err
	}
	return &newRunCache{ExecutionManager: inner, runs: map[string]newRun{}}, nil
}

// newRunCache spares a workflow that ends in its first task both of its reads from the database, of nine queries each.
//
// The server does not cache a run that it has just created, and so reads it back at once. For the same reason it
// loses track of that task's timeout, which later fires and has the closed run read again.
//
// A run is remembered only from its creation to its first change. Every write is conditional on
// the record's version, so even a stale answer could not overwrite anything.
type newRunCache struct {
	persistence.ExecutionManager
	mu   sync.Mutex
	runs map[string]newRun
}

type newRun struct {
	// stored is nil once it has been handed out, since the server changes what it is given.
	stored  *persistence.GetWorkflowExecutionResponse
	timeout *tasks.WorkflowTaskTimeoutTask
}

func (c *newRunCache) CreateWorkflowExecution(ctx context.Context, r *persistence.CreateWorkflowExecutionRequest) (*persistence.CreateWorkflowExecutionResponse, error) {
	response, err := c.ExecutionManager.CreateWorkflowExecution(ctx, r)
	s := r.NewWorkflowSnapshot
	parts := len(s.ActivityInfos) + len(s.TimerInfos) + len(s.ChildExecutionInfos) + len(s.RequestCancelInfos) + len(s.SignalInfos) + len(s.SignalRequestedIDs) + len(s.ChasmNodes)
	if err != nil || parts > 0 {
		return response, err
	}
	run := newRun{stored: &persistence.GetWorkflowExecutionResponse{
		State: &persistencespb.WorkflowMutableState{
			ExecutionInfo: proto.CloneOf(s.ExecutionInfo), ExecutionState: proto.CloneOf(s.ExecutionState), NextEventId: s.NextEventID, Checksum: s.Checksum,
		},
		DBRecordVersion: s.DBRecordVersion, MutableStateStats: response.NewMutableStateStats,
	}}
	if info := run.stored.State.ExecutionInfo; info.AutoResetPoints == nil {
		// The server relies on a read to fill this in.
		info.AutoResetPoints = &workflowpb.ResetPoints{}
	}
	for _, task := range s.Tasks[tasks.CategoryTimer] {
		if timeout, ok := task.(*tasks.WorkflowTaskTimeoutTask); ok {
			run.timeout = timeout
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if len(c.runs) >= maxNewRuns {
		clear(c.runs)
	}
	c.runs[s.ExecutionState.GetRunId()] = run
	return response, nil
}

func (c *newRunCache) GetWorkflowExecution(ctx context.Context, r *persistence.GetWorkflowExecutionRequest) (*persistence.GetWorkflowExecutionResponse, error) {
	c.mu.Lock()
	run := c.runs[r.RunID]
	known := run.stored != nil && run.stored.State.GetExecutionInfo().GetWorkflowId() == r.WorkflowID && run.stored.State.GetExecutionInfo().GetNamespaceId() == r.NamespaceID
	if known {
		c.runs[r.RunID] = newRun{timeout: run.timeout}
	}
	c.mu.Unlock()
	if known {
		return run.stored, nil
	}
	return c.ExecutionManager.GetWorkflowExecution(ctx, r)
}

func (c *newRunCache) forget(runID string) newRun {
	c.mu.Lock()
	defer c.mu.Unlock()
	run := c.runs[runID]
	delete(c.runs, runID)
	return run
}

func (c *newRunCache) UpdateWorkflowExecution(ctx context.Context, r *persistence.UpdateWorkflowExecutionRequest) (*persistence.UpdateWorkflowExecutionResponse, error) {
	state := r.UpdateWorkflowMutation.ExecutionState
	run := c.forget(state.GetRunId())
	response, err := c.ExecutionManager.UpdateWorkflowExecution(ctx, r)
	if err == nil && run.timeout != nil && state.GetState() == enumsspb.WORKFLOW_EXECUTION_STATE_COMPLETED {
		// If this fails, the timeout fires and finds nothing to do.
		_ = c.CompleteHistoryTask(ctx, &persistence.CompleteHistoryTaskRequest{ShardID: r.ShardID, TaskCategory: tasks.CategoryTimer, TaskKey: run.timeout.GetKey()})
	}
	return response, err
}

func (c *newRunCache) DeleteWorkflowExecution(ctx context.Context, r *persistence.DeleteWorkflowExecutionRequest) error {
	c.forget(r.RunID)
	return c.ExecutionManager.DeleteWorkflowExecution(ctx, r)
}
