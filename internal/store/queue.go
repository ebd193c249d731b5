package store

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// inStage selects an endpoint's pending deliveries in one stage, in the order of its queue.
func inStage(endpoint string, stage domain.Stage) string {
	return fmt.Sprintf(`FROM deliveries WHERE endpoint_id = %s AND deliveries.status = 'PENDING' AND stage = %d ORDER BY place, deliveries.id`, endpoint, stage)
}

// frontOfStages takes an endpoint's ID for each stage. The limit is in the text, so that PostgreSQL keeps one plan for it.
func frontOfStages(limit int, stages ...domain.Stage) string {
	parts := make([]string, len(stages))
	for i, stage := range stages {
		parts[i] = fmt.Sprintf(`SELECT * FROM (SELECT %s %s LIMIT %d) AS stage%d`, deliveryColumns, inStage("?", stage), limit, stage)
	}
	return strings.Join(parts, " UNION ALL ")
}

// MaxFront is the most deliveries that one transaction reads from the front of a queue.
const MaxFront = 33

var (
	selectHeadOfLine = frontOfStages(1, domain.Queued, domain.Parked, domain.CatchingUp, domain.Started, domain.Direct)
	selectFront      = func() (byLimit [MaxFront + 1]string) {
		for limit := range byLimit {
			byLimit[limit] = frontOfStages(limit, domain.Queued, domain.Parked, domain.CatchingUp)
		}
		return byLimit
	}()
)

func inLine(deliveries []domain.Delivery) []domain.Delivery {
	slices.SortFunc(deliveries, func(a, b domain.Delivery) int {
		return cmp.Or(cmp.Compare(a.Position, b.Position), cmp.Compare(a.ID, b.ID))
	})
	return deliveries
}

// Queue is a locked endpoint with some of its deliveries.
type Queue struct {
	Endpoint domain.Endpoint
	// Named holds those of the deliveries asked for that the endpoint has.
	Named map[string]domain.Delivery

	tx    *Tx
	front []domain.Delivery
}

// LockQueue locks an endpoint and reads the named deliveries. On PostgreSQL the same round trip
// brings the first few that wait for a slot, so ahead is the most that Front will be asked for.
func (tx *Tx) LockQueue(endpointID string, deliveryIDs []string, ahead int) (*Queue, error) {
	q := &Queue{Named: make(map[string]domain.Delivery, len(deliveryIDs)), tx: tx}
	var locked []domain.Endpoint
	err := fetch(&tx.Queries, endpointFields, into(&locked), selectEndpoints+`WHERE id = ?`+tx.locking(), endpointID)
	for _, id := range deliveryIDs {
		err = cmp.Or(err, fetch(&tx.Queries, deliveryFields, func(d domain.Delivery) {
			if d.EndpointID == endpointID {
				q.Named[d.ID] = d
			}
		}, selectDelivery, id))
	}
	if tx.postgres && ahead > 0 {
		err = cmp.Or(err, fetch(&tx.Queries, deliveryFields, into(&q.front), selectFront[ahead], endpointID, endpointID, endpointID))
	}
	err = cmp.Or(err, tx.flush())
	q.Endpoint, err = first(locked, "endpoint", err)
	return q, err
}

// Front returns the first n deliveries that wait for a slot, as they were at the lock or later.
func (q *Queue) Front(n int) ([]domain.Delivery, error) {
	front, err := q.FrontOfEachStage(n)
	return front[:min(n, len(front))], err
}

// FrontOfEachStage returns at least the first n of each stage that waits for a slot, in the order of the queue.
func (q *Queue) FrontOfEachStage(n int) (front []domain.Delivery, err error) {
	if front = q.front; !q.tx.postgres {
		front, err = all(&q.tx.Queries, deliveryFields, selectFront[n], q.Endpoint.ID, q.Endpoint.ID, q.Endpoint.ID)
	}
	return inLine(front), err
}

// HeadOfLine returns the endpoint's earliest pending delivery, whatever it waits for.
func (q *Queries) HeadOfLine(endpointID string) (domain.Delivery, error) {
	heads, err := all(q, deliveryFields, selectHeadOfLine, endpointID, endpointID, endpointID, endpointID, endpointID)
	return first(inLine(heads), "delivery", err)
}

// EndpointRef names an endpoint and its tenant.
type EndpointRef struct{ TenantUID, ID string }

func endpointRefFields(r *EndpointRef) []any { return []any{&r.TenantUID, &r.ID} }

// EndpointsWithQueue lists the endpoints that have a delivery which may get a slot.
func (q *Queries) EndpointsWithQueue(now time.Time) ([]EndpointRef, error) {
	has := func(stage domain.Stage) string {
		return `(SELECT 1 ` + inStage("endpoints.id", stage) + ` LIMIT 1) = 1`
	}
	return all(q, endpointRefFields, `SELECT tenant_uid, id FROM endpoints WHERE status = 'ACTIVE' AND paused = 0
		AND (coalesce(held_until, 0) <= ? AND (`+has(domain.Queued)+` OR `+has(domain.CatchingUp)+`) OR `+has(domain.Parked)+`)`,
		now.UnixMilli())
}

// EndpointsWithSlots lists the endpoints that have given out a slot.
func (q *Queries) EndpointsWithSlots() ([]domain.Endpoint, error) {
	return all(q, endpointFields, selectEndpoints+`WHERE slots <> ''`)
}

// fairWindow is how many rows a loop looks at to pick its next ones evenly among tenants.
const fairWindow = 20_000

// byTurns selects the first key of each tenant, then the second of each, and so on. Its query takes a limit last.
func byTurns(key, order, from string) string {
	return fmt.Sprintf(`SELECT %[1]s FROM (
		SELECT %[1]s, row_number() OVER (PARTITION BY tenant_uid ORDER BY place) AS turn FROM (
			SELECT %[1]s, tenant_uid, %[2]s AS place %[3]s ORDER BY %[2]s LIMIT %[4]d
		) AS due
	) AS ranked ORDER BY turn LIMIT ?`, key, order, from, fairWindow)
}

// Overdue lists the deliveries that the sweep should look at, evenly among tenants.
// Those of a deleted endpoint are left to their purge.
func (q *Queries) Overdue(now time.Time, limit int) ([]domain.Delivery, error) {
	due := byTurns("id", "check_at", `FROM deliveries WHERE check_at <= ?
		AND (SELECT 1 FROM endpoints WHERE endpoints.id = endpoint_id) = 1`)
	return all(q, deliveryFields, selectDeliveries+`WHERE id IN (`+due+`)`, now.UnixMilli(), limit)
}

// SuspectStarted makes the sweep look at every delivery that should have a running workflow.
// Those in the queue need no look: a missing workflow shows when the dispatcher signals it.
func (tx *Tx) SuspectStarted(now time.Time) error {
	return tx.exec(`UPDATE deliveries SET check_at = ? WHERE check_at > ? AND stage = ?`, now.UnixMilli(), now.UnixMilli(), int(domain.Started))
}
