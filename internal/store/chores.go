package store

import (
	"github.com/hookline/hookline/internal/domain"
)

const (
	choreColumns = `id, kind, tenant_uid, endpoint_id, since_at, until_at, after_id, after_sequence, last_sequence, wanted, created_at`
	selectChores = `SELECT ` + choreColumns + ` FROM chores `
)

func choreFields(c *domain.Chore) []any {
	return []any{
		&c.ID, (*string)(&c.Kind), &c.TenantUID, &c.EndpointID, millis{&c.Period.Since}, millis{&c.Period.Until},
		&c.AfterID, &c.AfterSequence, &c.LastSequence, &c.Wanted, millis{&c.CreatedAt},
	}
}

// Chores lists unfinished chores, oldest first.
func (q *Queries) Chores() ([]domain.Chore, error) {
	return all(q, choreFields, selectChores+`ORDER BY id`)
}

// ChoresOf lists an endpoint's unfinished chores.
func (q *Queries) ChoresOf(endpointID string) ([]domain.Chore, error) {
	return all(q, choreFields, selectChores+`WHERE endpoint_id = ?`, endpointID)
}

// LockChore reads a chore and keeps other workers off it.
func (tx *Tx) LockChore(id string) (domain.Chore, error) {
	return one(&tx.Queries, "chore", choreFields, selectChores+`WHERE id = ?`+tx.locking(), id)
}

// AddChore stores a chore and wakes the workers.
func (tx *Tx) AddChore(c domain.Chore) error {
	tx.Wake(WakeChores, "")
	return tx.exec(insertInto("chores", choreColumns), choreFields(&c)...)
}

// SaveChore stores how far a chore has come.
func (tx *Tx) SaveChore(c domain.Chore) error {
	return tx.exec(`UPDATE chores SET after_id = ?, after_sequence = ? WHERE id = ?`, c.AfterID, c.AfterSequence, c.ID)
}

// DeleteChore removes a finished chore.
func (tx *Tx) DeleteChore(id string) error {
	return tx.exec(`DELETE FROM chores WHERE id = ?`, id)
}
