package delivery_test

import (
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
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
				grants, err := d.either(i).Core().Grant(t.Context(), l.id, oneWorkflow)
				if grant := firstGrant(grants); grant != nil {
					mu.Lock()
					defer mu.Unlock()
					sequences = append(sequences, l.delivery(grant.Run).Sequence)
				}
				return err
			})
		}
		together(t, racers...)
		require.ElementsMatch(t, []int64{1, 2, 3, 4, 5}, sequences)

		d.pass(lapse)
		require.EqualValues(t, 6, l.delivery(l.grant()).Sequence, "a dead worker's slots come back")
	})
}

func TestARetryWithNoSlotParksAndGoesFirst(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{MaxConcurrency: domain.Some(1)})
		l.publish(3)
		retry := l.attempt(500)
		d.pass(backoff)
		second := l.begin(l.grant())
		require.Equal(t, delivery.StepPark, l.denied(retry).Kind)
		require.Nil(t, l.tryGrant())

		l.record(second, 200)
		grant := l.tryGrant()
		require.True(t, grant.Parked)
		require.Equal(t, retry, grant.Run)
		require.Equal(t, succeeded, l.record(l.begin(retry), 200))
		require.Equal(t, 2, l.delivery(retry).AttemptCount)
	})
}

func TestAnOrderedLineWaitsForItsHead(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Ordered: domain.Some(true)})
		l.publish(3)
		first, second := l.attempt(200), l.attempt(500)
		require.Nil(t, l.tryGrant())

		must(d.b.RedeliverAny(t.Context(), "a-workflow", service.Redelivery{DeliveryID: first.DeliveryID}))
		d.pass(backoff)
		require.Equal(t, delivery.StepPark, l.denied(second).Kind)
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
			grants := must(d.either(len(runs)).Core().Grant(t.Context(), l.id, oneWorkflow))
			if grant := firstGrant(grants); grant != nil {
				runs = append(runs, grant.Run)
				continue
			}
			require.True(t, grants.RetryAt.After(d.now()))
			d.pass(grants.RetryAt.Sub(d.now()))
		}
		// Their workflows start late and all at once.
		for i, run := range runs {
			require.Equal(t, time.Duration(i)*time.Second, l.begin(run).SendAt.Sub(d.now()))
		}
	})
}
