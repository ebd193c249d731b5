package workflows_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/workflows"
)

// An opentrain delivery is under the workflow's timer at the first offset, and under the retry policy at the second.
var duringBackoff = map[string]struct {
	offset   time.Duration
	attempts int
}{"first delay": {30 * second, 1}, "later delay": {10 * minute, 3}}

func TestCancellingEndsADeliveryAsTerminated(t *testing.T) {
	t.Parallel()
	for name, when := range duringBackoff {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, "opentrain", testkit.Status(500))
			x := w.prepare()
			x.at(when.offset, x.CancelWorkflow)
			d := x.deliver(w.queue())
			require.Equal(t, domain.Terminated, d.FailureReason)
			require.Len(t, d.Attempts, when.attempts)
			require.Equal(t, when.offset, d.FinishedAt.Sub(d.Attempts[0].StartedAt))
			require.Zero(t, w.endpoint().ConsecutiveFailures)
		})
	}
}

func TestAWakeClosesTheWorkflowOfADeliveryThatHasEnded(t *testing.T) {
	t.Parallel()
	for name, when := range duringBackoff {
		for want, end := range map[string]func(*world){
			"ENDPOINT_DISABLED": func(w *world) { w.setStatus(domain.Disabled) },
			"DISCARDED": func(w *world) {
				_, err := w.scope.DeleteEndpoint(w.t.Context(), w.endpointID)
				require.NoError(w.t, err)
			},
		} {
			t.Run(name+"/"+want, func(t *testing.T) {
				t.Parallel()
				w := newWorld(t, "opentrain", testkit.Status(500))
				x := w.prepare()
				var wokenAt time.Time
				x.at(when.offset, func() {
					end(w)
					wokenAt = x.Now()
					x.wake()
				})
				require.Equal(t, want, failureType(t, x.run(workflows.Delivery, w.queue())))
				require.Equal(t, wokenAt, x.Now())
				require.Len(t, w.receiver.Requests(), when.attempts)
			})
		}
	}
}

func TestAStrayWakeDoesNotShortenADelay(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "opentrain", testkit.Status(500, 500, 200))
	x := w.prepare()
	x.at(20*second, x.wake)
	x.at(40*second, x.wake)
	require.Equal(t, []time.Duration{minute, 5 * minute}, gaps(x.deliver(w.queue())))
}

// held returns a run that will park: its delivery was requeued while the endpoint was disabled.
func held(w *world) domain.Run {
	run := w.queue()
	w.setStatus(domain.Disabled)
	_, err := w.scope.Redeliver(w.t.Context(), service.Redelivery{EndpointID: w.endpointID, DeliveryID: run.DeliveryID})
	require.NoError(w.t, err)
	run.Generation = w.delivery(run).Generation
	return run
}

func TestAParkedDeliveryWaitsForItsWake(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "opentrain", testkit.Status(500, 200))
	run, x := held(w), w.prepare()
	x.at(day, x.wake)
	var enabledAt time.Time
	x.at(20*day, func() {
		require.Equal(t, domain.Parked, w.delivery(run).Stage)
		require.Nil(t, w.grant())
		w.setStatus(domain.Active)
		require.True(t, w.grant().Parked)
		enabledAt = x.Now()
		x.wake()
	})
	d := x.deliver(run)
	require.WithinDuration(t, enabledAt, d.Attempts[0].StartedAt, 0)
	require.Equal(t, []time.Duration{minute}, gaps(d), "waiting uses up none of the schedule")
}

func TestCancellingAParkedDelivery(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "opentrain", nil)
	x := w.prepare()
	x.at(day, x.CancelWorkflow)
	require.Equal(t, domain.Terminated, x.deliver(held(w)).FailureReason)
	require.Empty(t, w.receiver.Requests())
}

func TestAParkedLMSDeliveryExpiresAfterSevenDays(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "lms", nil)
	run, x := held(w), w.prepare()
	sweep := func() (found int) {
		overdue, err := w.store.Read(t.Context()).Overdue(x.Now(), 10)
		require.NoError(t, err)
		for _, d := range overdue {
			require.NoError(t, w.svc.Core().Reconcile(t.Context(), d, delivery.Workflow{Run: run, Running: true}))
		}
		return len(overdue)
	}
	x.at(7*day-hour, func() { require.Zero(t, sweep()) })
	x.at(7*day+second, func() {
		require.Equal(t, 1, sweep())
		toWake, err := w.store.Read(t.Context()).Signals(10)
		require.NoError(t, err)
		require.Len(t, toWake, 1)
		require.Equal(t, run.DeliveryID, toWake[0].DeliveryID)
		x.wake()
	})
	require.Equal(t, domain.Expired, x.deliver(run).FailureReason)
	require.Empty(t, w.receiver.Requests())
	require.Zero(t, w.endpoint().ConsecutiveFailures, "the receiver was never tried")
}

func TestARedeliverySupersedesTheRunAndStartsTheScheduleAgain(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "opentrain", testkit.Status(500))
	run, x := w.queue(), w.prepare()
	x.at(2*minute, func() {
		redeliver := w.prepare()
		require.NoError(t, redeliver.run(workflows.Redeliver, workflows.RedeliverInput{DeliveryID: run.DeliveryID}))
		var result workflows.RedeliverResult
		require.NoError(t, redeliver.GetWorkflowResult(&result))
		require.EqualValues(t, 1, result.Requeued)
	})
	require.Equal(t, "SUPERSEDED", failureType(t, x.run(workflows.Delivery, run)))
	require.Len(t, w.receiver.Requests(), 2)

	d := w.prepare().deliver(w.grant().Run)
	require.Equal(t, 7, d.AttemptCount)
	require.Equal(t, []time.Duration{minute, 5 * minute, 30 * minute, 120 * minute}, gaps(d)[2:])
}

func TestACancellationOutlastsAnOutageOfTheStore(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "opentrain", testkit.Status(500))
	x := w.prepare()
	x.at(10*second, func() {
		w.alter("ALTER TABLE deliveries RENAME TO away")
		x.CancelWorkflow()
	})
	x.at(80*second, func() { w.alter("ALTER TABLE away RENAME TO deliveries") })
	d := x.deliver(w.queue())
	require.Equal(t, domain.Terminated, d.FailureReason)
	require.GreaterOrEqual(t, d.FinishedAt.Sub(d.Attempts[0].StartedAt), 80*second)
}
