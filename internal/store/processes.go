package store

import "time"

// Process is one running Hookline, with the ID of the encryption key that it was given as the current one.
type Process struct {
	ID, Host, KeyID string
	SeenAt          time.Time
}

const processColumns = `id, host, key_id, seen_at`

const (
	// ProcessLapse is how long a process may be silent before it counts as gone.
	ProcessLapse = 20 * time.Second
	// processLevel tells other processes which version of the format this one writes. Release 0.2.0 leaves it at 0.
	processLevel = 3
)

func processFields(p *Process) []any { return []any{&p.ID, &p.Host, &p.KeyID, millis{&p.SeenAt}} }

// Shared reports whether other processes can use the database.
func (s *Store) Shared() bool { return s.postgres != nil }

// Processes lists those that were seen after a time.
func (q *Queries) Processes(after time.Time) ([]Process, error) {
	return all(q, processFields, `SELECT `+processColumns+` FROM processes WHERE seen_at > ? ORDER BY id`, after.UnixMilli())
}

// SaveProcess notes that a process is alive.
func (tx *Tx) SaveProcess(p Process) error {
	insert := insertInto("processes", processColumns+`, level`)
	return tx.exec(insert+` ON CONFLICT (id) DO UPDATE SET seen_at = excluded.seen_at`, append(processFields(&p), processLevel)...)
}

// DeleteProcess removes a process that is stopping, and any that was last seen before a time.
func (tx *Tx) DeleteProcess(id string, before time.Time) error {
	return tx.exec(`DELETE FROM processes WHERE id = ? OR seen_at < ?`, id, before.UnixMilli())
}
