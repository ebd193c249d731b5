package worker

import (
	"cmp"
	"context"
	"fmt"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/converter"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
)

const (
	overduePerRead = 200
	// visibilityLag is how late Temporal may list a termination and still have it found at
	// once. A later one is found when the delivery's next attempt falls due.
	visibilityLag = time.Minute
	// firstLookBack covers terminations from while no worker ran.
	firstLookBack = domain.Day
)

// sweep looks at the deliveries that should have moved on by now.
func (w *worker) sweep(ctx context.Context) (more bool, err error) {
	limit := overduePerRead + w.aside.sweep.Len()
	overdue, err := w.cfg.Store.Read(ctx).Overdue(time.Now(), limit)
	if err != nil {
		return false, err
	}
	for _, d := range overdue {
		if _, err := w.aside.sweep.Try(d.ID, func() error { return w.reconcile(ctx, d) }); err != nil {
			return false, err
		}
	}
	return len(overdue) == limit, nil
}

func (w *worker) inspect(ctx context.Context, deliveryID string) error {
	d, err := w.cfg.Store.Read(ctx).Delivery(deliveryID)
	if domain.Is(err, domain.NotFound) || err == nil && d.Status != domain.Pending {
		return nil
	} else if err != nil {
		return err
	}
	return w.reconcile(ctx, d)
}

func (w *worker) reconcile(ctx context.Context, d domain.Delivery) error {
	var workflow delivery.Workflow
	if d.HasWorkflow() {
		var err error
		if workflow, err = w.describe(ctx, domain.DeliveryWorkflowID(d.ID)); err != nil && !isNotFound(err) {
			return err
		}
	}
	return w.cfg.Core.Reconcile(ctx, d, workflow)
}

// describe reads the state of a workflow's latest run, and from its first event which generation it acts for.
func (w *worker) describe(ctx context.Context, workflowID string) (s delivery.Workflow, err error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	described, err := w.cfg.Temporal.DescribeWorkflowExecution(ctx, workflowID, "")
	if err != nil {
		return s, fromTemporal(err)
	}
	info := described.GetWorkflowExecutionInfo()
	history, err := w.cfg.Temporal.WorkflowService().GetWorkflowExecutionHistory(ctx, &workflowservice.GetWorkflowExecutionHistoryRequest{
		Namespace: w.cfg.Namespace, Execution: info.GetExecution(), MaximumPageSize: 1,
	})
	events := history.GetHistory().GetEvents()
	if len(events) == 0 {
		return s, cmp.Or(fromTemporal(err), fmt.Errorf("the history of %s is empty", workflowID))
	}
	started := events[0].GetWorkflowExecutionStartedEventAttributes()
	if converter.GetDefaultDataConverter().FromPayloads(started.GetInput(), &s.Run) != nil {
		return delivery.Workflow{}, nil // Someone else's workflow has the ID, so ours is missing.
	}
	if runID := info.GetExecution().GetRunId(); runID != started.GetOriginalExecutionRunId() {
		s.Run.ResetRun = runID
	}
	s.Running = info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING || info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_PAUSED
	s.Stopped = info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_TERMINATED || info.GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_CANCELED
	return s, nil
}

// stopsSeen keeps findStopped from inspecting a run again while it is within the window.
type stopsSeen struct {
	since time.Time
	runs  map[string]bool
}

// findStopped ends the deliveries whose workflows were terminated. A terminated workflow runs no code, so it cannot say so itself.
func (w *worker) findStopped(ctx context.Context) (bool, error) {
	now := time.Now()
	if w.stopsSeen.since.IsZero() {
		w.stopsSeen.since = now.Add(-firstLookBack)
	}
	request := &workflowservice.ListWorkflowExecutionsRequest{Namespace: w.cfg.Namespace, PageSize: 500, Query: fmt.Sprintf(
		"ExecutionStatus = 'Terminated' AND WorkflowType = 'Delivery' AND CloseTime > '%s'", domain.FormatTime(w.stopsSeen.since))}
	// A time that changed with each call would make each a new statement for Temporal's database to prepare.
	seen := stopsSeen{since: now.Add(-visibilityLag).Truncate(visibilityLag), runs: map[string]bool{}}
	for {
		listCtx, cancel := context.WithTimeout(ctx, callTimeout)
		page, err := w.cfg.Temporal.ListWorkflow(listCtx, request)
		cancel()
		if err != nil {
			return false, err
		}
		for _, info := range page.GetExecutions() {
			run := info.GetExecution()
			if !w.stopsSeen.runs[run.GetRunId()] {
				id := domain.CanonicalID(strings.TrimPrefix(run.GetWorkflowId(), domain.DeliveryWorkflowID("")))
				if _, err := w.aside.sweep.Try(id, func() error { return w.inspect(ctx, id) }); err != nil {
					return false, err
				}
			}
			seen.runs[run.GetRunId()] = true
		}
		if request.NextPageToken = page.GetNextPageToken(); len(request.NextPageToken) == 0 {
			w.stopsSeen = seen
			return false, nil
		}
	}
}
