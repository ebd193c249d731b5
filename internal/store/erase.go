package store

import (
	"cmp"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
)

// erasedKey is what an erased event keeps of its idempotency key.
func erasedKey(key string) string { return seal.Hash(key) }

// An error can quote the reply, as with the address of a redirect.
const eraseResponses = `UPDATE attempts SET response_body = '', error = '' WHERE delivery_id = ?`

// Erasable is an event that still has its content.
type Erasable struct {
	EventHead
	Key string
	// Deliveries are some of those that have yet to be erased, with only their IDs and what gives them their weight.
	Deliveries []domain.Delivery
}

// Erasables reads a locked tenant's events in one round trip, each with up to limit deliveries.
// One that has been erased or removed has an empty ID.
func (tx *Tx) Erasables(eventIDs []string, limit int) ([]Erasable, error) {
	fields := func(e *Erasable) []any { return append(eventHeadFields(&e.EventHead), &e.Key) }
	found := make([]Erasable, len(eventIDs))
	for i, id := range eventIDs {
		err := fetch(&tx.Queries, fields, func(e Erasable) { found[i] = e },
			`SELECT `+eventHeadColumns+`, idempotency_key FROM events WHERE id = ? AND erased_at IS NULL`, id)
		if err != nil {
			return nil, err
		}
		err = fetch(&tx.Queries, weighedFields, into(&found[i].Deliveries),
			`SELECT `+weighedColumns+` FROM deliveries WHERE event_id = ? AND erased = 0 LIMIT ?`, id, limit)
		if err != nil {
			return nil, err
		}
	}
	return found, tx.flush()
}

// EraseDelivery drops what a transformation made of its event, and what its receiver answered. Its endpoint must be locked.
func (tx *Tx) EraseDelivery(id string) error {
	if err := tx.exec(`UPDATE deliveries SET erased = 1 WHERE id = ?`, id); err != nil {
		return err
	}
	if err := tx.deleteTransformed(id); err != nil {
		return err
	}
	return tx.exec(eraseResponses, id)
}

// EraseEvent drops the content of an event, all of whose deliveries have been erased.
func (tx *Tx) EraseEvent(e Erasable, now time.Time) error {
	var key any
	if e.Key != "" {
		key = erasedKey(e.Key)
	}
	return tx.exec(`UPDATE events SET data = ?, attributes = NULL, body_head = NULL, body_tail = NULL, body_data = NULL,
		idempotency_key = '', erased_key = ?, erased_at = ?, erase_at = NULL WHERE id = ?`, []byte("null"), key, now.UnixMilli(), e.ID)
}

// EraseResponse drops what the receiver answered to one attempt.
func (tx *Tx) EraseResponse(a domain.AttemptRef) error {
	return cmp.Or(tx.exec(eraseResponses+` AND number = ?`, a.DeliveryID, a.Number), tx.RequestScrub())
}

// EventsToErase lists some of the events whose EraseAt has come, by their tenant's UID and evenly among tenants.
// Those of a deleted tenant are left to its purge.
func (q *Queries) EventsToErase(now time.Time, limit int) (map[string][]string, error) {
	picked := byTurns("id", "erase_at", `FROM events WHERE erase_at <= ? AND EXISTS (SELECT 1 FROM tenants WHERE uid = tenant_uid)`)
	fields := func(e *domain.Event) []any { return []any{&e.TenantUID, &e.ID} }
	events, err := all(q, fields, `SELECT tenant_uid, id FROM events WHERE id IN (`+picked+`)`, now.UnixMilli(), limit)
	due := map[string][]string{}
	for _, e := range events {
		due[e.TenantUID] = append(due[e.TenantUID], e.ID)
	}
	return due, err
}
