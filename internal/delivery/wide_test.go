package delivery_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/testkit"
)

// wide is more endpoints than one transaction makes deliveries for.
const wide = 550

func TestAnEventForManyEndpointsIsMadeErasedAndRemovedInSteps(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("wide", plain)
		for range wide - 1 {
			l.sibling(plain)
		}
		event := must(l.scope.PublishBatch(hangsUpAtCommit{t.Context(), l}, numbered(1)))[0]
		count := func(status domain.DeliveryStatus) (n int) {
			for _, delivery := range must(d.read().DeliveriesOfEvent(event.ID)) {
				if delivery.Status == status {
					n++
				}
			}
			return n
		}
		require.Zero(t, count(domain.Pending))
		must(d.a.Jobs().Round(t.Context()))
		require.Equal(t, 100, count(domain.Pending))
		l.finishJobs()
		require.Equal(t, wide, count(domain.Pending))

		require.NoError(t, d.store.Write(t.Context(), "", func(tx *store.Tx) error {
			_, _, err := d.a.Core().StartErasing(tx, event)
			return err
		}))
		require.Equal(t, 100, count(domain.Failed))
		l.finishJobs()
		require.Equal(t, wide, count(domain.Failed))
		require.True(t, must(d.read().AnyEvent(event.ID)).IsErased())

		erasedAt := time.Now()
		testkit.Eventually(t, "it is past its retention", func() bool { return time.Since(erasedAt) > 5*time.Millisecond })
		require.EqualValues(t, 1, must(d.pruner.Prune(t.Context(), retention.Pruning{})).Removed)
		require.Zero(t, count(domain.Failed))
	})
}
