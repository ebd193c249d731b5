package app

import (
	"context"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/workflowservice/v1"
	"google.golang.org/grpc"
)

func TestAWaveOfReportsWaitsOutsideTemporalAndStartsPassIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		intercept := limitReports()
		answer := make(chan struct{})
		var reached atomic.Int64
		invoke := func(context.Context, string, any, any, *grpc.ClientConn, ...grpc.CallOption) error {
			reached.Add(1)
			<-answer
			return nil
		}
		call := func(method string) { _ = intercept(t.Context(), method, nil, nil, nil, invoke) }

		for range 100 {
			go call(workflowservice.WorkflowService_RespondWorkflowTaskCompleted_FullMethodName)
		}
		synctest.Wait()
		require.EqualValues(t, maxReports, reached.Load())

		go call(workflowservice.WorkflowService_StartWorkflowExecution_FullMethodName)
		synctest.Wait()
		require.EqualValues(t, maxReports+1, reached.Load())

		close(answer)
		synctest.Wait()
		require.EqualValues(t, 101, reached.Load())
	})
}
