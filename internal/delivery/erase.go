package delivery

import (
	"maps"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// eraseRows is half a step, because erasing a delivery takes its endpoint's turn and several statements.
const eraseRows = store.StepRows / 2

// erasing is what one step has room for.
type erasing struct {
	// taken counts the events that are dealt with, those that were erased or removed already included.
	taken  int
	events []store.Erasable
	// deliveries holds IDs by endpoint. Some may be of the first event that is not taken.
	deliveries map[string][]string
}

// Erase drops the content of a locked tenant's events, and ends their pending deliveries. It takes as many from the front
// of eventIDs as one step has room for. An event with many deliveries takes several steps, and is counted in the last.
func (c *Core) Erase(tx *store.Tx, eventIDs []string) (taken, erased int, err error) {
	step, err := pickErasable(tx, eventIDs)
	if err != nil {
		return 0, 0, err
	}
	// With the endpoints locked first, no attempt can be recorded between the erasing of the replies and the commit.
	for _, endpointID := range slices.Sorted(maps.Keys(step.deliveries)) {
		if err := c.eraseAt(tx, endpointID, step.deliveries[endpointID]); err != nil {
			return 0, 0, err
		}
	}
	if len(step.events) == 0 {
		return step.taken, 0, nil
	}
	for _, e := range step.events {
		if err := tx.EraseEvent(e, domain.Now()); err != nil {
			return 0, 0, err
		}
	}
	return step.taken, len(step.events), tx.RequestScrub()
}

// pickErasable reads twice as many events each time, so that narrow ones take few round trips and wide ones few rows.
func pickErasable(tx *store.Tx, eventIDs []string) (erasing, error) {
	step := erasing{deliveries: map[string][]string{}}
	budget := store.Budget(eraseRows)
	for n := 1; step.taken < len(eventIDs) && !budget.Spent(); n *= 2 {
		events, err := tx.Erasables(eventIDs[step.taken:min(step.taken+n, len(eventIDs))], eraseRows)
		if err != nil {
			return step, err
		}
		for _, e := range events {
			for _, d := range budget.Take(e.Deliveries) {
				step.deliveries[d.EndpointID] = append(step.deliveries[d.EndpointID], d.ID)
			}
			if budget.Spent() {
				return step, nil
			}
			budget.TakeBytes(e.Size)
			step.taken++
			if e.ID != "" {
				step.events = append(step.events, e)
			}
		}
	}
	return step, nil
}

func (c *Core) eraseAt(tx *store.Tx, endpointID string, deliveryIDs []string) error {
	// The deliveries of a deleted endpoint are erased too.
	if err := domain.UnlessMissing(c.endErased(tx, endpointID, deliveryIDs)); err != nil {
		return err
	}
	for _, id := range deliveryIDs {
		if err := tx.EraseDelivery(id); err != nil {
			return err
		}
	}
	return nil
}

func (c *Core) endErased(tx *store.Tx, endpointID string, deliveryIDs []string) error {
	queue, err := tx.LockQueue(endpointID, deliveryIDs, 0)
	if err != nil {
		return err
	}
	return c.change(tx, &queue.Endpoint, func(t *turn) error {
		for _, d := range queue.Named {
			if d.Status != domain.Pending {
				continue
			}
			if err := t.apply(d, t.erase); err != nil {
				return err
			}
		}
		return nil
	})
}

// StartErasing erases one event of a locked tenant, as far as a step goes. It returns the job for the rest, if there is any.
// found is false if the event had been erased already.
func (c *Core) StartErasing(tx *store.Tx, event domain.Event) (rest *domain.Job, found bool, err error) {
	taken, erased, err := c.Erase(tx, []string{event.ID})
	if err != nil || taken > 0 {
		return nil, erased > 0, err
	}
	job := domain.NewJob(domain.JobEraseEvent, event.TenantUID, "")
	job.AfterID = event.ID
	return &job, true, tx.AddJobs(&job)
}

// eraseSomeOfEvent needs no cursor: a delivery leaves the list as it is erased. AfterID names the event.
func (c *Core) eraseSomeOfEvent(tx *store.Tx, job *domain.Job) (done bool, err error) {
	taken, _, err := c.Erase(tx, []string{job.AfterID})
	return taken > 0, err
}
