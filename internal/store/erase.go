package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
)

// erasedKey is what an erased event keeps of its idempotency key.
func erasedKey(key string) string { return seal.Hash(key) }

// An error can quote the reply, as with the address of a redirect.
const eraseResponses = `UPDATE attempts SET response_body = '', error = '' WHERE delivery_id = ?`

// Erasable is an event with the deliveries that erasing it concerns.
type Erasable struct {
	ID, Key    string
	Deliveries []DeliveryRef
}

// DeliveryRef names a delivery and the endpoint whose lock guards it.
type DeliveryRef struct{ ID, EndpointID string }

// Erasables reads those of a locked tenant's events that still have their content, in one round trip.
func (tx *Tx) Erasables(eventIDs []string) (_ []Erasable, err error) {
	found := make([]Erasable, len(eventIDs))
	for i, id := range eventIDs {
		err = cmp.Or(err,
			fetch(&tx.Queries, func(e *Erasable) []any { return []any{&e.ID, &e.Key} }, func(e Erasable) { found[i] = e },
				`SELECT id, idempotency_key FROM events WHERE id = ? AND erased_at IS NULL`, id),
			fetch(&tx.Queries, func(d *DeliveryRef) []any { return []any{&d.ID, &d.EndpointID} }, into(&found[i].Deliveries),
				`SELECT id, endpoint_id FROM deliveries WHERE event_id = ?`, id))
	}
	err = cmp.Or(err, tx.flush())
	return slices.DeleteFunc(found, func(e Erasable) bool { return e.ID == "" }), err
}

// EraseEvent drops an event's content, what transformations made of it, and what its receivers answered. Its deliveries' endpoints must be locked.
func (tx *Tx) EraseEvent(e Erasable, now time.Time) error {
	var key any
	if e.Key != "" {
		key = erasedKey(e.Key)
	}
	err := tx.exec(`UPDATE events SET data = ?, attributes = NULL, body_head = NULL, body_tail = NULL, body_data = NULL,
		idempotency_key = '', erased_key = ?, erased_at = ?, erase_at = NULL WHERE id = ?`, []byte("null"), key, now.UnixMilli(), e.ID)
	for _, d := range e.Deliveries {
		err = cmp.Or(err, tx.exec(`UPDATE deliveries SET erased = 1 WHERE id = ?`, d.ID), tx.deleteTransformed(d.ID),
			tx.exec(eraseResponses, d.ID))
	}
	return err
}

// EraseResponse drops what the receiver answered to one attempt.
func (tx *Tx) EraseResponse(a domain.AttemptRef) error {
	return cmp.Or(tx.exec(eraseResponses+` AND number = ?`, a.DeliveryID, a.Number), tx.RequestScrub())
}

// EventsToErase lists some of the events whose EraseAt has come, by their tenant's UID. Those of a deleted tenant are left to its purge.
func (q *Queries) EventsToErase(now time.Time, limit int) (map[string][]string, error) {
	due := map[string][]string{}
	err := fetch(q, func(e *domain.Event) []any { return []any{&e.TenantUID, &e.ID} }, func(e domain.Event) { due[e.TenantUID] = append(due[e.TenantUID], e.ID) },
		`SELECT tenant_uid, id FROM events WHERE erase_at <= ? AND EXISTS (SELECT 1 FROM tenants WHERE uid = tenant_uid) ORDER BY erase_at LIMIT ?`, now.UnixMilli(), limit)
	return due, cmp.Or(err, q.flush())
}
