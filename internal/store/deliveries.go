package store

import (
	"cmp"
	"slices"

	"github.com/hookline/hookline/internal/domain"
)

// A delivery's columns, by when they change. Setting status rewrites three indexes, even to the same value.
const (
	deliveryFixed    = `id, tenant_uid, endpoint_id, event_id, event_type, sequence, created_at`
	deliveryOutcome  = `status, failure_reason, finished_at`
	deliveryProgress = `attempt_count, next_attempt_at, stage, place, generation, reset_run, reset_generation, tries, claimed, queued_at, held_for, expires_at, check_at, missed_at, extra, extras, size`
	deliveryColumns  = deliveryFixed + ", " + deliveryOutcome + ", " + deliveryProgress + ", erased, transformed_at"
	selectDeliveries = `SELECT ` + deliveryColumns + ` FROM deliveries `
	selectDelivery   = selectDeliveries + `WHERE id = ?`
)

var (
	insertDelivery = insertInto("deliveries", deliveryColumns)
	updateDelivery = `UPDATE deliveries SET ` + assignments(deliveryOutcome+", "+deliveryProgress) + ` WHERE id = ?`
	updateProgress = `UPDATE deliveries SET ` + assignments(deliveryProgress) + ` WHERE id = ?`
)

func outcomeFields(d *domain.Delivery) []any {
	return []any{(*string)(&d.Status), (*string)(&d.FailureReason), millis{&d.FinishedAt}}
}

func progressFields(d *domain.Delivery) []any {
	return []any{
		&d.AttemptCount, millis{&d.NextAttemptAt}, (*int)(&d.Stage), &d.Position, &d.Generation, &d.ResetRun, &d.ResetGeneration,
		&d.Tries, flag{&d.MaybeSent}, millis{&d.QueuedAt}, millis{&d.HeldFor}, millis{&d.ExpiresAt}, millis{&d.CheckAt}, millis{&d.MissedAt}, flag{&d.Extra}, &d.Extras,
		&d.Size,
	}
}

func deliveryFields(d *domain.Delivery) []any {
	fixed := []any{&d.ID, &d.TenantUID, &d.EndpointID, &d.EventID, &d.EventType, &d.Sequence, millis{&d.CreatedAt}}
	return slices.Concat(fixed, outcomeFields(d), progressFields(d), []any{flag{&d.ContentErased}, millis{&d.TransformedAt}})
}

// Delivery finds a delivery of any tenant. Its endpoint may have been deleted.
func (q *Queries) Delivery(id string) (domain.Delivery, error) {
	return one(q, "delivery", deliveryFields, selectDelivery, id)
}

// AddDeliveries stores new deliveries.
func (tx *Tx) AddDeliveries(deliveries ...domain.Delivery) error {
	for i := range deliveries {
		if err := tx.exec(insertDelivery, deliveryFields(&deliveries[i])...); err != nil {
			return err
		}
	}
	return nil
}

// SaveDelivery stores all that can change of a delivery.
func (tx *Tx) SaveDelivery(d domain.Delivery) error {
	return tx.exec(updateDelivery, slices.Concat(outcomeFields(&d), progressFields(&d), []any{d.ID})...)
}

// SaveProgress stores a delivery whose status has not changed.
func (tx *Tx) SaveProgress(d domain.Delivery) error {
	return tx.exec(updateProgress, append(progressFields(&d), d.ID)...)
}

// DeliveriesAfter lists an endpoint's deliveries of one status with IDs in (after, before), oldest first.
func (q *Queries) DeliveriesAfter(endpointID string, status domain.DeliveryStatus, after, before string, limit int) ([]domain.Delivery, error) {
	return q.deliveriesBetween(endpointID, status, after, before, domain.Page{Limit: limit, Ascending: true})
}

