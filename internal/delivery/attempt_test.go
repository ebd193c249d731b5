package delivery_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestADeliveryFollowsItsSchedule(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		run := l.grant()
		require.Nil(t, l.tryGrant())
		require.Equal(t, retryLater, l.record(l.begin(run), 500))
		require.Zero(t, l.endpoint().ConsecutiveFailures)

		d.pass(backoff - time.Second)
		require.Equal(t, delivery.Step{Kind: delivery.StepRetry, Delay: time.Second}, l.denied(run))
		d.pass(time.Second)
		require.Equal(t, failed(domain.Exhausted), l.record(l.begin(run), 500))
		require.Equal(t, failed(domain.Exhausted), l.denied(run))
		require.Equal(t, 2, l.delivery(run).AttemptCount)
		require.Equal(t, 1, l.endpoint().ConsecutiveFailures)
		require.Empty(t, l.endpoint().Slots)
	})
}

func TestRecordingTwiceCountsOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for _, row := range []struct {
			profile          string
			status, failures int
			want             delivery.Step
		}{{"twice", 200, 0, succeeded}, {"twice", 500, 0, retryLater}, {"once", 500, 1, failed(domain.Exhausted)}} {
			l := d.newLine(row.profile, plain)
			l.publish(1)
			run := l.grant()
			request, attempt := l.begin(run), l.answered(row.status)
			for range 2 {
				require.Equal(t, row.want, must(d.a.Core().Record(t.Context(), request, attempt)))
			}
			require.Len(t, must(d.read().Attempts(run.DeliveryID)), 1)
			require.Equal(t, 1, l.delivery(run).Tries)
			require.Equal(t, row.failures, l.endpoint().ConsecutiveFailures)
			require.Equal(t, row.failures, l.notices(domain.NoticeDeliveryFailed))
		}
	})
}

func TestAnAttemptIsRepeatedOnlyAfterItsWorkerIsLost(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		run := l.grant()
		lost := l.begin(run)
		require.Equal(t, delivery.StepRetry, l.denied(run).Kind)

		d.pass(lapse)
		request, _, err := d.a.Core().Begin(t.Context(), run)
		require.NoError(t, err)
		require.Nil(t, request, "the process knows that its own attempt is still open")
		d.a = d.open(0)
		require.Equal(t, delivery.StepRetry, l.denied(run).Kind, "its worker gets time to record it late")
		require.Equal(t, succeeded, l.record(l.begin(run), 200))

		// The lost worker turns up with a failure, which is logged and undoes nothing.
		require.Equal(t, succeeded, l.record(lost, 500))
		require.Equal(t, 2, l.delivery(run).AttemptCount)
		require.Zero(t, l.endpoint().FailureCount)
	})
}

func TestAnOutcomeHeldThroughAnOutageIsNotRepeated(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		run := l.grant()
		held := l.begin(run)
		d.pass(lapse)
		request, step, err := d.b.Core().Begin(t.Context(), run)
		require.NoError(t, err)
		require.Nil(t, request)
		require.Equal(t, delivery.StepRetry, step.Kind)

		require.Equal(t, succeeded, l.record(held, 200))
		require.Equal(t, succeeded, l.denied(run))
		require.Equal(t, 1, l.delivery(run).AttemptCount)
	})
}

func TestAtMostOnceSurvivesACrash(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("once", plain)
		l.publish(1)
		run := l.grant()
		unsent := l.begin(run)
		require.NoError(t, d.a.Core().Abandon(t.Context(), unsent))

		l.begin(run)
		d.a = d.open(0)
		require.NoError(t, d.b.Core().FreeAllSlots(t.Context()))
		require.Equal(t, superseded, l.denied(run))
		require.Equal(t, failed(domain.Interrupted), l.denied(l.grant()))
		require.Zero(t, l.delivery(run).AttemptCount)
		require.Zero(t, l.endpoint().ConsecutiveFailures)
	})
}

func TestRedeliveryDuringAnAttemptStillActs(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for _, status := range []int{200, 500} {
			l := d.newLine("twice", plain)
			l.publish(1)
			old := l.grant()
			open := l.begin(old)
			must(d.b.RedeliverAny(t.Context(), "a-workflow", service.Redelivery{DeliveryID: old.DeliveryID}))
			require.Equal(t, superseded, l.record(open, status))
			require.Equal(t, superseded, l.denied(old))

			run := l.grant()
			require.Equal(t, retryLater, l.record(l.begin(run), 500), "the schedule is fresh")
			require.Equal(t, 2, must(d.read().Attempts(run.DeliveryID))[1].Number)
		}
	})
}

func TestAResetRedeliversOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		reset := l.attempt(200)
		reset.ResetRun = "a new run"
		require.Equal(t, succeeded, l.record(l.begin(reset), 200))
		require.Equal(t, succeeded, l.denied(reset))
		require.Equal(t, 2, l.delivery(reset).AttemptCount)
	})
}

func TestTheEndpointChangesDuringAnAttempt(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(3)
		good, bad, late := l.begin(l.grant()), l.begin(l.grant()), l.begin(l.grant())
		require.NoError(t, l.setStatus(domain.Disabled))
		require.Equal(t, succeeded, l.record(good, 200))
		require.Equal(t, failed(domain.EndpointDisabled), l.record(bad, 500))
		require.EqualValues(t, 2, l.endpoint().FailureCount)

		must(l.scope.DeleteEndpoint(t.Context(), l.id))
		require.Equal(t, delivery.StepDiscarded, l.record(late, 200).Kind)
	})
}

func TestAWaitOfOursUsesNoAttemptAndNeedsNoSweep(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for _, profile := range []string{"once", "twice"} {
			l := d.newLine(profile, plain)
			l.publish(1)
			run := l.grant()
			for range 40 {
				require.NoError(t, d.a.Core().Abandon(t.Context(), l.begin(run)))
				d.pass(3 * time.Second)
				require.Empty(t, must(d.read().Overdue(d.now(), 1)))
			}
			require.Equal(t, succeeded, l.record(l.begin(run), 200))
			require.Equal(t, 1, l.delivery(run).AttemptCount)
		}
	})
}
