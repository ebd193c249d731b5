package service_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestRacingDispatchersShareTheSlots(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{MaxConcurrency: domain.Some(5)})
		l.publish(20)
		var mu sync.Mutex
		var sequences []int64
		var racers []func() error
		for i := range 16 {
			racers = append(racers, func() error {
				claim, _, err := d.either(i).Claim(t.Context(), l.id)
				if claim != nil {
					mu.Lock()
					defer mu.Unlock()
					sequences = append(sequences, l.delivery(claim.Run).Sequence)
				}
				return err
			})
		}
		together(t, racers...)
		require.ElementsMatch(t, []int64{1, 2, 3, 4, 5}, sequences)

		d.pass(lapse)
		require.EqualValues(t, 6, l.delivery(l.claim()).Sequence, "a dead worker's slots come back")
	})
}

func TestARetryWithNoSlotParksAndGoesFirst(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{MaxConcurrency: domain.Some(1)})
		l.publish(3)
		retry := l.attempt(500)
		d.pass(backoff)
		second := l.begin(l.claim())
		require.Equal(t, domain.StepPark, l.denied(retry).Kind)
		require.Nil(t, l.tryClaim())

		l.record(second, 200)
		claim := l.tryClaim()
		require.True(t, claim.Parked)
		require.Equal(t, retry, claim.Run)
		require.Equal(t, succeeded, l.record(l.begin(retry), 200))
		require.Equal(t, 2, l.delivery(retry).AttemptCount)
	})
}

func TestAnOrderedLineWaitsForItsHead(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Ordered: domain.Some(true)})
		l.publish(3)
		first, second := l.attempt(200), l.attempt(500)
		require.Nil(t, l.tryClaim())

		must(d.b.RedeliverAny(t.Context(), service.Redelivery{DeliveryID: first.DeliveryID}))
		d.pass(backoff)
		require.Equal(t, domain.StepPark, l.denied(second).Kind)
		for sequence := range int64(3) {
			require.Equal(t, sequence+1, l.delivery(l.attempt(200)).Sequence)
		}
	})
}

func TestARateLimitSpacesRequestsOut(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{RateLimit: domain.Some(1.0)})
		l.publish(3)
		var runs []domain.Run
		for len(runs) < 3 {
			claim, retryAt, err := d.either(len(runs)).Claim(t.Context(), l.id)
			require.NoError(t, err)
			if claim != nil {
				runs = append(runs, claim.Run)
				continue
			}
			require.True(t, retryAt.After(d.now()))
			d.pass(retryAt.Sub(d.now()))
		}
		// Their workflows start late and all at once.
		for i, run := range runs {
			require.Equal(t, time.Duration(i)*time.Second, l.begin(run).SendAt.Sub(d.now()))
		}
	})
}
