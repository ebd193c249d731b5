package store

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
