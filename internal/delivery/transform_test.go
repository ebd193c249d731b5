package delivery_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/testkit"
)

func shaped(body string) service.EndpointChange {
	return service.EndpointChange{Transform: domain.Some(domain.Transform{Body: body})}
}

// transformedLine has a receiver, and one delivery whose attempt has begun.
func (d *deployment) transformedLine(profile, body string) (l line, rc *testkit.Receiver, run domain.Run, r *delivery.Request) {
	l, rc = d.newLine(profile, shaped(body)), testkit.NewReceiver(d.t, nil)
	l.change(service.EndpointChange{URL: domain.Some(rc.URL)})
	l.publish(1)
	run = l.grant()
	return l, rc, run, l.begin(run)
}

func (l line) change(ch service.EndpointChange) {
	must(l.scope.UpdateEndpoint(l.t.Context(), l.id, ch))
}

func (l line) send(r *delivery.Request) delivery.Step {
	step, _, err := delivery.NewSender(l.a.Core(), egress.New(egress.Config{Guard: egress.Guard{Dev: true}})).Send(l.t.Context(), r, nil)
	require.NoError(l.t, err)
	return step
}

func (l line) hasBody(r *delivery.Request) bool {
	_, err := l.read().Transformed(r.Delivery.ID, r.Delivery.QueuedAt)
	require.NoError(l.t, domain.UnlessMissing(err))
	return err == nil
}

func TestWhatHappensDuringATransformationIsRespected(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, rc, _, r := d.transformedLine("twice", `"copy"`)
		require.NoError(t, l.scope.EraseEvent(t.Context(), r.Event.ID))
		require.Equal(t, failed(domain.Erased), l.send(r))
		require.Equal(t, []any{false, 0, 0}, []any{l.hasBody(r), len(rc.Requests()), len(l.endpoint().Slots)})

		l, rc, run, r := d.transformedLine("twice", `"old"`)
		l.change(shaped(`"new"`))
		must(l.scope.Redeliver(t.Context(), service.Redelivery{EndpointID: l.id, DeliveryID: run.DeliveryID}))
		require.Equal(t, superseded, l.send(r))
		require.Equal(t, succeeded, l.send(l.begin(l.grant())))
		require.Equal(t, []any{1, `"new"`}, []any{len(rc.Requests()), string(rc.Requests()[0].Body)})

		// The slot lapses, so another may have it by now. The one attempt is not lost, and the work is not done again.
		l, rc, run, r = d.transformedLine("once", `"first"`)
		l.pass(lapse)
		require.Equal(t, delivery.StepRetry, l.send(r).Kind)
		require.Empty(t, rc.Requests())
		l.change(shaped(`"second"`))
		require.Equal(t, succeeded, l.send(l.begin(run)))
		require.Equal(t, `"first"`, string(rc.Requests()[0].Body))
	})
}

func TestATransformedBodyGoesWithItsDelivery(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		deleted, _, _, first := d.transformedLine("twice", `1`)
		aged, _, _, second := d.transformedLine("brief", `1`)
		require.Equal(t, []delivery.Step{succeeded, succeeded}, []delivery.Step{deleted.send(first), aged.send(second)})
		require.True(t, deleted.hasBody(first) && aged.hasBody(second))
		must(deleted.scope.DeleteEndpoint(t.Context(), deleted.id))
		deleted.finishJobs()
		require.False(t, deleted.hasBody(first))
		testkit.Eventually(t, "retention removes it", func() bool {
			must(d.pruner.Prune(t.Context(), retention.Pruning{}))
			return !aged.hasBody(second)
		})
	})
}

func TestEachWarningOfExpiryIsGivenOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, pair := d.newLine("twice", plain), testkit.NewAuthority(t).Issue("client", 40*domain.Day)
		l.change(service.EndpointChange{URL: domain.Some("https://127.0.0.1/never-called"), TLS: service.TLSChange{ClientCert: domain.Some(pair.Cert), ClientKey: pair.Key}})
		warn := func(s *service.Service) func() error {
			return func() error { _, err := s.Core().WarnOfExpiry(t.Context()); return err }
		}
		var given []int
		for _, days := range []time.Duration{9, 2, 1, 22, 5, 1, 100} {
			l.pass(days*domain.Day - time.Minute)
			together(t, warn(d.a), warn(d.b))
			given = append(given, l.notices(domain.NoticeExpiring))
			l.change(service.EndpointChange{TLS: service.TLSChange{ClientCert: domain.Some(pair.Cert), ClientKey: pair.Key}})
			l.pass(time.Minute)
		}
		require.Equal(t, []int{0, 1, 1, 2, 2, 3, 4}, given)
	})
}

func TestARequestThatWaitedForItsTransformationIsFresh(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, old, run, r := d.transformedLine("twice", `1`)
		moved := testkit.NewReceiver(t, nil)
		testkit.Eventually(t, "an edit gets a later time", func() bool { return domain.Now().After(r.Endpoint.UpdatedAt) })
		l.change(service.EndpointChange{URL: domain.Some(moved.URL), RateLimit: domain.Some(0.1)})
		require.Equal(t, delivery.StepRetry, l.send(r).Kind)
		require.Equal(t, succeeded, l.send(l.begin(run)))

		l.publish(1)
		l.pass(backoff)
		run = l.grant()
		r = l.begin(run)
		l.pass(time.Second)
		require.Equal(t, delivery.StepRetry, l.send(r).Kind, "it has missed its time under the rate limit")
		l.pass(backoff)
		require.Equal(t, succeeded, l.send(l.begin(run)))
		require.Equal(t, []int{0, 2}, []int{len(old.Requests()), len(moved.Requests())})
	})
}
