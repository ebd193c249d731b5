package service_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestADeliveryFollowsItsSchedule(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(1)
		run := l.claim()
		require.Nil(t, l.tryClaim())
		require.Equal(t, retryLater, l.record(l.begin(run), 500))
		require.Zero(t, l.endpoint().ConsecutiveFailures)

		d.pass(backoff - time.Second)
		require.Equal(t, domain.Step{Kind: domain.StepRetry, Delay: time.Second}, l.denied(run))
		d.pass(time.Second)
		require.Equal(t, failed(domain.Exhausted), l.record(l.begin(run), 500))
		require.Equal(t, failed(domain.Exhausted), l.denied(run))
		require.Equal(t, 2, l.delivery(run).AttemptCount)
		require.Equal(t, 1, l.endpoint().ConsecutiveFailures)
		require.Empty(t, must(d.read().AllSlots()))
	})
}

func TestRecordingTwiceCountsOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for _, row := range []struct {
			profile          string
			status, failures int
			want             domain.Step
		}{{"twice", 200, 0, succeeded}, {"twice", 500, 0, retryLater}, {"once", 500, 1, failed(domain.Exhausted)}} {
			l := d.newLine(row.profile, plain)
			l.publish(1)
			run := l.claim()
			ticket, attempt := l.begin(run), l.answered(row.status)
			for range 2 {
				require.Equal(t, row.want, must(d.a.Record(t.Context(), ticket, attempt)))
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
		run := l.claim()
		lost := l.begin(run)
		require.Equal(t, domain.StepRetry, l.denied(run).Kind)

		d.pass(lapse)
		ticket, _, err := d.a.Begin(t.Context(), run)
		require.NoError(t, err)
		require.Nil(t, ticket, "the process knows that its own attempt is still open")
		d.a.Land(lost)
		require.Equal(t, domain.StepRetry, l.denied(run).Kind, "its worker gets a last call")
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
		run := l.claim()
		held := l.begin(run)
		d.pass(lapse)
		ticket, step, err := d.b.Begin(t.Context(), run)
		require.NoError(t, err)
		require.Nil(t, ticket)
		require.Equal(t, domain.StepRetry, step.Kind)

		require.Equal(t, succeeded, l.record(held, 200))
		require.Equal(t, succeeded, l.denied(run))
		require.Equal(t, 1, l.delivery(run).AttemptCount)
	})
}

func TestAtMostOnceSurvivesACrash(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("once", plain)
		l.publish(1)
		run := l.claim()
		unsent := l.begin(run)
		require.NoError(t, d.a.Abandon(t.Context(), unsent))
		d.a.Land(unsent)

		d.a.Land(l.begin(run))
		require.NoError(t, d.b.FreeAllSlots(t.Context()))
		require.Equal(t, superseded, l.denied(run))
		require.Equal(t, failed(domain.Interrupted), l.denied(l.claim()))
		require.Zero(t, l.delivery(run).AttemptCount)
		require.Zero(t, l.endpoint().ConsecutiveFailures)
	})
}

func TestRedeliveryDuringAnAttemptStillActs(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for _, status := range []int{200, 500} {
			l := d.newLine("twice", plain)
			l.publish(1)
			old := l.claim()
			open := l.begin(old)
			must(d.b.RedeliverAny(t.Context(), service.Redelivery{DeliveryID: old.DeliveryID}))
			require.Equal(t, superseded, l.record(open, status))
			require.Equal(t, superseded, l.denied(old))

			run := l.claim()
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
		good, bad, late := l.begin(l.claim()), l.begin(l.claim()), l.begin(l.claim())
		require.NoError(t, l.setStatus(domain.Disabled))
		require.Equal(t, succeeded, l.record(good, 200))
		require.Equal(t, failed(domain.EndpointDisabled), l.record(bad, 500))
		require.EqualValues(t, 2, l.endpoint().FailureCount)

		must(l.scope.DeleteEndpoint(t.Context(), l.id))
		require.Equal(t, domain.StepDiscarded, l.record(late, 200).Kind)
	})
}
