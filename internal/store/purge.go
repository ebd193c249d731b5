package store

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// statsKept is how far back the hourly figures go.
const statsKept = 31 * domain.Day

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

// DeleteDelivery removes a delivery with its attempts.
func (tx *Tx) DeleteDelivery(id string) error {
	if err := tx.exec(`DELETE FROM deliveries WHERE id = ?`, id); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM attempts WHERE delivery_id = ?`, id)
}

// DeleteEvents removes some of a deleted tenant's events, and returns how many.
func (tx *Tx) DeleteEvents(tenantUID string, limit int) (int, error) {
	n, err := tx.affect(`DELETE FROM events WHERE id IN (SELECT id FROM events WHERE tenant_uid = ? LIMIT ?)`, tenantUID, limit)
	return int(n), err
}

// Aged is an event that retention looks at.
type Aged struct {
	ID        string
	Sequence  int64
	CreatedAt time.Time
}

func agedFields(a *Aged) []any { return []any{&a.ID, &a.Sequence, millis{&a.CreatedAt}} }

// EventsAfter lists a tenant's events by sequence.
func (q *Queries) EventsAfter(tenantUID string, after int64, limit int) ([]Aged, error) {
	return all(q, agedFields, `SELECT id, sequence, created_at FROM events WHERE tenant_uid = ? AND sequence > ? ORDER BY sequence LIMIT ?`, tenantUID, after, limit)
}

// OldTestEvents lists a tenant's test events from before the cutoff.
func (q *Queries) OldTestEvents(tenantUID string, cutoff time.Time, limit int) ([]Aged, error) {
	return all(q, agedFields, `SELECT id, sequence, created_at FROM events WHERE tenant_uid = ? AND sequence = 0 AND created_at < ? LIMIT ?`,
		tenantUID, cutoff.UnixMilli(), limit)
}

// DeleteSettledEvent removes an event with its deliveries and attempts, unless one of the
// deliveries is pending or finished after the cutoff. The event's tenant must be locked.
func (tx *Tx) DeleteSettledEvent(id string, cutoff time.Time) (bool, error) {
	deliveries, err := all(&tx.Queries, deliveryFields, selectDeliveries+`WHERE event_id = ?`+tx.locking(), id)
	if err != nil {
		return false, err
	}
	for _, d := range deliveries {
		if d.Status == domain.Pending || d.FinishedAt.After(cutoff) {
			return false, nil
		}
	}
	for _, d := range deliveries {
		if err := tx.DeleteDelivery(d.ID); err != nil {
			return false, err
		}
	}
	return true, tx.exec(`DELETE FROM events WHERE id = ?`, id)
}

// DeleteExpired removes the sessions, slots and hourly figures whose time is past.
func (tx *Tx) DeleteExpired(now time.Time) error {
	if err := tx.exec(`DELETE FROM sessions WHERE expires_at < ?`, now.UnixMilli()); err != nil {
		return err
	}
	// A slot that has only just lapsed still tells the next attempt that one may be unrecorded.
	if err := tx.exec(`DELETE FROM slots WHERE expires_at < ?`, now.Add(-domain.Day).UnixMilli()); err != nil {
		return err
	}
	return tx.exec(`DELETE FROM hour_stats WHERE hour_at < ?`, now.Add(-statsKept).UnixMilli())
}
