package delivery

import (
	"cmp"
	"maps"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Erase drops the content of a locked tenant's events, and ends their pending deliveries. It takes as many from
// the front of eventIDs as one step has room for. Some of those may have been erased or removed already.
func (c *Core) Erase(tx *store.Tx, eventIDs []string) (taken, erased int, err error) {
	taken = min(len(eventIDs), choreBatch)
	events, err := tx.Erasables(eventIDs[:taken])
	if err != nil {
		return 0, 0, err
	}
	byEndpoint, rows := map[string][]string{}, 0
	for i, e := range events {
		if rows >= choreBatch {
			events, taken = events[:i], slices.Index(eventIDs, e.ID)
			break
		}
		for _, d := range e.Deliveries {
			byEndpoint[d.EndpointID] = append(byEndpoint[d.EndpointID], d.ID)
		}
		rows += len(e.Deliveries)
	}
	// With the endpoints locked first, no attempt can be recorded between the erasing of the replies and the commit.
	for _, endpointID := range slices.Sorted(maps.Keys(byEndpoint)) {
		if err := domain.UnlessMissing(c.eraseAt(tx, endpointID, byEndpoint[endpointID])); err != nil {
			return 0, 0, err
		}
	}
	for _, e := range events {
		err = cmp.Or(err, tx.EraseEvent(e, domain.Now()))
	}
	if len(events) > 0 {
		err = cmp.Or(err, tx.RequestScrub())
	}
	return taken, len(events), err
}

func (c *Core) eraseAt(tx *store.Tx, endpointID string, deliveryIDs []string) error {
	queue, err := tx.LockQueue(endpointID, deliveryIDs, 0)
	if err != nil {
		return err
	}
	return c.change(tx, &queue.Endpoint, func(t *turn) (err error) {
		for _, d := range queue.Named {
			if d.Status == domain.Pending {
				err = cmp.Or(err, t.apply(d, t.erase))
			}
		}
		return err
	})
}
