package delivery_test

import (
	"context"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestAnErasureOutlastsItsRequestAndReachesDeliveriesThatAreYetToBeMade(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		w := newWideTenant(d, "twice")
		l := w.all
		_, _ = l.scope.PublishBatch(hangsUpAtCommit{t.Context(), l}, numbered(many))
		require.NotEmpty(t, must(l.read().Chores()))
		scope := must(d.a.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))

		// The request stores its job and is gone, and two workers then race for it.
		gone := hangsUpAtErasure{t.Context(), l}
		_, _ = scope.EraseEvents(gone, service.EventQuery{Text: `"n":`}, false)
		job := must(l.read().UnfinishedErasures())[0]
		finish := func(s *service.Service) func() error {
			return func() (err error) {
				for more := true; more && err == nil; {
					more, err = s.Eraser().RunAll(t.Context())
				}
				return err
			}
		}
		together(t, finish(d.a), finish(d.b))
		job = must(scope.Erasure(t.Context(), job.ID))
		require.Equal(t, []any{true, int64(many), 0}, []any{job.Done(), job.Matched, len(job.Sealed)})

		for must(d.a.Core().RunChores(t.Context())) {
		}
		require.Equal(t, []int{0, many, many / 3}, []int{l.count(domain.Pending), l.count(domain.Failed), w.thirds.count(domain.Failed)})
		require.Zero(t, must(scope.Recover(t.Context(), w.disabled.id)))
		require.Zero(t, must(scope.Replay(t.Context(), l.sibling(plain).id, domain.Period{Since: time.Unix(1, 0)})).Queued)
		for must(d.a.Core().RunChores(t.Context())) {
		}
		require.Empty(t, must(l.read().Backlogs()))
	})
}

// hangsUpAtErasure is the context of a caller that is gone once its erasure is stored.
type hangsUpAtErasure struct {
	context.Context
	l line
}

func (c hangsUpAtErasure) Err() error {
	if len(must(c.l.read().UnfinishedErasures())) > 0 {
		return context.Canceled
	}
	return nil
}
