package worker

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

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
			return await.GiveUp(fmt.Errorf("the Temporal namespace %s does not exist, and Hookline may not create it; %s", name,
				remedy("tcld namespace create --region REGION --namespace "+name, "temporal operator namespace create --namespace "+name)))
		}
		return cmp.Or(err, fmt.Errorf("created the namespace %s", name))
	}
	if forbidden(err) {
		return await.GiveUp(fmt.Errorf("Temporal refused access to the namespace %s; check --temporal-namespace and --temporal-api-key (on Temporal Cloud a namespace is written name.account): %w", name, err)) //nolint:staticcheck // A name.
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

// upkeep notices a Temporal that was replaced under a running worker, and keeps retention on its schedule.
func (w *worker) upkeep(ctx context.Context) (more bool, err error) {
	if err := w.setUpNamespace(ctx); err != nil {
		return false, err
	}
	// An attribute that has just been added takes a few seconds to be usable.
	more = !w.hasEventKey.Load() && time.Since(w.startedAt) < upkeepEvery
	if more {
		pause(ctx, time.Second, nil)
	}
	return more, w.keepRetentionScheduled(ctx)
}

func (w *worker) keepRetentionScheduled(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	interval, err := w.cfg.Pruner.Interval(ctx)
	if err != nil {
		return err
	}
	spec := client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: interval}}}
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
			return nil
		}
		return err
	}
	if err != nil || slices.Equal(described.Schedule.Spec.Intervals, spec.Intervals) {
		return err
	}
	return schedule.Update(ctx, client.ScheduleUpdateOptions{DoUpdate: func(in client.ScheduleUpdateInput) (*client.ScheduleUpdate, error) {
		in.Description.Schedule.Spec = &spec
		return &client.ScheduleUpdate{Schedule: &in.Description.Schedule}, nil
	}})
}
