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
	deliveryProgress = `attempt_count, next_attempt_at, stage, place, generation, reset_run, reset_generation, tries, claimed, queued_at, held_for, expires_at, check_at, missed_at, extra, extras`
	deliveryColumns  = deliveryFixed + ", " + deliveryOutcome + ", " + deliveryProgress + ", erased, transformed_at"
	selectDeliveries = `SELECT ` + deliveryColumns + ` FROM deliveries `
	selectDelivery   = selectDeliveries + `WHERE id = ?`
	attemptColumns   = `delivery_id, number, started_at, duration_ms, url, request_headers, status_code, error_kind, error, response_body, transformed_at`
)

var (
	insertDelivery = insertInto("deliveries", deliveryColumns)
	updateDelivery = `UPDATE deliveries SET ` + assignments(deliveryOutcome+", "+deliveryProgress) + ` WHERE id = ?`
	updateProgress = `UPDATE deliveries SET ` + assignments(deliveryProgress) + ` WHERE id = ?`
	insertAttempt  = insertInto("attempts", attemptColumns)
)

func outcomeFields(d *domain.Delivery) []any {
	return []any{(*string)(&d.Status), (*string)(&d.FailureReason), millis{&d.FinishedAt}}
}

func progressFields(d *domain.Delivery) []any {
	return []any{
		&d.AttemptCount, millis{&d.NextAttemptAt}, (*int)(&d.Stage), &d.Position, &d.Generation, &d.ResetRun, &d.ResetGeneration,
		&d.Tries, flag{&d.MaybeSent}, millis{&d.QueuedAt}, millis{&d.HeldFor}, millis{&d.ExpiresAt}, millis{&d.CheckAt}, millis{&d.MissedAt}, flag{&d.Extra}, &d.Extras,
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
	return all(q, deliveryFields, selectDeliveries+`WHERE id IN (
		SELECT id FROM deliveries WHERE endpoint_id = ? AND status = ? AND id > ? AND id < ? ORDER BY id LIMIT ?) ORDER BY id`,
		endpointID, string(status), after, before, limit)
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

func attemptFields(a *domain.Attempt) []any {
	return []any{
		&a.DeliveryID, &a.Number, millis{&a.StartedAt}, span{&a.Duration}, &a.URL, asJSON{&a.RequestHeaders},
		&a.StatusCode, (*string)(&a.ErrorKind), &a.Error, &a.ResponseBody, millis{&a.TransformedAt},
	}
}

// Attempts lists a delivery's attempts, oldest first.
func (q *Queries) Attempts(deliveryID string) ([]domain.Attempt, error) {
	return all(q, attemptFields, `SELECT `+attemptColumns+` FROM attempts WHERE delivery_id = ? ORDER BY number`, deliveryID)
}

// AddAttempts logs attempts at one endpoint, and adds them to its hourly figures.
func (tx *Tx) AddAttempts(endpointID string, attempts ...domain.Attempt) error {
	for i := range attempts {
		if err := tx.exec(insertAttempt, attemptFields(&attempts[i])...); err != nil {
			return err
		}
	}
	return tx.countAttempts(endpointID, attempts)
}

// maskedPerStatus keeps MaskAttempts short. A chat that was reached in the wrong format has had only a few.
const maskedPerStatus = 1000

// MaskAttempts takes a URL's path, which has turned out to be a credential, out of the attempts of an endpoint's latest deliveries.
func (tx *Tx) MaskAttempts(e domain.Endpoint, path string) (err error) {
	for _, status := range []domain.DeliveryStatus{domain.Pending, domain.Failed, domain.Succeeded} {
		err = cmp.Or(err, tx.exec(`UPDATE attempts SET url = ?, response_body = replace(response_body, ?, ?), error = replace(error, ?, ?)
			WHERE url = ? AND delivery_id IN (SELECT id FROM deliveries WHERE endpoint_id = ? AND status = ? ORDER BY id DESC LIMIT ?)`,
			e.URL, path, domain.Mask, path, domain.Mask, domain.WithPath(e.URL, path), e.ID, string(status), maskedPerStatus))
	}
	return cmp.Or(err, tx.RequestScrub())
}
