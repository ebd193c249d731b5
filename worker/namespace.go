package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/operatorservice/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"
	"google.golang.org/grpc/codes"
	"google.golang.org/protobuf/types/known/durationpb"

	"github.com/hookline/hookline/activities"
	"github.com/hookline/hookline/internal/await"
	"github.com/hookline/hookline/internal/domain"
)

const (
	retentionSchedule = "hookline-retention"
	// namespaceRetention is for a namespace that the worker has to create.
	namespaceRetention = 3 * domain.Day
)

func (w *worker) setUpNamespace(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	frontend, name := w.cfg.Temporal.WorkflowService(), w.cfg.Namespace
	described, err := frontend.DescribeNamespace(ctx, &workflowservice.DescribeNamespaceRequest{Namespace: name})
	if _, missing := errors.AsType[*serviceerror.NamespaceNotFound](err); missing {
		_, err = frontend.RegisterNamespace(ctx, &workflowservice.RegisterNamespaceRequest{
			Namespace: name, WorkflowExecutionRetentionPeriod: durationpb.New(namespaceRetention),
		})
		if forbidden(err) {
			return await.GiveUp(fmt.Errorf("the Temporal namespace %s does not exist, and Hookline may not create it; run: temporal operator namespace create --namespace %[1]s", name))
		}
		return cmp.Or(err, fmt.Errorf("created the namespace %s", name))
	}
	if forbidden(err) {
		return await.GiveUp(fmt.Errorf("Temporal refused access to the namespace %s; check --temporal-namespace and --temporal-api-key: %w", name, err)) //nolint:staticcheck // A name.
	} else if err != nil {
		return err
	}
	if err := w.ensureSearchAttributes(ctx); err != nil {
		return err
	}
	return w.cfg.Core.SetNamespace(ctx, described.GetNamespaceInfo().GetId())
}

func forbidden(err error) bool {
	code := serviceerror.ToStatus(err).Code()
	return code == codes.PermissionDenied || code == codes.Unauthenticated || code == codes.Unimplemented
}

// ensureSearchAttributes finds out by a query, which needs no operator's rights, whether each one exists.
func (w *worker) ensureSearchAttributes(ctx context.Context) error {
	missing := map[string]enums.IndexedValueType{}
	command := "temporal operator search-attribute create --namespace " + w.cfg.Namespace
	for _, key := range []temporal.SearchAttributeKeyKeyword{tenantKey, endpointKey, eventTypeKey} {
		_, err := w.cfg.Temporal.ListWorkflow(ctx, &workflowservice.ListWorkflowExecutionsRequest{
			Namespace: w.cfg.Namespace, PageSize: 1, Query: "WorkflowId = '-' AND " + key.GetName() + " = '-'",
		})
		if _, unknown := errors.AsType[*serviceerror.InvalidArgument](err); unknown {
			missing[key.GetName()] = enums.INDEXED_VALUE_TYPE_KEYWORD
			command += " --name " + key.GetName() + " --type Keyword"
		} else if err != nil {
			return err
		}
	}
	if len(missing) == 0 {
		return nil
	}
	_, err := w.cfg.Temporal.OperatorService().AddSearchAttributes(ctx, &operatorservice.AddSearchAttributesRequest{Namespace: w.cfg.Namespace, SearchAttributes: missing})
	if forbidden(err) {
		return await.GiveUp(errors.New("Hookline may not register its search attributes with Temporal; run: " + command))
	}
	return cmp.Or(err, errors.New("registered the search attributes, which take a few seconds to be usable"))
}

// upkeep notices a Temporal that was replaced under a running worker, and keeps retention on its schedule.
func (w *worker) upkeep(ctx context.Context) (bool, error) {
	if err := w.setUpNamespace(ctx); err != nil {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	spec := client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: w.cfg.Pruner.Interval()}}}
	schedule := w.cfg.Temporal.ScheduleClient().GetHandle(ctx, retentionSchedule)
	described, err := schedule.Describe(ctx)
	if isNotFound(err) {
		_, err = w.cfg.Temporal.ScheduleClient().Create(ctx, client.ScheduleOptions{
			ID: retentionSchedule, Spec: spec,
			// One pass makes up for any number of missed ones.
			CatchupWindow: time.Minute,
			Action:        &client.ScheduleWorkflowAction{ID: "retention", Workflow: "Retention", Args: []any{activities.Pruning{}}, TaskQueue: taskQueue},
		})
		if errors.Is(err, temporal.ErrScheduleAlreadyRunning) {
			return false, nil
		}
		return false, err
	}
	if err != nil || slices.Equal(described.Schedule.Spec.Intervals, spec.Intervals) {
		return false, err
	}
	return false, schedule.Update(ctx, client.ScheduleUpdateOptions{DoUpdate: func(in client.ScheduleUpdateInput) (*client.ScheduleUpdate, error) {
		in.Description.Schedule.Spec = &spec
		return &client.ScheduleUpdate{Schedule: &in.Description.Schedule}, nil
	}})
}
