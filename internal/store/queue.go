package store

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// inStage selects an endpoint's pending deliveries in one stage, in the order of its queue.
func inStage(endpoint string, stage domain.Stage) string {
	return fmt.Sprintf(`FROM deliveries WHERE endpoint_id = %s AND deliveries.status = 'PENDING' AND stage = %d ORDER BY place, deliveries.id LIMIT 1`, endpoint, stage)
}

func firstOfStages(stages ...domain.Stage) string {
	parts := make([]string, len(stages))
	for i, stage := range stages {
		parts[i] = fmt.Sprintf(`SELECT * FROM (SELECT %s %s) AS stage%d`, deliveryColumns, inStage("?", stage), stage)
	}
	return strings.Join(parts, " UNION ALL ")
}

var (
	selectNextInQueue = firstOfStages(domain.Queued, domain.Parked)
	selectHeadOfLine  = firstOfStages(domain.Queued, domain.Parked, domain.Started)
)

// NextInQueue returns the delivery that has waited longest for one of the endpoint's slots.
func (q *Queries) NextInQueue(endpointID string) (domain.Delivery, error) {
	return earliest(all(q, deliveryFields, selectNextInQueue, endpointID, endpointID))
}

// HeadOfLine returns the endpoint's earliest pending delivery, whatever it waits for.
func (q *Queries) HeadOfLine(endpointID string) (domain.Delivery, error) {
	return earliest(all(q, deliveryFields, selectHeadOfLine, endpointID, endpointID, endpointID))
}

func earliest(firsts []domain.Delivery, err error) (domain.Delivery, error) {
	if len(firsts) == 0 || err != nil {
		return domain.Delivery{}, cmp.Or[error](err, domain.Missing("delivery"))
	}
	return slices.MinFunc(firsts, func(a, b domain.Delivery) int {
		return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.ID, b.ID))
	}), nil
}

// EndpointsWithQueue lists the active endpoints that have a delivery waiting for a slot.
func (q *Queries) EndpointsWithQueue() ([]string, error) {
	return q.texts(`SELECT id FROM endpoints WHERE status = 'ACTIVE' AND coalesce(
		(SELECT 1 ` + inStage("endpoints.id", domain.Queued) + `), (SELECT 1 ` + inStage("endpoints.id", domain.Parked) + `)) = 1`)
}

// Overdue lists the deliveries that the sweep should look at. Those of a deleted endpoint are left to their purge.
func (q *Queries) Overdue(now time.Time, limit int) ([]domain.Delivery, error) {
	return all(q, deliveryFields, selectDeliveries+`WHERE check_at <= ?
		AND (SELECT 1 FROM endpoints WHERE endpoints.id = endpoint_id) = 1 ORDER BY check_at LIMIT ?`, now.UnixMilli(), limit)
}

// SuspectStarted makes the sweep look at every delivery that should have a running workflow.
// Parked ones need no look: a missing workflow shows when the dispatcher signals it.
func (tx *Tx) SuspectStarted(now time.Time) error {
	return tx.exec(`UPDATE deliveries SET check_at = ? WHERE check_at > ? AND stage = ?`, now.UnixMilli(), now.UnixMilli(), int(domain.Started))
}

const slotColumns = `endpoint_id, delivery_id, queued_at, sending, expires_at`

func slotFields(s *domain.Slot) []any {
	return []any{&s.EndpointID, &s.DeliveryID, millis{&s.QueuedAt}, flag{&s.Sending}, millis{&s.ExpiresAt}}
}

// Slot returns the slot that the delivery's current schedule holds or held until it lapsed, or a zero one.
func (q *Queries) Slot(d domain.Delivery) (domain.Slot, error) {
	slots, err := all(q, slotFields, `SELECT `+slotColumns+` FROM slots WHERE endpoint_id = ? AND delivery_id = ? AND queued_at = ?`,
		d.EndpointID, d.ID, d.QueuedAt.UnixMilli())
	if len(slots) == 0 {
		return domain.Slot{}, err
	}
	return slots[0], err
}

// AllSlots lists the slots of every endpoint.
func (q *Queries) AllSlots() ([]domain.Slot, error) {
	return all(q, slotFields, `SELECT `+slotColumns+` FROM slots`)
}

// SlotsInUse counts an endpoint's slots that have not expired.
func (q *Queries) SlotsInUse(endpointID string, now time.Time) (int, error) {
	n, err := q.count(`SELECT count(*) FROM slots WHERE endpoint_id = ? AND expires_at > ?`, endpointID, now.UnixMilli())
	return int(n), err
}

var upsertSlot = insertInto("slots", slotColumns) +
	` ON CONFLICT (endpoint_id, delivery_id, queued_at) DO UPDATE SET sending = excluded.sending, expires_at = excluded.expires_at`

// HoldSlot takes or renews a slot.
func (tx *Tx) HoldSlot(s domain.Slot) error { return tx.exec(upsertSlot, slotFields(&s)...) }

// GrantSlot is HoldSlot for the dispatcher. It leaves a slot that is sending
// as it is, since a delivery can be restarted while its request is in flight.
func (tx *Tx) GrantSlot(s domain.Slot) error {
	return tx.exec(upsertSlot+` WHERE slots.sending = 0`, slotFields(&s)...)
}

// FreeSlot gives a slot back, and wakes the endpoint's queue.
func (tx *Tx) FreeSlot(s domain.Slot) error {
	tx.Wake(WakeQueue, s.EndpointID)
	return tx.exec(`DELETE FROM slots WHERE endpoint_id = ? AND delivery_id = ? AND queued_at = ?`, s.EndpointID, s.DeliveryID, s.QueuedAt.UnixMilli())
}

// FreeIdleSlots gives back the slots that a delivery was granted and has not begun to use, and wakes the queue.
func (tx *Tx) FreeIdleSlots(d domain.Delivery) error {
	tx.Wake(WakeQueue, d.EndpointID)
	return tx.exec(`DELETE FROM slots WHERE endpoint_id = ? AND delivery_id = ? AND sending = 0`, d.EndpointID, d.ID)
}

// AddSignal notes that a delivery's workflow must be told to look at the store.
func (tx *Tx) AddSignal(deliveryID string) error {
	tx.Wake(WakeSignals, "")
	return tx.exec(`INSERT INTO signals (delivery_id) VALUES (?) ON CONFLICT DO NOTHING`, deliveryID)
}

// Signals lists deliveries whose workflows have yet to be told.
func (q *Queries) Signals(limit int) ([]string, error) {
	return q.texts(`SELECT delivery_id FROM signals LIMIT ?`, limit)
}

// DeleteSignal notes that a workflow has been told.
func (tx *Tx) DeleteSignal(deliveryID string) error {
	return tx.exec(`DELETE FROM signals WHERE delivery_id = ?`, deliveryID)
}
