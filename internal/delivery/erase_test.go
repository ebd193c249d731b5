package delivery_test

import (
	"context"
	"io"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/testkit"
)

func TestAnErasureOutlastsItsRequestAndReachesDeliveriesThatAreYetToBeMade(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		w := newWideTenant(d, "twice")
		l := w.all
		_, _ = l.scope.PublishBatch(hangsUpAtCommit{t.Context(), l}, numbered(many))
		require.NotEmpty(t, must(l.read().TenantsWithJobs()))
		scope := must(d.a.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))

		// The request stores its job and is gone, and two workers then race for it.
		gone := hangsUpAtErasure{t.Context(), l}
		_, _ = scope.EraseEvents(gone, service.EventQuery{Text: `"n":`}, false)
		job := l.erasures()[0]
		finish := func(s *service.Service) func() error {
			return func() error { return s.Jobs().Finish(t.Context(), job) }
		}
		together(t, finish(d.a), finish(d.b))
		job = must(scope.Erasure(t.Context(), job.ID))
		require.Equal(t, []any{true, int64(many), 0}, []any{job.Done(), job.Matched, len(job.Sealed)})

		l.finishJobs()
		require.Equal(t, []int{0, many, many / 3}, []int{l.count(domain.Pending), l.count(domain.Failed), w.thirds.count(domain.Failed)})
		require.Zero(t, must(scope.Recover(t.Context(), w.disabled.id)))
		require.Zero(t, must(scope.Replay(t.Context(), l.sibling(plain).id, domain.Period{Since: time.Unix(1, 0)})).Queued)
		l.finishJobs()
		require.Empty(t, must(l.read().Backlogs()))
	})
}

func (l line) erasures() []domain.Job {
	return must(l.read().JobsInLine(l.scope.Tenant.UID, string(domain.JobErase)))
}

// hangsUpAtErasure is the context of a caller that is gone once its erasure is stored.
type hangsUpAtErasure struct {
	context.Context
	l line
}

func (c hangsUpAtErasure) Err() error {
	if len(c.l.erasures()) > 0 {
		return context.Canceled
	}
	return nil
}

func TestAnEventErasedDuringTheWaitForATokenIsNotSent(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, rc := d.newLine("twice", plain), testkit.NewReceiver(t, nil)
		event := l.publish(1)[0]
		issuer := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
			assert.NoError(t, l.scope.EraseEvent(t.Context(), event.ID))
			rig.Until(t.Context(), time.Minute, func() bool { return time.Since(r.At) > 200*time.Millisecond })
			_, _ = io.WriteString(w, `{"access_token":"t"}`)
		})
		l.change(service.EndpointChange{URL: domain.Some(rc.URL), Auth: domain.Some(service.AuthChange{OAuth: domain.OAuth{TokenURL: issuer.URL, ClientID: "id"}, ClientSecret: "secret"})})
		require.Equal(t, failed(domain.Erased), l.send(l.begin(l.grant())))
		require.Equal(t, []int{1, 0, 0}, []int{len(issuer.Requests()), len(rc.Requests()), len(l.endpoint().Slots)})
	})
}

func TestRetentionErasesTheContentThatItsPublisherGaveLessTime(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		brief := service.EventInput{Type: "a", Data: []byte("{}"), EraseAfter: time.Nanosecond}
		events := must(l.scope.PublishBatch(t.Context(), append(slices.Repeat([]service.EventInput{brief}, 300), service.EventInput{Type: "a", Data: []byte("{}"), EraseAfter: time.Hour})))
		deleted := d.newLine("twice", plain)
		must(deleted.scope.Publish(t.Context(), brief))
		require.NoError(t, deleted.scope.DeleteTenant(t.Context()))

		for at := (retention.Pruning{}); !at.Done; {
			at = must(d.pruner.Prune(t.Context(), at))
		}
		for i, e := range events {
			require.Equal(t, i < 300, must(l.scope.Event(t.Context(), e.ID)).IsErased(), i)
		}
		require.Equal(t, []int{300, 1}, []int{l.count(domain.Failed), l.count(domain.Pending)})
	})
}
