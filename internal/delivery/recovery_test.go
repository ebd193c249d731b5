package delivery_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
)

func TestReconcile(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for name, row := range map[string]struct {
			overdue, running, stopped, earlierRun bool
			restarts                              bool
			reason                                domain.FailureReason
		}{
			"missing, but only just granted":        {},
			"missing":                               {overdue: true, restarts: true},
			"running late":                          {overdue: true, running: true},
			"terminated":                            {stopped: true, reason: domain.Terminated},
			"an earlier run was terminated":         {stopped: true, earlierRun: true},
			"only an earlier run is still standing": {overdue: true, running: true, earlierRun: true, restarts: true},
		} {
			l := d.newLine("twice", plain)
			l.publish(1)
			run := l.grant()
			workflow := delivery.Workflow{Running: row.running, Stopped: row.stopped}
			if (row.running || row.stopped) && !row.earlierRun {
				workflow.Run = run
			}
			if row.overdue {
				d.pass(lapse)
			}
			// Every worker sweeps, so the same workflow may come twice.
			seen := l.delivery(run)
			together(t,
				func() error { return d.a.Core().Reconcile(t.Context(), seen, workflow) },
				func() error { return d.b.Core().Reconcile(t.Context(), seen, workflow) })

			after := l.delivery(run)
			require.Equal(t, row.reason, after.FailureReason, name)
			require.True(t, after.CheckAt.IsZero() || after.CheckAt.After(d.now()), "%s: the sweep would spin", name)
			require.Zero(t, l.endpoint().ConsecutiveFailures, name)
			if row.restarts {
				require.Equal(t, run.Generation+1, l.grant().Generation, name)
			} else {
				require.Nil(t, l.tryGrant(), name)
			}
		}
	})
}

func TestAStaleViewOfTemporalChangesNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		run := l.grant()
		d.pass(lapse)
		seen := l.overdue()[0]
		l.record(l.begin(run), 500)
		d.pass(lapse)
		before := l.delivery(run)
		require.NoError(t, d.b.Core().Reconcile(t.Context(), seen, delivery.Workflow{}))
		require.Equal(t, before, l.delivery(run))
	})
}

func TestANewTemporalKeepsTheSchedule(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		require.NoError(t, d.a.Core().SetNamespace(t.Context(), "first"))
		l.publish(1)
		l.attempt(500)
		require.NoError(t, d.b.Core().SetNamespace(t.Context(), "first"))
		require.Empty(t, must(d.read().Overdue(domain.Now(), 10)))

		require.NoError(t, d.b.Core().SetNamespace(t.Context(), "second"))
		d.pass(max(0, domain.Now().Sub(d.now())))
		require.Len(t, l.overdue(), 1)
		require.NoError(t, d.b.Core().Reconcile(t.Context(), l.overdue()[0], delivery.Workflow{}))
		run := l.grant()
		d.pass(backoff)
		require.Equal(t, failed(domain.Exhausted), l.record(l.begin(run), 500))
	})
}

func TestADeliveryExpiresInTheQueue(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("brief", plain)
		l.publish(1)
		require.Empty(t, l.overdue())
		d.pass(lapse)
		seen := l.overdue()[0]
		require.NoError(t, d.b.Core().Reconcile(t.Context(), seen, delivery.Workflow{}))
		require.Equal(t, domain.Expired, must(d.read().Delivery(seen.ID)).FailureReason)
		require.Zero(t, l.endpoint().ConsecutiveFailures, "the receiver was never tried")
	})
}

func TestAParkedWorkflowIsWokenWhenItsDispatcherDied(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{MaxConcurrency: domain.Some(1)})
		l.publish(2)
		parked := l.attempt(500)
		d.pass(backoff)
		other := l.begin(l.grant())
		require.Equal(t, delivery.StepPark, l.denied(parked).Kind)
		l.record(other, 200)
		require.True(t, l.tryGrant().Parked)

		d.pass(lapse)
		require.NoError(t, d.b.Core().Reconcile(t.Context(), l.overdue()[0], delivery.Workflow{Run: parked, Running: true}))
		require.Equal(t, []store.Signal{{DeliveryID: parked.DeliveryID}}, must(d.read().Signals(9)))
	})
}

func TestARestartDoesNotRepeatARequestInFlight(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		first := l.grant()
		open := l.begin(first)
		require.NoError(t, d.b.Core().Revoke(t.Context(), first))
		second := l.grant()
		request, _, err := d.b.Core().Begin(t.Context(), second)
		require.NoError(t, err)
		require.Nil(t, request)
		l.record(open, 200)
		require.Equal(t, succeeded, l.denied(second))
	})
}

func TestTheSweepLeavesADeletedEndpointsDeliveries(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		l.grant()
		d.pass(lapse)
		require.Len(t, l.overdue(), 1)
		must(l.scope.DeleteEndpoint(t.Context(), l.id))
		require.Empty(t, l.overdue())
	})
}
