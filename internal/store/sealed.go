package store

// SealedTables are those with a column named sealed, which is encrypted for the row's ID.
var SealedTables = []string{"endpoints", "erasures", "jobs", "receipts"}

// SealedRow is the encrypted part of a row.
type SealedRow struct {
	ID     string
	Sealed []byte
}

// SealedRows lists some rows of one of SealedTables, by ID.
func (q *Queries) SealedRows(table, after string, limit int) ([]SealedRow, error) {
	return all(q, func(r *SealedRow) []any { return []any{&r.ID, &r.Sealed} },
		`SELECT id, sealed FROM `+table+` WHERE id > ? AND sealed IS NOT NULL ORDER BY id LIMIT ?`, after, limit)
}

// Reseal replaces a row's encrypted part, unless someone else has done so since it was read.
func (tx *Tx) Reseal(table string, row SealedRow, sealed []byte) error {
	return tx.exec(`UPDATE `+table+` SET sealed = ? WHERE id = ? AND sealed = ?`, sealed, row.ID, row.Sealed)
}
