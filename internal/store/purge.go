package store

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// statsKept is how far back the hourly figures go.
	statsKept = 31 * domain.Day
	// mailsKept outlasts any outage whose end is still worth a mail.
	mailsKept = 90 * domain.Day
	// sessionsKept is how long the page of an expired link still has its theme and its way back.
	sessionsKept = domain.Day
	// jobsKept is how long the count of a finished replay or erasure can be read.
	jobsKept = 7 * domain.Day
)

// DeliveriesOf lists some of an endpoint's deliveries, pending ones among the first.
func (q *Queries) DeliveriesOf(endpointID string, limit int) (found []domain.Delivery, err error) {
	from, to := domain.Period{}.IDs()
	for _, status := range []domain.DeliveryStatus{domain.Pending, domain.Failed, domain.Succeeded} {
		more, err := q.DeliveriesAfter(endpointID, status, from, to, limit-len(found))
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	return found, nil
}

// DeleteDelivery removes a delivery with its attempts and transformed bodies.
func (tx *Tx) DeleteDelivery(d domain.Delivery) error {
	err := cmp.Or(tx.exec(`DELETE FROM deliveries WHERE id = ?`, d.ID), tx.exec(`DELETE FROM attempts WHERE delivery_id = ?`, d.ID))
	if err != nil || d.TransformedAt.IsZero() {
		return err
	}
	return tx.deleteTransformed(d.ID)
}

// DeleteEvents removes a step's worth of a deleted tenant's events, and reports whether those were the last.
func (tx *Tx) DeleteEvents(tenantUID string) (done bool, err error) {
	events, err := all(&tx.Queries, eventHeadFields, selectEventHeads+`WHERE tenant_uid = ? LIMIT ?`, tenantUID, StepRows)
	if err != nil {
		return false, err
	}
	budget := Budget(StepRows)
	for _, event := range events {
		if budget.Spent() {
			return false, nil
		}
		budget.TakeBytes(event.Size)
		if err := tx.exec(`DELETE FROM events WHERE id = ?`, event.ID); err != nil {
			return false, err
		}
	}
	return len(events) < StepRows, nil
}

// Aged is an event that retention looks at.
type Aged struct {
	EventHead
	CreatedAt time.Time
	// Deliveries counts the rows that would go with it, up to a step's worth.
	Deliveries int
}

var selectAged = fmt.Sprintf(`SELECT %s, created_at,
	(SELECT count(*) FROM (SELECT 1 FROM deliveries WHERE event_id = events.id LIMIT %d) AS some_of) FROM events `,
	eventHeadColumns, StepRows)

func agedFields(a *Aged) []any {
	return append(eventHeadFields(&a.EventHead), millis{&a.CreatedAt}, &a.Deliveries)
}

// EventsAfter lists a tenant's events by sequence.
func (q *Queries) EventsAfter(tenantUID string, after int64, limit int) ([]Aged, error) {
	return all(q, agedFields, selectAged+`WHERE tenant_uid = ? AND sequence > ? ORDER BY sequence LIMIT ?`, tenantUID, after, limit)
}

// OldTestEvents lists a tenant's test events from before the cutoff.
func (q *Queries) OldTestEvents(tenantUID string, cutoff time.Time, limit int) ([]Aged, error) {
	return all(q, agedFields, selectAged+`WHERE tenant_uid = ? AND sequence = 0 AND created_at < ? LIMIT ?`,
		tenantUID, cutoff.UnixMilli(), limit)
}

// DeleteSettledEvents removes events with their deliveries and attempts, as far as the budget goes. It keeps one that has
// a delivery which is pending, is yet to be made by a fan-out, or finished after the cutoff. The tenant must be locked.
// It returns how many of the events it has dealt with, and how many of those it removed.
func (tx *Tx) DeleteSettledEvents(tenantUID string, events []Aged, cutoff time.Time, budget Budget) (taken, removed int, err error) {
	awaited, err := tx.firstAwaited(tenantUID, math.MaxInt64)
	if err != nil {
		return 0, 0, err
	}
	deliveries := make([][]domain.Delivery, len(events))
	for i, e := range events {
		err := fetch(&tx.Queries, weighedFields, into(&deliveries[i]),
			`SELECT `+weighedColumns+` FROM deliveries WHERE event_id = ?`+tx.locking(), e.ID)
		if err != nil {
			return 0, 0, err
		}
	}
	if err := tx.flush(); err != nil {
		return 0, 0, err
	}
	unsettled := func(d domain.Delivery) bool { return d.FinishedAt.IsZero() || d.FinishedAt.After(cutoff) }
	for i, e := range events {
		if e.Sequence >= awaited || slices.ContainsFunc(deliveries[i], unsettled) {
			continue
		}
		if whole, err := tx.deleteEvent(e, deliveries[i], &budget); !whole {
			return i, removed, err
		}
		removed++
	}
	return len(events), removed, nil
}

// deleteEvent reports whether the budget was enough. If not, the event stays with the rest of its deliveries.
func (tx *Tx) deleteEvent(e Aged, deliveries []domain.Delivery, budget *Budget) (whole bool, err error) {
	for _, d := range budget.Take(deliveries) {
		if err := tx.DeleteDelivery(d); err != nil {
			return false, err
		}
	}
	if budget.Spent() {
		return false, nil
	}
	budget.TakeBytes(e.Size)
	err = tx.exec(`DELETE FROM events WHERE id = ?`, e.ID)
	return err == nil, err
}

// DeleteExpired removes the sessions, receipts, jobs, mails and hourly figures whose time is past.
func (tx *Tx) DeleteExpired(now time.Time) error {
	ago := func(kept time.Duration) int64 { return now.Add(-kept).UnixMilli() }
	return cmp.Or(
		tx.exec(`DELETE FROM sessions WHERE expires_at < ?`, ago(sessionsKept)),
		tx.exec(`DELETE FROM receipts WHERE expires_at < ?`, ago(0)),
		tx.exec(`DELETE FROM jobs WHERE finished_at < ?`, ago(jobsKept)),
		tx.exec(`DELETE FROM replays WHERE finished_at < ?`, ago(jobsKept)),
		tx.exec(`DELETE FROM erasures WHERE finished_at < ?`, ago(jobsKept)),
		tx.exec(`DELETE FROM mails WHERE due_at < ?`, ago(mailsKept)),
		tx.exec(`DELETE FROM hour_stats WHERE hour_at < ?`, ago(statsKept)),
	)
}
