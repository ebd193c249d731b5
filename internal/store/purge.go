package store

import (
	"cmp"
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
	// Deliveries counts the rows that would go with it.
	Deliveries int
}

const selectAged = `SELECT id, sequence, created_at, (SELECT count(*) FROM deliveries WHERE event_id = events.id) FROM events `

func agedFields(a *Aged) []any { return []any{&a.ID, &a.Sequence, millis{&a.CreatedAt}, &a.Deliveries} }

// EventsAfter lists a tenant's events by sequence.
func (q *Queries) EventsAfter(tenantUID string, after int64, limit int) ([]Aged, error) {
	return all(q, agedFields, selectAged+`WHERE tenant_uid = ? AND sequence > ? ORDER BY sequence LIMIT ?`, tenantUID, after, limit)
}

// OldTestEvents lists a tenant's test events from before the cutoff.
func (q *Queries) OldTestEvents(tenantUID string, cutoff time.Time, limit int) ([]Aged, error) {
	return all(q, agedFields, selectAged+`WHERE tenant_uid = ? AND sequence = 0 AND created_at < ? LIMIT ?`,
		tenantUID, cutoff.UnixMilli(), limit)
}

// DeleteSettledEvents removes events with their deliveries and attempts. It keeps one that has a delivery which is pending, is yet
// to be made by a fan-out, or finished after the cutoff. The tenant must be locked. It returns how many it removed.
func (tx *Tx) DeleteSettledEvents(tenantUID string, events []Aged, cutoff time.Time) (removed int64, err error) {
	fields := func(d *domain.Delivery) []any { return []any{&d.ID, millis{&d.FinishedAt}, millis{&d.TransformedAt}} }
	var fanOuts []domain.Chore
	err = fetch(&tx.Queries, choreFields, into(&fanOuts), selectChores+`WHERE tenant_uid = ? AND kind = ?`, tenantUID, string(domain.ChoreFanOut))
	deliveries := make([][]domain.Delivery, len(events))
	for i, e := range events {
		err = cmp.Or(err, fetch(&tx.Queries, fields, into(&deliveries[i]),
			`SELECT id, finished_at, transformed_at FROM deliveries WHERE event_id = ?`+tx.locking(), e.ID))
	}
	err = cmp.Or(err, tx.flush())
	for i := 0; i < len(events) && err == nil; i++ {
		if slices.ContainsFunc(deliveries[i], func(d domain.Delivery) bool { return d.FinishedAt.IsZero() || d.FinishedAt.After(cutoff) }) ||
			slices.ContainsFunc(fanOuts, func(c domain.Chore) bool { return c.Covers(events[i].Sequence) }) {
			continue
		}
		for _, d := range deliveries[i] {
			err = cmp.Or(err, tx.DeleteDelivery(d))
		}
		removed, err = removed+1, cmp.Or(err, tx.exec(`DELETE FROM events WHERE id = ?`, events[i].ID))
	}
	return removed, err
}

// DeleteExpired removes the sessions, receipts, replays, erasures, mails and hourly figures whose time is past.
func (tx *Tx) DeleteExpired(now time.Time) error {
	ago := func(kept time.Duration) int64 { return now.Add(-kept).UnixMilli() }
	return cmp.Or(
		tx.exec(`DELETE FROM sessions WHERE expires_at < ?`, ago(sessionsKept)),
		tx.exec(`DELETE FROM receipts WHERE expires_at < ?`, ago(0)),
		tx.exec(`DELETE FROM replays WHERE finished_at < ?`, ago(jobsKept)),
		tx.exec(`DELETE FROM erasures WHERE finished_at < ?`, ago(jobsKept)),
		tx.exec(`DELETE FROM mails WHERE due_at < ?`, ago(mailsKept)),
		tx.exec(`DELETE FROM hour_stats WHERE hour_at < ?`, ago(statsKept)),
	)
}
