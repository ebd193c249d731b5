package app

import (
	"context"

	"go.temporal.io/api/workflowservice/v1"
	"golang.org/x/sync/semaphore"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"
)

// maxReports is twice the starts that the worker makes at once, so that workflows end at least as fast as they begin.
const maxReports = 12

// limitReports lets only a few workflow tasks at a time report to the embedded Temporal. When a thousand attempts time
// out together, their reports would otherwise all queue inside it, ahead of every other tenant's next start.
func limitReports() grpc.UnaryClientInterceptor {
	reporting := semaphore.NewWeighted(maxReports)
	return func(
		ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption,
	) error {
		if method != workflowservice.WorkflowService_RespondWorkflowTaskCompleted_FullMethodName {
			return invoke(ctx, method, request, reply, conn, options...)
		}
		if err := reporting.Acquire(ctx, 1); err != nil {
			return status.FromContextError(err).Err()
		}
		defer reporting.Release(1)
		return invoke(ctx, method, request, reply, conn, options...)
	}
}
