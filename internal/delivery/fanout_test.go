package delivery_test

import (
	"context"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/testkit"
)

// sibling adds an endpoint to the line's tenant.
func (l line) sibling(ch service.EndpointChange) line {
	ch.URL, ch.EventTypes = domain.Some("http://127.0.0.1/never-called"), domain.Some([]string{"*"})
	e, _, err := l.scope.CreateEndpoint(l.t.Context(), ch, "")
	require.NoError(l.t, err)
	return line{l.deployment, l.scope, e.ID}
}

func numbered(n int) (events []service.EventInput) {
	for i := range n {
		events = append(events, service.EventInput{Type: "a", Data: fmt.Appendf(nil, `{"n":%d}`, i+1), IdempotencyKey: fmt.Sprint("key-", i+1)})
	}
	return events
}

// wideTenant has an endpoint of each kind that a fan-out treats differently.
type wideTenant struct{ all, thirds, ordered, disabled line }

func newWideTenant(d *deployment, profile string) wideTenant {
	l := d.newLine(profile, plain)
	w := wideTenant{l, l.sibling(service.EndpointChange{Filter: domain.Some("data.n % 3 == 0")}), l.sibling(service.EndpointChange{Ordered: domain.Some(true)}), l.sibling(plain)}
	require.NoError(d.t, w.disabled.setStatus(domain.Disabled))
	return w
}

func (w wideTenant) requireAllDeliveries(t *testing.T) {
	require.Empty(t, must(w.all.read().TenantsWithJobs()))
	require.Equal(t, []int{many, many / 3, many}, []int{w.all.count(domain.Pending), w.thirds.count(domain.Pending), w.ordered.count(domain.Pending)})
	require.Equal(t, many, w.disabled.count(domain.Failed))
	require.EqualValues(t, many, w.disabled.endpoint().FailureCount)
	require.EqualValues(t, 3, w.thirds.delivery(w.thirds.grant()).Sequence)
}

// hangsUpAtCommit is the context of a publisher that is gone once its events are stored, as in a crash.
type hangsUpAtCommit struct {
	context.Context
	l line
}

func (c hangsUpAtCommit) Err() error {
	if len(must(c.l.read().TenantsWithJobs())) > 0 {
		return context.Canceled
	}
	return nil
}

func TestAWideBatchHasAllItsDeliveriesWhenItIsAnswered(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		w := newWideTenant(d, "twice")
		first := must(w.all.scope.PublishBatch(t.Context(), numbered(many)))
		repeat := must(w.all.scope.PublishBatch(t.Context(), numbered(many)))
		require.Equal(t, first[many-1].ID, repeat[many-1].ID)
		w.requireAllDeliveries(t)
	})
}

func TestARefusedWideBatchStoresNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		w, events := newWideTenant(d, "twice"), numbered(many)
		events[many-1].IdempotencyKey = events[0].IdempotencyKey
		_, err := w.all.scope.PublishBatch(t.Context(), events)
		require.True(t, domain.Is(err, domain.Conflict), err)
		require.Empty(t, must(d.read().EventsAfter(w.all.scope.Tenant.UID, 0, 1)))
		require.Empty(t, must(d.read().TenantsWithJobs()))
		require.Zero(t, w.all.count(domain.Pending))
	})
}

func TestWorkersFinishTheFanOutOfAPublisherThatIsGone(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		w := newWideTenant(d, "brief")
		events := must(w.all.scope.PublishBatch(hangsUpAtCommit{t.Context(), w.all}, numbered(many)))
		require.Zero(t, w.all.count(domain.Pending))
		late := w.all.sibling(plain)

		testkit.Eventually(t, "they are past their retention", func() bool { return time.Since(events[many-1].CreatedAt) > 5*time.Millisecond })
		require.Zero(t, must(d.pruner.Prune(t.Context(), retention.Pruning{})).Removed, "their deliveries are yet to be made")
		// The tenant has two lines: the ordered endpoint's, and the one that the others share.
		must(d.b.Jobs().Round(t.Context()))
		must(d.b.Jobs().Round(t.Context()))
		require.NotZero(t, w.ordered.count(domain.Pending))

		w.all.finishJobs()
		w.requireAllDeliveries(t)
		require.Zero(t, late.count(domain.Pending))
		require.EqualValues(t, 1, w.ordered.delivery(w.ordered.grant()).Sequence)
	})
}

func TestALargeEventMeetsAFilterThatChangedOnItsWay(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Filter: domain.Some("false")})
		stale := must(d.a.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))
		large := service.EventInput{Type: "a", Data: []byte("[" + strings.Repeat("1,", 5000) + "2]")}
		must(stale.Publish(t.Context(), large))
		must(l.scope.UpdateEndpoint(t.Context(), l.id, service.EndpointChange{Filter: domain.Some("data.exists(x, x == 2)")}))
		require.EqualValues(t, 2, must(stale.Publish(t.Context(), large)).Sequence)
		require.Zero(t, l.count(domain.Pending), "the new filter must not run in the transaction")
		l.finishJobs()
		require.Equal(t, 1, l.count(domain.Pending))
	})
}

func TestAnOrderedEndpointWaitsForAnEarlierEventsFilter(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Ordered: domain.Some(true), Filter: domain.Some("false")})
		stale := must(d.a.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))
		events := numbered(3)
		must(stale.Publish(t.Context(), events[0]))
		must(l.scope.UpdateEndpoint(t.Context(), l.id, service.EndpointChange{Filter: domain.Some("data.n > 1")}))
		must(stale.Publish(t.Context(), events[1]))
		fresh := must(d.a.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))
		must(fresh.Publish(t.Context(), events[2]))

		require.Equal(t, 1, l.count(domain.Pending))
		require.Nil(t, l.tryGrant(), "an earlier event may yet join the line")
		l.finishJobs()
		require.EqualValues(t, 2, l.delivery(l.grant()).Sequence)
	})
}
