package dashboard_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/sqlite"
)

// The benchmark's log has one event every two seconds, up to now, each with one delivery.
const (
	storedDeliveries = 1_000_000
	eventGap         = 2 * time.Second
	// The newest 300,000 belong to a managed endpoint, so a tenant's first page lies behind all of them.
	hiddenFrom = 700_000
	// The 250,000 before them are pending at one ordered endpoint.
	backlogFrom    = 450_000
	smallEndpoints = 97
	otherTenants   = 1000
)

// million is a filled store's tenant, with the endpoints that stand out.
type million struct {
	scope                  *service.Scope
	busy, stuck, managed   domain.Endpoint
	first                  time.Time
	oldest, middle, queued domain.Delivery
}

func fillMillion(b *testing.B, s *site) million {
	m := million{scope: s.tenant("acme", "standard"), first: domain.Now().Add(-storedDeliveries * eventGap)}
	for i := range smallEndpoints {
		s.endpoint(m.scope, fmt.Sprintf("https://example.com/small/%02d", i))
	}
	m.busy, _ = s.endpoint(m.scope, "https://example.com/busy")
	m.stuck, _ = s.endpoint(m.scope, "https://example.com/stuck")
	must(m.scope.UpdateEndpoint(b.Context(), m.stuck.ID, service.EndpointChange{Ordered: domain.Some(true)}))
	_, token := s.key(m.scope, "automation", domain.ScopeManage)
	m.managed, _ = s.endpoint(s.as(token), "https://example.com/managed")
	for i := range otherTenants {
		s.endpoint(s.tenant(fmt.Sprint("tenant-", i), "standard"), "https://example.com/idle")
	}

	db := sqlite.Open(s.file, 1, "synchronous=off", "cache_size=-400000")
	for _, statement := range m.statements() {
		must(db.ExecContext(b.Context(), statement))
	}
	check(b, db.Close())

	of := func(sequence int) domain.Delivery {
		return must(m.scope.Deliveries(b.Context(), service.DeliveryQuery{EventID: fmt.Sprint(sequence)}, domain.Page{Limit: 1})).Items[0]
	}
	m.oldest, m.middle, m.queued = of(1), of(backlogFrom/2), of(hiddenFrom)
	return m
}

// statements fills the store in bulk, since publishing and delivering a million events would take far too long.
// The rare rows are the oldest, where a scan from the newest would reach them last.
func (m million) statements() []string {
	uid := m.scope.Tenant.UID
	return []string{
		fmt.Sprintf(`WITH RECURSIVE counter(n, at) AS (SELECT 1, %d UNION ALL SELECT n + 1, at + %d FROM counter WHERE n < %d)
			INSERT INTO events (id, tenant_uid, sequence, type, idempotency_key, occurred_at, created_at, body_profile, data)
			SELECT printf('%%08x-%%04x-7000-8000-%%012x', at >> 16, at & 65535, n), '%s', n,
				CASE WHEN n <= 5 THEN 'rare.type' ELSE 'common.' || (n %% 7) END, '', at, at, '', CAST('{"amount":4200}' AS BLOB)
			FROM counter`, m.first.UnixMilli(), eventGap.Milliseconds(), storedDeliveries, uid),
		`CREATE TEMP TABLE small (n INTEGER PRIMARY KEY, id TEXT)`,
		`INSERT INTO small (id) SELECT id FROM endpoints WHERE url LIKE '%/small/%'`,
		fmt.Sprintf(`INSERT INTO deliveries (id, tenant_uid, endpoint_id, event_id, event_type, sequence, created_at, status, failure_reason,
				finished_at, attempt_count, stage, place, generation, reset_run, reset_generation, tries, claimed, queued_at)
			SELECT replace(id, '-8000-', '-9000-'), tenant_uid,
				CASE WHEN sequence > %[1]d THEN '%[3]s' WHEN waits THEN '%[4]s' WHEN sequence %% 2 = 1 THEN '%[5]s'
					ELSE (SELECT id FROM small WHERE n = 1 + sequence %% %[6]d) END,
				id, type, sequence, created_at, CASE WHEN waits THEN 'PENDING' WHEN fails THEN 'FAILED' ELSE 'SUCCEEDED' END,
				iif(fails, 'EXHAUSTED', ''), iif(waits, NULL, created_at), NOT waits, NOT waits, sequence, 1, '', 0, NOT waits, 0, created_at
			FROM (SELECT *, sequence > %[2]d AND sequence <= %[1]d AS waits, sequence <= 20 AS fails FROM events)`,
			hiddenFrom, backlogFrom, m.managed.ID, m.stuck.ID, m.busy.ID, smallEndpoints),
		`INSERT INTO attempts (delivery_id, number, started_at, duration_ms, url, request_headers, status_code, error_kind, error, response_body)
			SELECT id, 1, created_at, 40 + sequence % 200, 'https://example.com/hook', '{"Content-Type":"application/json"}',
			iif(status = 'FAILED', 500, 200), iif(status = 'FAILED', 'STATUS', ''), '', 'ok' FROM deliveries WHERE attempt_count > 0`,
		`INSERT INTO hour_stats SELECT endpoint_id, created_at / 3600000 * 3600000 AS hour, sum(status = 'SUCCEEDED'), sum(status = 'FAILED'),
			count(*) * 140, 240 FROM deliveries WHERE attempt_count > 0 GROUP BY endpoint_id, hour`,
		`UPDATE endpoints SET consecutive_failures = 3 WHERE url LIKE '%/small/%'`,
		fmt.Sprintf(`UPDATE tenants SET sequence = %d WHERE uid = '%s'`, storedDeliveries, uid),
		`PRAGMA wal_checkpoint(TRUNCATE)`,
	}
}