// DeliveriesAt lists an endpoint's deliveries of some statuses with IDs in (after, before), by their age. It needs a Snapshot.
func (q *Queries) DeliveriesAt(endpointID string, statuses []domain.DeliveryStatus, after, before string, page domain.Page) ([]domain.Delivery, error) {
	var found []domain.Delivery
	for _, status := range statuses {
		more, err := q.deliveriesBetween(endpointID, status, after, before, page)
		if err != nil {
			return nil, err
		}
		found = append(found, more...)
	}
	if slices.SortFunc(found, func(a, b domain.Delivery) int { return cmp.Compare(a.ID, b.ID) }); !page.Ascending {
		slices.Reverse(found)
	}
	return found[:min(len(found), page.Limit)], nil
}

func (q *Queries) deliveriesBetween(endpointID string, status domain.DeliveryStatus, after, before string, page domain.Page) ([]domain.Delivery, error) {
	return all(q, deliveryFields, selectDeliveries+`WHERE id IN (
		SELECT id FROM deliveries WHERE endpoint_id = ? AND status = ? AND id > ? AND id < ?`+ordered(page, "id")+` LIMIT ?) ORDER BY id`,
		endpointID, string(status), after, before, page.Limit)
}

// Missed lists some of an endpoint's deliveries whose MissedAt is in the period, its end included.
func (q *Queries) Missed(endpointID string, period domain.Period, limit int) ([]domain.Delivery, error) {
	return all(q, deliveryFields, selectDeliveries+`WHERE endpoint_id = ? AND missed_at >= ? AND missed_at <= ? ORDER BY missed_at LIMIT ?`,
		endpointID, period.Since.UnixMilli(), period.Until.UnixMilli(), limit)
}

// CountDeliveries counts an endpoint's deliveries of one status that were made in the period.
func (q *Queries) CountDeliveries(endpointID string, status domain.DeliveryStatus, period domain.Period) (int64, error) {
	from, to := period.IDs()
	return q.count(`SELECT count(*) FROM deliveries WHERE endpoint_id = ? AND status = ? AND id > ? AND id < ?`, endpointID, string(status), from, to)
}

// CountPendingOf counts the pending deliveries of all a tenant's endpoints.
func (q *Queries) CountPendingOf(tenantUID string) (int64, error) {
	return q.count(`SELECT count(*) FROM deliveries
		WHERE endpoint_id IN (SELECT id FROM endpoints WHERE tenant_uid = ?) AND status = ?`, tenantUID, string(domain.Pending))
}

// CountRefused is CountDeliveries for the pending ones that a disabled endpoint is about to fail.
func (q *Queries) CountRefused(e domain.Endpoint, period domain.Period) (int64, error) {
	if !e.Refusing() {
		return 0, nil
	}
	from, to := period.IDs()
	return q.count(`SELECT count(*) FROM deliveries WHERE endpoint_id = ? AND status = ? AND id > ? AND id < ?
		AND coalesce(held_for, 0) <> ?`, e.ID, string(domain.Pending), from, to, e.DisabledAt.UnixMilli())
}

// CountUntried is CountDeliveries for the pending ones that have had no attempt.
func (q *Queries) CountUntried(endpointID string, period domain.Period) (int64, error) {
	from, to := period.IDs()
	return q.count(`SELECT count(*) FROM deliveries WHERE endpoint_id = ? AND status = ? AND id > ? AND id < ? AND attempt_count = 0`, endpointID, string(domain.Pending), from, to)
}

// CountErased is CountDeliveries for those whose events are erased.
func (q *Queries) CountErased(endpointID string, status domain.DeliveryStatus, period domain.Period) (int64, error) {
	from, to := period.IDs()
	return q.count(`SELECT count(*) FROM deliveries `+q.indexedBy("deliveries_erased")+` WHERE endpoint_id = ? AND status = ? AND id > ? AND id < ? AND erased = 1`,
		endpointID, string(status), from, to)
}

// DeliveriesOfEvent lists an event's deliveries, those to deleted endpoints included.
func (q *Queries) DeliveriesOfEvent(eventID string) ([]domain.Delivery, error) {
	return all(q, deliveryFields, selectDeliveries+`WHERE event_id = ?`, eventID)
}
