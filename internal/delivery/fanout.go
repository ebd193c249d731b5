package delivery

import (
	"cmp"
	"context"
	"slices"

	"github.com/hookline/hookline/internal/domain"
)

// A batch that makes many deliveries would hold up every other write. Its transaction therefore stores the events and, for
// each endpoint, a chore that says which of them it gets. That is all or none, and as durable as the deliveries would be.

// planFanOuts returns no chores where the deliveries are few enough to store with their events, or the chores would be nearly as many.
func planFanOuts(events []routedEvent) (chores []domain.Chore) {
	deliveries, widest := 0, 0
	for _, event := range events {
		deliveries, widest = deliveries+len(event.to), max(widest, len(event.to))
	}
	if deliveries <= max(rowsPerCommit, 2*widest) {
		return nil
	}
	places := map[*domain.Endpoint]int{}
	for _, event := range events {
		for _, e := range event.to {
			if _, planned := places[e]; !planned {
				chore := newChore(domain.ChoreFanOut, *e)
				chore.AfterSequence, chore.LastSequence = event.Sequence-1, events[len(events)-1].Sequence
				places[e], chores = len(chores), append(chores, chore)
			}
			chores[places[e]].Want(event.Sequence)
		}
	}
	return chores
}

// finishFanOuts lets the publisher wait for its deliveries, so that they are listed once it has its answer, and so that
// it cannot publish faster than they are made. If it fails or hangs up, the workers finish the chores.
func (c *Core) finishFanOuts(ctx context.Context, chores []domain.Chore) {
	for len(chores) > 0 {
		var err error
		chores = slices.DeleteFunc(chores, func(chore domain.Chore) (done bool) {
			if err == nil {
				done, err = c.advance(ctx, chore)
			}
			return done
		})
		if err != nil {
			return
		}
	}
}

// fanOutSome wakes no dispatcher before its last step: sending would take the processor from the publisher who waits.
func (t *turn) fanOutSome(c *domain.Chore) (done bool, err error) {
	last := min(c.AfterSequence+choreBatch, c.LastSequence)
	unsent, err := t.tx.Unsent(*t.endpoint, c.AfterSequence, last)
	for _, event := range unsent {
		if !c.Covers(event.Sequence) {
			continue
		}
		d := t.core.newDelivery(t.tx, *t.endpoint, t.policy, event)
		if err = cmp.Or(err, t.tx.AddDeliveries(d)); d.Status == domain.Failed {
			t.endpoint.FailureCount++
		}
	}
	c.AfterSequence = last
	return last == c.LastSequence, err
}
