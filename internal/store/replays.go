package store

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const replayColumns = `id, endpoint_id, queued, finished_at`

func replayFields(r *domain.Replay) []any {
	return []any{&r.ID, &r.EndpointID, &r.Queued, millis{&r.FinishedAt}}
}

// Replay finds one of an endpoint's replays.
func (q *Queries) Replay(endpointID, id string) (domain.Replay, error) {
	return one(q, "replay", replayFields, `SELECT `+replayColumns+` FROM replays WHERE id = ? AND endpoint_id = ?`, id, endpointID)
}

// AddReplay stores a replay that has yet to take its first step.
func (tx *Tx) AddReplay(r domain.Replay) error {
	return tx.exec(insertInto("replays", replayColumns), replayFields(&r)...)
}

// AdvanceReplay counts the deliveries of one step. finishedAt is zero unless that was the last.
func (tx *Tx) AdvanceReplay(id string, queued int, finishedAt time.Time) error {
	return tx.exec(`UPDATE replays SET queued = queued + ?, finished_at = ? WHERE id = ?`, queued, millis{&finishedAt}, id)
}
