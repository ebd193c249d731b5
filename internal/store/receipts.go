package store

import "time"

// Receipt returns the sealed result of an earlier request.
func (q *Queries) Receipt(id string, now time.Time) ([]byte, error) {
	return one(q, "receipt", single[[]byte], `SELECT sealed FROM receipts WHERE id = ? AND expires_at > ?`, id, now.UnixMilli())
}

// AddReceipt stores the sealed result of a request, and reports false if another with its ID got there first.
func (tx *Tx) AddReceipt(id string, sealed []byte, now, expiresAt time.Time) (bool, error) {
	n, err := tx.affect(`INSERT INTO receipts (id, sealed, expires_at) VALUES (?, ?, ?)
		ON CONFLICT (id) DO UPDATE SET sealed = excluded.sealed, expires_at = excluded.expires_at WHERE receipts.expires_at <= ?`,
		id, sealed, expiresAt.UnixMilli(), now.UnixMilli())
	return n > 0, err
}
