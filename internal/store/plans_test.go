package store

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

const (
	few    = 500
	someID = "00000000-0000-7000-8000-000000005000"
)

// PostgreSQL plans by statistics that lag behind a queue: a backlog comes and goes between two
// analyses. Whatever they say, a query for a few rows must not read through the table.
func TestFewRowsAreReadWhateverTheStatisticsSay(t *testing.T) {
	t.Parallel()
	for _, shift := range []struct{ analysed, actual domain.DeliveryStatus }{
		{domain.Succeeded, domain.Succeeded}, {domain.Succeeded, domain.Pending}, {domain.Pending, domain.Succeeded},
	} {
		t.Run(string(shift.analysed+" then "+shift.actual), func(t *testing.T) {
			t.Parallel()
			s := newPostgres(t).migrated(t)
			s.reader.SetMaxOpenConns(1)
			tenant := addTenant(t, s)
			e := addEndpoint(t, s, tenant, "")
			fillLog(t, s, e, shift.analysed, shift.actual)
			// PostgreSQL may settle on a plan that it made without the arguments. Snapshots, where lists run, must forbid that.
			write(t, s, func(tx *Tx) error { return tx.exec(`SET plan_cache_mode = force_generic_plan`) })
			for name, query := range lists(e) {
				assert.Less(t, rowsRead(t, s, query), int64(few), name)
			}
			for name, query := range lookups(e) {
				assert.Less(t, rowsRead(t, s, query), int64(few), name)
				assert.Less(t, rowsRead(t, s, func(q *Queries) error {
					must(q.texts(`SELECT set_config('plan_cache_mode', 'force_generic_plan', true)`))
					return query(q)
				}), int64(few), "%s, by a generic plan", name)
			}
		})
	}
}

func fillLog(t *testing.T, s *Store, e domain.Endpoint, analysed, actual domain.DeliveryStatus) {
	const id = `'00000000-0000-7000-8000-' || lpad(n::text, 12, '0')`
	write(t, s, func(tx *Tx) error {
		return errors.Join(
			tx.exec(`ALTER TABLE deliveries SET (autovacuum_enabled = false)`),
			tx.exec(`INSERT INTO events (id, tenant_uid, sequence, type, idempotency_key, occurred_at, created_at, body_profile, data)
				SELECT `+id+`, ?, n, 'common', '', n, n, '', '{}' FROM generate_series(1, 10000) n`, e.TenantUID),
			tx.exec(`INSERT INTO deliveries (`+deliveryColumns+`)
				SELECT id, tenant_uid, ?, id, type, sequence, created_at, ?, '', NULL, 0, NULL, 0, sequence, 1, '', 0, 0, 0, 1, NULL, NULL, NULL, NULL, 0, 0, 2, 0, NULL FROM events`,
				e.ID, string(analysed)),
			tx.exec(`INSERT INTO attempts (`+attemptColumns+`) SELECT id, 1, created_at, 0, '', '{}', 200, '', '', '', NULL, 0, endpoint_id FROM deliveries`),
			tx.exec(`ANALYZE events, deliveries, attempts, endpoints`),
			tx.exec(`UPDATE deliveries SET status = ? WHERE status <> ?`, string(actual), string(actual)))
	})
}

func lists(e domain.Endpoint) map[string]func(*Queries) error {
	page := domain.Page{Limit: 10}
	log := func(f DeliveryFilter) func(*Queries) error {
		return func(q *Queries) error { return failure(q.Deliveries(Owner{TenantUID: e.TenantUID}, f, page)) }
	}
	return map[string]func(*Queries) error{
		"log":                log(DeliveryFilter{}),
		"log of failures":    log(DeliveryFilter{Status: domain.Failed}),
		"log of a type":      log(DeliveryFilter{EventType: "common"}),
		"log of a rare type": log(DeliveryFilter{EventType: "rare"}),
		"log of an event":    log(DeliveryFilter{EventID: someID}),
		"deliveries at an endpoint": func(q *Queries) error {
			return failure(q.DeliveriesAt(e.ID, domain.Progress("").Statuses(), "", "g", page))
		},
		"attempts at an endpoint": func(q *Queries) error { return failure(q.AttemptsIn(AttemptsDuring(e.ID, "", domain.Period{}), page)) },
		"attempts of an event": func(q *Queries) error {
			return failure(q.AttemptsIn(AttemptsDuring("", someID, domain.Period{}), page))
		},
		"feed": func(q *Queries) error { return failure(q.Feed(e.TenantUID, nil, page)) },
		"step of a search": func(q *Queries) error {
			return failure(q.Step(&EventScan{TenantUID: e.TenantUID, Text: "rare", Before: Place{Sequence: 10001}, Descending: true}))
		},
		"step across tenants": func(q *Queries) error { return failure(q.Step(&EventScan{Type: "rare", Before: Place{ID: "g"}})) },
		"feed of a type":      func(q *Queries) error { return failure(q.Feed(e.TenantUID, []string{"rare"}, page)) },
	}
}

func lookups(e domain.Endpoint) map[string]func(*Queries) error {
	return map[string]func(*Queries) error{
		"delivery": func(q *Queries) error { return failure(q.Delivery(someID)) },
		"next in queue": func(q *Queries) error {
			return failure(all(q, deliveryFields, selectFront[MaxFront], e.ID, e.ID, e.ID))
		},
		"head of line": func(q *Queries) error { return failure(q.HeadOfLine(e.ID)) },
		"queues":       func(q *Queries) error { return failure(q.EndpointsWithQueue(domain.Now())) },
		"overdue":      func(q *Queries) error { return failure(q.Overdue(domain.Now(), 10)) },
		"missed": func(q *Queries) error {
			return failure(q.Missed(e.ID, domain.Period{Since: e.CreatedAt, Until: domain.Now()}, 10))
		},
		"next retry": func(q *Queries) error { return failure(q.NextRetry(e.ID)) },
		"erased":     func(q *Queries) error { return failure(q.CountErased(e.ID, domain.Succeeded, domain.Period{})) },
		"purge":      func(q *Queries) error { return failure(q.DeliveriesOf(e.ID, 10)) },
		"unsent":     func(q *Queries) error { return failure(q.Unsent(e, 5000, 5010)) },
		"idempotency key": func(q *Queries) error {
			return failure(all(q, eventFields, selectEventByKey, e.TenantUID, "key", e.TenantUID, "hash"))
		},
		"external ID":  func(q *Queries) error { return failure(q.EventByExternalHash(e.TenantUID, "hash")) },
		"due to erase": func(q *Queries) error { return failure(q.EventsToErase(domain.Now(), 10)) },
		"retention":    func(q *Queries) error { return failure(q.EventsAfter(e.TenantUID, 0, 10)) },
	}
}

func failure[T any](_ T, err error) error {
	if domain.Is(err, domain.NotFound) {
		return nil
	}
	return err
}

// rowsRead counts the live rows that a query takes from tables.
func rowsRead(t *testing.T, s *Store, query func(*Queries) error) (n int64) {
	const soFar = `SELECT sum(seq_tup_read + idx_tup_fetch)::bigint FROM pg_stat_xact_user_tables`
	require.NoError(t, s.Snapshot(t.Context(), func(q *Queries) error {
		before := must(q.count(soFar))
		err := query(q)
		n = must(q.count(soFar)) - before
		return err
	}))
	return n
}
