package workflows_test

import (
	"context"
	"errors"
	"log/slog"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/testsuite"
	"go.temporal.io/sdk/worker"

	"github.com/hookline/hookline/activities"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/sqlite"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/workflows"
)

var (
	quiet    = slog.New(slog.DiscardHandler)
	builtIn  = sync.OnceValues(func() (*profile.Set, error) { return profile.Load("", "test") })
	loopback = egress.Guard{Dev: true}
)

// world is one endpoint with the real activities, service, store and a receiver, all on the clock
// of Temporal's test environment. The test plays the dispatcher and the sweep.
type world struct {
	t          *testing.T
	file       string
	store      *store.Store
	svc        *service.Service
	scope      *service.Scope
	receiver   *testkit.Receiver
	endpointID string

	mu    sync.Mutex
	clock func() time.Time
}

// newWorld gives the endpoint its profile's schedule, or else the one in delays.
func newWorld(t *testing.T, profileName string, answer testkit.Answer, delays ...[]string) *world {
	t.Helper()
	profiles, err := builtIn()
	require.NoError(t, err)
	key, err := seal.ParseKey(seal.NewKey())
	require.NoError(t, err)
	file := filepath.Join(t.TempDir(), "store.db")
	w := &world{t: t, file: file, store: store.OpenSQLite(file), receiver: testkit.NewReceiver(t, answer), clock: domain.Now}
	t.Cleanup(func() { require.NoError(t, w.store.Close()) })
	w.svc, err = service.Open(t.Context(), service.Config{
		Store: w.store, Profiles: profiles, Box: seal.Box{Current: key}, Guard: loopback, Metrics: metrics.New(), Log: quiet, Clock: w.now,
	})
	require.NoError(t, err)
	_, _, err = w.svc.PutTenant(t.Context(), service.Operator, "acme", service.TenantChange{Profile: domain.Some(profileName)})
	require.NoError(t, err)
	w.scope, err = w.svc.Tenant(t.Context(), service.Operator, "acme")
	require.NoError(t, err)

	change := service.EndpointChange{URL: domain.Some(w.receiver.URL), EventTypes: domain.Some([]string{"*"})}
	for _, own := range delays {
		change.Delays = domain.Some(own)
	}
	e, _, err := w.scope.CreateEndpoint(t.Context(), change, "")
	require.NoError(t, err)
	w.endpointID = e.ID
	return w
}

// alter changes the database behind the store's back.
func (w *world) alter(statement string) {
	db := sqlite.Open(w.file, 1)
	_, err := db.ExecContext(w.t.Context(), statement)
	require.NoError(w.t, errors.Join(err, db.Close()))
}

func (w *world) now() time.Time {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.clock()
}

func (w *world) swapClock(clock func() time.Time) (previous func() time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	previous, w.clock = w.clock, clock
	return previous
}

// execution is a workflow that is about to run.
type execution struct {
	*testsuite.TestWorkflowEnvironment
	w *world
}

func (w *world) prepare() execution {
	var suite testsuite.WorkflowTestSuite
	suite.SetLogger(log.NewStructuredLogger(quiet))
	env := suite.NewTestWorkflowEnvironment()
	env.SetTestTimeout(testkit.Patience)
	env.SetWorkerOptions(worker.Options{DeadlockDetectionTimeout: testkit.Patience})
	sender := delivery.NewSender(w.svc.Core(), egress.New(egress.Config{Guard: loopback}))
	env.RegisterActivity(activities.New(activities.Config{Service: w.svc, Sender: sender, Temporal: signaller{env}, Log: quiet}))
	return execution{env, w}
}

type signaller struct {
	env *testsuite.TestWorkflowEnvironment
}

func (s signaller) SignalWorkflow(_ context.Context, workflowID, _, name string, arg any) error {
	return s.env.SignalWorkflowByID(workflowID, name, arg)
}

// at calls fn that long after the workflow's start.
func (x execution) at(offset time.Duration, fn func()) { x.RegisterDelayedCallback(fn, offset) }

func (x execution) wake() { x.SignalWorkflow(workflows.WakeSignal, nil) }

// run executes the workflow to its end. One that runs within another's callback must take no time.
func (x execution) run(workflow any, input any) error {
	x.SetStartTime(x.w.now())
	previous := x.w.swapClock(x.Now)
	began := x.Now()
	x.ExecuteWorkflow(workflow, input)
	skipped := x.Now().Sub(began)
	x.w.swapClock(func() time.Time { return previous().Add(skipped) })
	require.True(x.w.t, x.IsWorkflowCompleted())
	return x.GetWorkflowError()
}

func (w *world) publish() {
	w.t.Helper()
	in := service.EventInput{Type: "invoice.paid", Data: []byte(`{}`)}
	if catalog := w.scope.Profile.Events; len(catalog) > 0 {
		in = service.EventInput{Type: catalog[0].Type, Data: catalog[0].Example}
	}
	_, err := w.scope.Publish(w.t.Context(), in)
	require.NoError(w.t, err)
}

// grant returns what the dispatcher would start or wake now, if anything.
func (w *world) grant() *delivery.Grant {
	w.t.Helper()
	grants, err := w.svc.Core().Grant(w.t.Context(), w.endpointID, delivery.Room{Workflows: 1})
	require.NoError(w.t, err)
	if len(grants.Workflows) == 0 {
		return nil
	}
	return &grants.Workflows[0]
}

// queue publishes an event and returns the input of its workflow.
func (w *world) queue() domain.Run {
	w.t.Helper()
	w.publish()
	grant := w.grant()
	require.NotNil(w.t, grant, "the endpoint takes no delivery")
	return grant.Run
}

// deliver takes a new event through its workflow.
func (w *world) deliver() service.DeliveryDetail {
	w.t.Helper()
	return w.prepare().deliver(w.queue())
}

// deliver runs a Delivery workflow, and checks that it ends as the store says the delivery did.
func (x execution) deliver(run domain.Run) service.DeliveryDetail {
	t := x.w.t
	t.Helper()
	err := x.run(workflows.Delivery, run)
	d := x.w.delivery(run)
	switch d.FailureReason {
	case "":
		require.NoError(t, err)
		require.Equal(t, domain.Succeeded, d.Status)
	case domain.Terminated:
		require.True(t, temporal.IsCanceledError(err), "%v", err)
	default:
		require.Equal(t, string(d.FailureReason), failureType(t, err))
	}
	return d
}

func failureType(t *testing.T, err error) string {
	t.Helper()
	var failure *temporal.ApplicationError
	require.ErrorAs(t, err, &failure)
	return failure.Type()
}

func (w *world) delivery(run domain.Run) service.DeliveryDetail {
	w.t.Helper()
	d, err := w.scope.Delivery(w.t.Context(), run.DeliveryID)
	require.NoError(w.t, err)
	return d
}

func (w *world) endpoint() domain.Endpoint {
	w.t.Helper()
	e, err := w.scope.Endpoint(w.t.Context(), w.endpointID)
	require.NoError(w.t, err)
	return e
}

func (w *world) setStatus(status domain.EndpointStatus) {
	w.t.Helper()
	_, err := w.scope.UpdateEndpoint(w.t.Context(), w.endpointID, service.EndpointChange{Status: domain.Some(status)})
	require.NoError(w.t, err)
}

// gaps returns the time between each attempt and the next.
func gaps(d service.DeliveryDetail) (between []time.Duration) {
	for i := 1; i < len(d.Attempts); i++ {
		between = append(between, d.Attempts[i].StartedAt.Sub(d.Attempts[i-1].StartedAt))
	}
	return between
}
