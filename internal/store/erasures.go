package store

import "github.com/hookline/hookline/internal/domain"

const (
	erasureColumns = `id, tenant_uid, dry_run, event_type, sealed, after_sequence, before_sequence, matched, finished_at`
	selectErasures = `SELECT ` + erasureColumns + ` FROM erasures `
)

func erasureFields(e *domain.Erasure) []any {
	return []any{&e.ID, &e.TenantUID, flag{&e.DryRun}, &e.Type, &e.Sealed, &e.After, &e.Before, &e.Matched, millis{&e.FinishedAt}}
}

// Erasure finds one of a tenant's erasures.
func (q *Queries) Erasure(tenantUID, id string) (domain.Erasure, error) {
	return one(q, "erasure", erasureFields, selectErasures+`WHERE id = ? AND tenant_uid = ?`, id, tenantUID)
}

// UnfinishedErasures lists those of all tenants, oldest first.
func (q *Queries) UnfinishedErasures() ([]domain.Erasure, error) {
	return all(q, erasureFields, selectErasures+`WHERE finished_at IS NULL ORDER BY id`)
}

// AddErasure stores an erasure that has yet to take its first step.
func (tx *Tx) AddErasure(e domain.Erasure) error {
	return tx.exec(insertInto("erasures", erasureColumns), erasureFields(&e)...)
}

// SaveErasure stores how far an erasure of a locked tenant has come.
func (tx *Tx) SaveErasure(e domain.Erasure) error {
	if e.Done() {
		return tx.exec(`UPDATE erasures SET matched = ?, finished_at = ?, sealed = NULL WHERE id = ?`, e.Matched, millis{&e.FinishedAt}, e.ID)
	}
	return tx.exec(`UPDATE erasures SET matched = ?, before_sequence = ? WHERE id = ?`, e.Matched, e.Before, e.ID)
}
