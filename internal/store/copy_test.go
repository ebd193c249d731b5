package store

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
)

// fillEveryTable returns a function that reads it all back.
func fillEveryTable(t *testing.T, s *Store) func(*Store) []any {
	tenant, now := addTenant(t, s), domain.Now()
	e, event := addEndpoint(t, s, tenant, ""), newEvent(tenant, 1<<40, "a")
	e.NextSend, e.Tripped, e.Controls.RateLimit, e.Description = now.Add(1), true, 0.5, "tab\t, \\N and 😀"
	event.Envelope = domain.Envelope{Head: []byte{0, 0xff}, Tail: []byte("}")}
	d := newDelivery(e, event)
	e.Slots = []domain.Slot{{DeliveryID: d.ID, QueuedAt: now, Sending: true, ExpiresAt: now}, {DeliveryID: newID(), QueuedAt: now, ExpiresAt: now}}
	e.Paused, e.DutyAt, e.Outage = true, now, domain.Outage{Streak: domain.Streak{FailingSince: now, FailedAttempts: 20}, Hold: domain.Hold{HeldSince: now, HeldUntil: now}}
	write(t, s, func(tx *Tx) error {
		_, err := tx.AddReceipt("id", []byte{0, 1}, now, now.Add(time.Hour))
		return errors.Join(err, tx.SaveEventType(domain.EventType{Type: "a", Schema: []byte("{}"), Validate: true, Archived: true, CreatedAt: now, UpdatedAt: now}),
			tx.AddAuditEntry(domain.AuditEntry{ID: d.ID, At: now, Details: domain.AuditDetails{Pending: new(int64)}}),
			tx.addLegacyJob(domain.Job{ID: e.ID, Kind: domain.JobErase, Sealed: []byte{0}}), tx.SaveProcess(Process{ID: d.ID, SeenAt: now}),
			tx.AddMail(domain.Mail{ID: d.ID, EndpointID: e.ID, Unsent: []string{"a@example.com", "b@example.com"}, DueAt: now, StartAt: now}),
			tx.SaveEndpoint(e), tx.AddEvent(event), tx.AddDeliveries(d), tx.AddSignal(d.TenantUID, d.ID), tx.InitSetting("name", "value"),
			tx.AddAttempts(d.EndpointID, domain.Attempt{DeliveryID: d.ID, Number: 1, StartedAt: now, Duration: time.Second, RequestHeaders: map[string]string{"a": "b"}}),
			tx.AddTransformed(d.ID, domain.Transformed{QueuedAt: now, Body: []byte{0, 0xff}}),
			tx.addLegacyJob(domain.Job{ID: d.ID, Kind: domain.JobReplay, EndpointID: e.ID, Matched: 3, CreatedAt: now}),
			tx.AddOutcome(&e, LoggedOutcome{Number: 1, Outcome: domain.OutcomeFailed}),
			tx.AddJobs(&domain.Job{ID: event.ID, Kind: domain.JobFanOut, CreatedAt: now, Recipients: []domain.Recipient{{Wanted: []byte{1}}}}),
			tx.AddKey(domain.Key{ID: newID(), TenantUID: tenant.UID, Scopes: []string{"s"}, CreatedAt: now}, "hash"),
			tx.AddSession(domain.Session{Link: true, ExpiresAt: now.Add(time.Hour)}, "hash"))
	})
	return func(s *Store) []any {
		q := s.Read(t.Context())
		return []any{
			must(q.Tenants(TenantFilter{}, domain.Page{Limit: 9})), must(q.Endpoint(e.ID)), must(q.Event(tenant.UID, event.ID)), must(q.HeadOfLine(e.ID)),
			must(q.Signals(9)), must(q.Setting("name")), must(q.Attempts(d.ID)), must(q.HourStats(e.ID, time.Time{})), must(q.Job(d.ID)),
			must(q.Outcomes(e.ID, 9)), must(q.Job(event.ID)), must(q.KeyByHash("hash")), must(q.Session("hash")), must(q.Backlogs()),
			must(q.EndpointsWithQueue(now)), must(q.EndpointsToJudge(now)), must(q.TenantPerProfile()), must(q.FailingEndpoints(9)),
			must(q.Mail(d.ID)), must(q.CountEndpointsInTrouble()), must(q.NextRetry(e.ID)), must(q.EventTypes()), must(q.Receipt("id", now)),
			must(q.Audit(AuditFilter{}, domain.Page{Limit: 9})), must(q.Job(e.ID)), must(q.Processes(time.Time{})), must(q.Transformed(d.ID, now)),
		}
	}
}

func TestACopyReadsLikeItsSource(t *testing.T) {
	t.Parallel()
	source, target := newSQLite(t).migrated(t), newPostgres(t).migrated(t)
	readAll := fillEveryTable(t, source)
	addTenant(t, target) // The reserved tenant of a first start.

	copied := must(source.CopyTo(t.Context(), target))
	require.NotEmpty(t, copied)
	for _, table := range copied {
		require.EqualValues(t, 1, table.Rows, table.Table)
	}
	require.Equal(t, readAll(source), readAll(target))

	_, err := source.CopyTo(t.Context(), target)
	require.ErrorContains(t, err, "already holds Hookline data")
}

func TestACopyIsAllOrNothing(t *testing.T) {
	t.Parallel()
	source, target := newSQLite(t).migrated(t), newPostgres(t).migrated(t)
	fillEveryTable(t, source)
	write(t, source, func(tx *Tx) error { return tx.exec(`UPDATE tenants SET name = ?`, "not UTF-8: \xff") })
	_, err := source.CopyTo(t.Context(), target)
	require.ErrorContains(t, err, "copying tenants")
	require.Zero(t, must(target.Read(t.Context()).count(`SELECT count(*) FROM events`)))
}

func TestNoCopyUnderARunningProcess(t *testing.T) {
	t.Parallel()
	open := newPostgres(t)
	source, running, target := newSQLite(t).migrated(t), open.migrated(t), open()
	_, err := source.CopyTo(t.Context(), target)
	require.ErrorContains(t, err, "stop every API and worker")

	require.NoError(t, running.Close())
	testkit.Eventually(t, "the copy is allowed", func() bool {
		_, err := source.CopyTo(t.Context(), target)
		return err == nil
	})
}
