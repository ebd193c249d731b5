package store

// Signal is the note that a delivery's workflow must be told to look at the store.
type Signal struct {
	DeliveryID string
	// Asked rises each time that the note is made again.
	Asked int64
}

// AddSignal makes the note.
func (tx *Tx) AddSignal(tenantUID, deliveryID string) error {
	tx.Wake(Wake{Kind: WakeSignals})
	return tx.exec(`INSERT INTO signals (delivery_id, tenant_uid) VALUES (?, ?)
		ON CONFLICT (delivery_id) DO UPDATE SET asked = signals.asked + 1`, deliveryID, tenantUID)
}

// Signals lists the notes whose workflows have yet to be told, evenly among tenants.
func (q *Queries) Signals(limit int) ([]Signal, error) {
	fields := func(s *Signal) []any { return []any{&s.DeliveryID, &s.Asked} }
	return all(q, fields, byTurns("delivery_id, asked", "delivery_id", `FROM signals`), limit)
}

// DeleteSignal notes that a workflow has been told. If there has been more news since the note was read, it stays.
func (tx *Tx) DeleteSignal(s Signal) error {
	return tx.exec(`DELETE FROM signals WHERE delivery_id = ? AND asked = ?`, s.DeliveryID, s.Asked)
}
