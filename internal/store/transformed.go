package store

import (
	"cmp"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	transformedColumns = `queued_at, content_type, problem, body`
	selectTransformed  = `SELECT ` + transformedColumns + ` FROM transformed WHERE delivery_id = ? AND queued_at = ?`
)

func transformedFields(t *domain.Transformed) []any {
	return []any{millis{&t.QueuedAt}, &t.ContentType, &t.Problem, &t.Body}
}

// Transformed finds what a transformation made for one schedule of a delivery.
func (q *Queries) Transformed(deliveryID string, queuedAt time.Time) (domain.Transformed, error) {
	return one(q, "body", transformedFields, selectTransformed, deliveryID, queuedAt.UnixMilli())
}

// FetchTransformed is Transformed for the present schedule. It fills in t by the commit, in no round trip of its own.
func (tx *Tx) FetchTransformed(d domain.Delivery, t *domain.Transformed) error {
	return fetch(&tx.Queries, transformedFields, func(found domain.Transformed) { *t = found }, selectTransformed, d.ID, d.QueuedAt.UnixMilli())
}

// AddTransformed keeps what a transformation made. The delivery's endpoint must be locked.
func (tx *Tx) AddTransformed(deliveryID string, t domain.Transformed) error {
	return cmp.Or(tx.exec(insertInto("transformed", "delivery_id, "+transformedColumns), append([]any{deliveryID}, transformedFields(&t)...)...),
		tx.exec(`UPDATE deliveries SET transformed_at = ? WHERE id = ?`, t.QueuedAt.UnixMilli(), deliveryID))
}

func (tx *Tx) deleteTransformed(deliveryID string) error {
	return tx.exec(`DELETE FROM transformed WHERE delivery_id = ?`, deliveryID)
}
