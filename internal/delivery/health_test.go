package delivery_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// trippedLine has had the failure that earns a disabling, and has one more delivery queued.
func trippedLine(d *deployment) line {
	l := d.newLine("once", plain)
	l.publish(4)
	for range 3 {
		l.attempt(500)
	}
	return l
}

func TestAVerdictIsCarriedOutOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := trippedLine(d)
		require.Nil(t, l.tryGrant(), "nothing leaves while the verdict is on its way")
		verdict := l.verdict()
		together(t,
			func() error { return d.a.Core().ApplyVerdict(t.Context(), verdict) },
			func() error { return d.b.Core().ApplyVerdict(t.Context(), verdict) })
		require.Equal(t, domain.Disabled, l.endpoint().Status)
		require.Equal(t, 3, l.endpoint().ConsecutiveFailures)
		require.Equal(t, 4, l.count(domain.Failed))
		require.Equal(t, 1, l.notices(domain.NoticeFailing))
		require.Equal(t, 1, l.notices(domain.NoticeDisabled))
	})
}

func TestEnablingBeatsAVerdictInEitherOrder(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for round := range 8 {
			l := trippedLine(d)
			verdict := l.verdict()
			apply, enable := func() error { return d.b.Core().ApplyVerdict(t.Context(), verdict) }, func() error { return l.setStatus(domain.Active) }
			switch round {
			case 0:
				require.NoError(t, enable())
				require.NoError(t, apply())
			case 1:
				require.NoError(t, apply())
				require.NoError(t, enable())
			default:
				together(t, apply, enable)
			}
			require.NoError(t, d.b.Core().ApplyVerdict(t.Context(), l.verdict()))
			require.Equal(t, domain.Active, l.endpoint().Status)
			require.Zero(t, l.endpoint().ConsecutiveFailures)
			l.publish(1)
			require.NotNil(t, l.tryGrant())
		}
	})
}

func TestConcurrentFailuresAreAllCounted(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		// Each failure locks its endpoint and then the reserved tenant, while publishers and editors lock tenants first.
		lines := []line{d.newLine("once", plain), d.newLine("once", plain)}
		var racers []func() error
		for _, l := range lines {
			l.publish(12)
			for i := range 12 {
				request, attempt := l.begin(l.grant()), l.answered(500)
				racers = append(racers, func() error {
					_, err := d.either(i).Core().Record(t.Context(), request, attempt)
					return err
				}, func() error {
					l.publish(1)
					_, err := l.scope.UpdateEndpoint(t.Context(), l.id, service.EndpointChange{Description: domain.Some("edited")})
					return err
				})
			}
		}
		together(t, racers...)
		for _, l := range lines {
			require.Equal(t, 12, l.endpoint().ConsecutiveFailures)
			require.EqualValues(t, 12, l.endpoint().FailureCount)
			require.Equal(t, 12, l.verdict().State.ConsecutiveFailures)
		}
		require.Equal(t, 24, lines[0].notices(domain.NoticeDeliveryFailed))
	})
}

func TestHealthyTrafficLogsNoOutcome(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("once", plain)
		l.publish(4)
		for _, status := range []int{200, 500, 200, 200} {
			l.attempt(status)
		}
		require.Equal(t, []domain.Outcome{domain.OutcomeFailed, domain.OutcomeSucceeded}, must(d.b.Core().HealthLog(t.Context(), l.id)).Outcomes)
	})
}
