package store

import (
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// LoggedOutcome is an entry of an endpoint's health log.
type LoggedOutcome struct {
	Number  int64
	Outcome domain.Outcome
	// CountBefore lets a health workflow that has lost its history take up the count.
	CountBefore int
}

const outcomeColumns = `number, outcome, count_before`

func loggedOutcomeFields(o *LoggedOutcome) []any {
	return []any{&o.Number, (*string)(&o.Outcome), &o.CountBefore}
}

// AddOutcome appends to a locked endpoint's health log, and wakes its workflow.
func (tx *Tx) AddOutcome(e *domain.Endpoint, o LoggedOutcome) error {
	tx.WakeEndpoint(WakeHealth, e)
	return tx.exec(insertInto("outcomes", outcomeColumns+", endpoint_id"), append(loggedOutcomeFields(&o), e.ID)...)
}

// Outcomes lists the unread entries of a health log, oldest first.
func (q *Queries) Outcomes(endpointID string, limit int) ([]LoggedOutcome, error) {
	return all(q, loggedOutcomeFields, `SELECT `+outcomeColumns+` FROM outcomes WHERE endpoint_id = ? ORDER BY number LIMIT ?`, endpointID, limit)
}

// DropOutcomes removes the entries up to a number, and reports whether there were any.
func (tx *Tx) DropOutcomes(endpointID string, through int64) (bool, error) {
	n, err := tx.affect(`DELETE FROM outcomes WHERE endpoint_id = ? AND number <= ?`, endpointID, through)
	return n > 0, err
}

// EndpointsToJudge lists the endpoints with unread outcomes, a cooldown that should have ended, or a duty that is late.
func (q *Queries) EndpointsToJudge(now time.Time) ([]EndpointRef, error) {
	return all(q, endpointRefFields, `SELECT tenant_uid, id FROM endpoints WHERE id IN (SELECT endpoint_id FROM outcomes)
		UNION SELECT tenant_uid, id FROM endpoints WHERE disabled_until <= ?
		UNION SELECT tenant_uid, id FROM endpoints WHERE duty_at <= ?`, now.UnixMilli(), now.UnixMilli())
}
