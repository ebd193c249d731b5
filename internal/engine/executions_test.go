package engine

import (
	"context"
	"log/slog"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"go.temporal.io/server/common/persistence"
	persistenceclient "go.temporal.io/server/common/persistence/client"
	"go.temporal.io/server/temporal"
	"google.golang.org/protobuf/proto"

	"github.com/hookline/hookline/internal/ports"
)

// auditedCache holds each answer of the cache against the database's.
type auditedCache struct {
	*newRunCache
	audit cacheAudit
}

type cacheAudit struct {
	persistenceclient.Factory
	t      *testing.T
	served *atomic.Int64
}

func (a cacheAudit) NewExecutionManager() (persistence.ExecutionManager, error) {
	manager, err := a.Factory.NewExecutionManager()
	return auditedCache{manager.(*newRunCache), a}, err
}

func (c auditedCache) GetWorkflowExecution(ctx context.Context, r *persistence.GetWorkflowExecutionRequest) (*persistence.GetWorkflowExecutionResponse, error) {
	c.mu.Lock()
	run := c.runs[r.RunID]
	c.mu.Unlock()
	got, err := c.newRunCache.GetWorkflowExecution(ctx, r)
	if run.stored != nil && r.WorkflowID == "audited" {
		want, err := c.ExecutionManager.GetWorkflowExecution(ctx, r)
		if t := c.audit.t; assert.NoError(t, err) {
			assert.Same(t, run.stored, got)
			assert.Equal(t, want.DBRecordVersion, got.DBRecordVersion)
			assert.True(t, proto.Equal(want.State, got.State), "stored: %v\ncached: %v", want.State, got.State)
			assert.NotNil(t, run.timeout)
		}
		c.audit.served.Add(1)
	}
	return got, err
}

// A server upgrade that stores a new run differently must fail here, and not corrupt a workflow.
func TestTheCacheOfNewRunsAnswersAsTheDatabaseWould(t *testing.T) {
	cfg := Config{Namespace: "default", Retention: time.Hour, Log: slog.New(slog.DiscardHandler)}
	var err error
	cfg.Listen, err = ports.Free()
	require.NoError(t, err)
	cfg.UIListen, err = ports.Free()
	require.NoError(t, err)
	s, err := sqliteStorage(t.Context(), cfg, t.TempDir())
	require.NoError(t, err)
	var served atomic.Int64
	s.options = []temporal.ServerOption{temporal.WithPersistenceFactoryProvider(func(params persistenceclient.NewFactoryParams) persistenceclient.Factory {
		return cacheAudit{withNewRunCache(params), t, &served}
	})}
	e, err := start(t.Context(), cfg, s)
	require.NoError(t, err)
	defer e.Stop()

	c, err := client.Dial(client.Options{HostPort: cfg.Address(), Logger: cfg.Log})
	require.NoError(t, err)
	defer c.Close()
	w := worker.New(c, "queue", worker.Options{})
	w.RegisterWorkflowWithOptions(func(workflow.Context) error { return nil }, workflow.RegisterOptions{Name: "Short"})
	require.NoError(t, w.Start())
	defer w.Stop()
	for range 3 {
		run, err := c.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: "audited", TaskQueue: "queue", EnableEagerStart: true}, "Short")
		require.NoError(t, err)
		require.NoError(t, run.Get(t.Context(), nil))
	}
	require.EqualValues(t, 3, served.Load())
}
