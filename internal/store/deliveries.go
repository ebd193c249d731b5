package store

import (
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

// A delivery's columns, by when they change. Setting status rewrites three indexes, even to the same value.
const (
	deliveryFixed    = `id, tenant_uid, endpoint_id, event_id, event_type, sequence, created_at`
	deliveryOutcome  = `status, failure_reason, finished_at`
	deliveryProgress = `attempt_count, next_attempt_at, stage, place, generation, reset_run, reset_generation, tries, claimed, queued_at, held_for, expires_at, check_at`
	deliveryColumns  = deliveryFixed + ", " + deliveryOutcome + ", " + deliveryProgress
	selectDeliveries = `SELECT ` + deliveryColumns + ` FROM deliveries `
	attemptColumns   = `number, started_at, duration_ms, url, request_headers, status_code, error_kind, error, response_body`
)

var (
	insertDelivery  = insertInto("deliveries", deliveryColumns)
	oneMoreDelivery = ", (" + marks(strings.Count(deliveryColumns, ",")+1) + ")"
	updateDelivery  = `UPDATE deliveries SET ` + assignments(deliveryOutcome+", "+deliveryProgress) + ` WHERE id = ?`
	updateProgress  = `UPDATE deliveries SET ` + assignments(deliveryProgress) + ` WHERE id = ?`
	insertAttempt   = insertInto("attempts", attemptColumns+", delivery_id")
)

func outcomeFields(d *domain.Delivery) []any {
	return []any{(*string)(&d.Status), (*string)(&d.FailureReason), millis{&d.FinishedAt}}
}

func progressFields(d *domain.Delivery) []any {
	return []any{
		&d.AttemptCount, millis{&d.NextAttemptAt}, (*int)(&d.Stage), &d.Position, &d.Generation, &d.ResetRun, &d.ResetGeneration,
		&d.Tries, flag{&d.Claimed}, millis{&d.QueuedAt}, millis{&d.HeldFor}, millis{&d.ExpiresAt}, millis{&d.CheckAt},
	}
}

func deliveryFields(d *domain.Delivery) []any {
	fixed := []any{&d.ID, &d.TenantUID, &d.EndpointID, &d.EventID, &d.EventType, &d.Sequence, millis{&d.CreatedAt}}
	return slices.Concat(fixed, outcomeFields(d), progressFields(d))
}

// Delivery finds a delivery of any tenant. Its endpoint may have been deleted.
func (q *Queries) Delivery(id string) (domain.Delivery, error) {
	return one(q, "delivery", deliveryFields, selectDeliveries+`WHERE id = ?`, id)
}

// AddDeliveries stores new deliveries: on PostgreSQL many to a statement, to save round trips,
// and on SQLite one at a time, where each new length of statement would only cost a parse.
func (tx *Tx) AddDeliveries(deliveries ...domain.Delivery) error {
	rows := 1
	if tx.postgres {
		rows = 100
	}
	for chunk := range slices.Chunk(deliveries, rows) {
		args := deliveryFields(&chunk[0])
		for i := 1; i < len(chunk); i++ {
			args = append(args, deliveryFields(&chunk[i])...)
		}
		if err := tx.exec(insertDelivery+strings.Repeat(oneMoreDelivery, len(chunk)-1), args...); err != nil {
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

// CountDeliveries counts an endpoint's deliveries of one status that were made in the period.
func (q *Queries) CountDeliveries(endpointID string, status domain.DeliveryStatus, period domain.Period) (int64, error) {
	from, to := period.IDs()
	return q.count(`SELECT count(*) FROM deliveries WHERE endpoint_id = ? AND status = ? AND id > ? AND id < ?`, endpointID, string(status), from, to)
}

func attemptFields(a *domain.Attempt) []any {
	return []any{
		&a.Number, millis{&a.StartedAt}, span{&a.Duration}, &a.URL, asJSON{&a.RequestHeaders},
		&a.StatusCode, (*string)(&a.ErrorKind), &a.Error, &a.ResponseBody,
	}
}

// Attempts lists a delivery's attempts, oldest first.
func (q *Queries) Attempts(deliveryID string) ([]domain.Attempt, error) {
	return all(q, attemptFields, `SELECT `+attemptColumns+` FROM attempts WHERE delivery_id = ? ORDER BY number`, deliveryID)
}

// AddAttempt logs an attempt, and adds it to its endpoint's hourly figures.
func (tx *Tx) AddAttempt(d domain.Delivery, a domain.Attempt) error {
	if err := tx.exec(insertAttempt, append(attemptFields(&a), d.ID)...); err != nil {
		return err
	}
	return tx.countAttempt(d.EndpointID, a)
}
