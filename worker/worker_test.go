package worker

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/testkit"
)

// The worker runs inside the test, where the race detector sees it, in a namespace of its own on the binary's Temporal.
func TestDispatcherAndSweepDeliverEverythingOnce(t *testing.T) {
	for _, direct := range []bool{false, true} {
		t.Run(fmt.Sprint("direct=", direct), func(t *testing.T) {
			t.Parallel()
			deliverEverythingOnce(t, direct)
		})
	}
}

func deliverEverythingOnce(t *testing.T, direct bool) {
	cfg := newConfig(t)
	cfg.Direct = direct
	svc, ctx := cfg.Service, t.Context()
	_, _, err := svc.PutTenant(ctx, service.Operator, "acme", service.TenantChange{Profile: domain.Some("quick")})
	require.NoError(t, err)
	tenant, err := svc.Tenant(ctx, service.Operator, "acme")
	require.NoError(t, err)
	add := func(answer testkit.Answer) (*testkit.Receiver, domain.Endpoint) {
		receiver := testkit.NewReceiver(t, answer)
		e, _, err := tenant.CreateEndpoint(ctx, service.EndpointChange{URL: domain.Some(receiver.URL), EventTypes: domain.Some([]string{"*"})}, "")
		require.NoError(t, err)
		return receiver, e
	}
	healthy, healthyEndpoint := add(nil)
	var seen sync.Map
	flaky, _ := add(func(w http.ResponseWriter, r testkit.Request) {
		if _, again := seen.LoadOrStore(r.Header.Get("webhook-id"), true); !again {
			w.WriteHeader(http.StatusBadGateway)
		}
	})
	_, dead := add(testkit.Status(http.StatusInternalServerError))
	const events = 40
	for range events {
		_, err := tenant.Publish(ctx, service.EventInput{Type: "a.b", Data: []byte("{}")})
		require.NoError(t, err)
	}
	// A worker that died between its grant and the workflow's start leaves this behind.
	grants, err := cfg.Core.Grant(ctx, healthyEndpoint.ID, delivery.Room{Workflows: 1})
	require.NoError(t, err)
	require.Len(t, grants.Workflows, 1)

	running, stop := context.WithCancel(ctx)
	var workers sync.WaitGroup
	workers.Go(func() { assert.NoError(t, Run(running, cfg, func() {})) })
	defer workers.Wait()
	defer stop()
	testkit.Eventually(t, "nothing is pending", func() bool {
		overview, err := svc.Overview(ctx, service.Operator)
		require.NoError(t, err)
		return overview.Backlog == 0
	})
	require.Len(t, healthy.Requests(), events)
	require.Len(t, flaky.Requests(), 2*events)
	dead, err = tenant.Endpoint(ctx, dead.ID)
	require.NoError(t, err)
	require.Equal(t, domain.Disabled, dead.Status)
	require.EqualValues(t, events, dead.FailureCount)
}

func newConfig(t *testing.T) Config {
	dir, log := t.TempDir(), slog.New(slog.DiscardHandler)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "quick.yaml"), []byte("{name: quick, timeout: 5s, retry: {delays: [20ms]}}"), 0o600))
	profiles, err := profile.Load(dir, "test")
	require.NoError(t, err)
	key, err := seal.ParseKey(seal.NewKey())
	require.NoError(t, err)
	guard := egress.Guard{Dev: true}
	cfg := Config{Namespace: "worker-test", Store: store.OpenSQLite(filepath.Join(dir, "test.db")), Egress: egress.New(egress.Config{Guard: guard}), Log: log}
	cfg.DeliveryURL = func(tenantID, deliveryID string) string { return "/" + tenantID + "/" + deliveryID }
	t.Cleanup(func() { require.NoError(t, cfg.Store.Close()) })
	cfg.Service, err = service.Open(t.Context(), service.Config{Store: cfg.Store, Profiles: profiles, Box: seal.Box{Current: key}, Guard: guard, AdminKey: "unused", Metrics: metrics.New(), Log: log})
	require.NoError(t, err)
	cfg.Core, cfg.Pruner = cfg.Service.Core(), retention.Pruner{Store: cfg.Store, Profiles: profiles, Core: cfg.Service.Core()}
	cfg.Metrics = metrics.New()
	cfg.Pruner.Aside = aside.New(metrics.LoopRetention, cfg.Metrics, log)
	cfg.Temporal, err = client.Dial(client.Options{HostPort: testkit.Serve(t).TemporalAddress, Namespace: cfg.Namespace, Logger: log})
	require.NoError(t, err)
	t.Cleanup(cfg.Temporal.Close)
	return cfg
}
