package store

import (
	"fmt"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const hourColumns = `hour_at, succeeded, failed, total_ms, slowest_ms`

var upsertHour = insertInto("hour_stats", hourColumns+", endpoint_id") + ` ON CONFLICT (endpoint_id, hour_at) DO UPDATE SET
	succeeded = hour_stats.succeeded + excluded.succeeded,
	failed = hour_stats.failed + excluded.failed,
	total_ms = hour_stats.total_ms + excluded.total_ms,
	slowest_ms = CASE WHEN excluded.slowest_ms > hour_stats.slowest_ms THEN excluded.slowest_ms ELSE hour_stats.slowest_ms END`

func hourFields(h *domain.HourStats) []any {
	return []any{millis{&h.Hour}, &h.Succeeded, &h.Failed, span{&h.Total}, span{&h.Slowest}}
}

func (tx *Tx) countAttempts(endpointID string, attempts []domain.Attempt) error {
	hours := map[time.Time]domain.HourStats{}
	for _, a := range attempts {
		hour := a.StartedAt.Truncate(time.Hour)
		h := hours[hour]
		h.Hour, h.Total, h.Slowest = hour, h.Total+a.Duration, max(h.Slowest, a.Duration)
		if a.ErrorKind == "" {
			h.Succeeded++
		} else {
			h.Failed++
		}
		hours[hour] = h
	}
	for _, h := range hours {
		if err := tx.exec(upsertHour, append(hourFields(&h), endpointID)...); err != nil {
			return err
		}
	}
	return nil
}

// HourStats returns an endpoint's figures for the hours that had attempts, oldest first.
func (q *Queries) HourStats(endpointID string, since time.Time) ([]domain.HourStats, error) {
	return all(q, hourFields, `SELECT `+hourColumns+` FROM hour_stats WHERE endpoint_id = ? AND hour_at >= ? ORDER BY hour_at`, endpointID, since.UnixMilli())
}

// Backlog is what one endpoint has pending.
type Backlog struct {
	EndpointID, TenantID, URL string
	Pending                   int64
	// Since is when its earliest pending delivery was queued.
	Since time.Time
}

// Backlogs lists the endpoints that have pending deliveries, the largest backlog first.
func (q *Queries) Backlogs() ([]Backlog, error) {
	const pending = `FROM deliveries WHERE endpoint_id = endpoints.id AND deliveries.status = 'PENDING'`
	return all(q, func(b *Backlog) []any { return []any{&b.EndpointID, &b.TenantID, &b.URL, &b.Pending, millis{&b.Since}} }, `
		SELECT id, tenant_id, url, (SELECT count(*) `+pending+`) AS pending,
			(SELECT queued_at FROM deliveries WHERE id = (SELECT min(id) `+pending+`))
		FROM endpoints WHERE (SELECT 1 `+pending+` LIMIT 1) = 1 ORDER BY pending DESC, id`)
}

// FailingEndpoints lists endpoints of all tenants that are failing, held or disabled. The active ones come first, the longest failing at the top.
func (q *Queries) FailingEndpoints(limit int) ([]domain.Endpoint, error) {
	return all(q, endpointFields, selectEndpoints+`WHERE failing_since IS NOT NULL OR held_until IS NOT NULL OR consecutive_failures > 0 OR status = 'DISABLED'
		ORDER BY status, failing_since NULLS LAST, id LIMIT ?`, limit)
}

// EndpointCounts counts the endpoints of all tenants by their trouble. A disabled one counts only as that, and a paused one too.
type EndpointCounts struct{ Failing, Held, Paused, Disabled int64 }

// CountEndpointsInTrouble returns those counts.
func (q *Queries) CountEndpointsInTrouble() (EndpointCounts, error) {
	return one(q, "count", func(c *EndpointCounts) []any { return []any{&c.Failing, &c.Held, &c.Paused, &c.Disabled} }, `SELECT
		count(failing_since) FILTER (WHERE status = 'ACTIVE' AND paused = 0), count(held_until) FILTER (WHERE status = 'ACTIVE' AND paused = 0),
		count(*) FILTER (WHERE status = 'ACTIVE' AND paused = 1), count(*) FILTER (WHERE status = 'DISABLED') FROM endpoints`)
}

// NextRetry returns when the first of an endpoint's deliveries in a backoff is due, or zero if there is none.
// It looks at the newest thousand, which have the shortest delays, so that its cost is bounded.
func (q *Queries) NextRetry(endpointID string) (at time.Time, err error) {
	return one(q, "retry", func(t *time.Time) []any { return []any{millis{t}} }, fmt.Sprintf(`SELECT min(next_attempt_at) FROM (
		SELECT next_attempt_at, tries FROM deliveries WHERE endpoint_id = ? AND status = 'PENDING' AND stage = %d ORDER BY place DESC, id DESC LIMIT 1000
		) AS newest WHERE tries > 0`, domain.Started), endpointID)
}
