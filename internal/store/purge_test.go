package store

import (
	"errors"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func TestAnEventGoesOnlyWhenAllItsDeliveriesEndedLongAgo(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		tenant, q, cutoff := addTenant(t, s), s.Read(t.Context()), domain.Now()
		var pending time.Time
		old, recent := cutoff.Add(-time.Hour), cutoff.Add(time.Millisecond)
		for name, row := range map[string]struct {
			finished []time.Time
			goes     bool
		}{
			"no deliveries": {nil, true},
			"all old":       {[]time.Time{old, old}, true},
			"one pending":   {[]time.Time{old, pending}, false},
			"one recent":    {[]time.Time{old, recent}, false},
		} {
			event := newEvent(tenant, 1, "a")
			write(t, s, func(tx *Tx) error { return tx.AddEvent(event) })
			var ids []string
			for _, at := range row.finished {
				d := newDelivery(addEndpoint(t, s, tenant, ""), event)
				if ids = append(ids, d.ID); !at.IsZero() {
					d.Status, d.FinishedAt = domain.Failed, at
				}
				write(t, s, func(tx *Tx) error {
					return errors.Join(tx.AddDeliveries(d), tx.AddAttempts(d.EndpointID, domain.Attempt{DeliveryID: d.ID, Number: 1, StartedAt: old}))
				})
			}
			var removed int
			write(t, s, func(tx *Tx) (err error) {
				_, removed, err = tx.DeleteSettledEvents(tenant.UID, []Aged{{EventHead: EventHead{ID: event.ID}}}, cutoff, StepRows)
				return err
			})
			require.Equal(t, row.goes, removed == 1, name)
			_, err := q.Event(tenant.UID, event.ID)
			require.Equal(t, row.goes, domain.Is(err, domain.NotFound), name)
			for _, id := range ids {
				_, err := q.Delivery(id)
				require.Equal(t, row.goes, domain.Is(err, domain.NotFound), name)
				require.Equal(t, row.goes, len(must(q.Attempts(id))) == 0, name)
			}
		}
	})
}

func TestOnlyWhatHasExpiredIsDeleted(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		q, now := s.Read(t.Context()), domain.Now()
		for _, at := range []time.Time{now.Add(-time.Minute), now.Add(time.Hour)} {
			write(t, s, func(tx *Tx) error {
				_, err := tx.AddReceipt(newID(), []byte{0}, now, at)
				return errors.Join(err,
					tx.AddSession(domain.Session{ExpiresAt: at.Add(-sessionsKept)}, newID()),
					tx.addLegacyJob(domain.Job{ID: newID(), Kind: domain.JobReplay, FinishedAt: at.Add(-jobsKept)}),
					tx.AddJobs(&domain.Job{ID: newID(), Kind: domain.JobReplay, CreatedAt: at, FinishedAt: at.Add(-jobsKept)}),
					tx.countAttempts("e", []domain.Attempt{{StartedAt: at.Add(-statsKept)}}))
			})
		}
		write(t, s, func(tx *Tx) error { return tx.DeleteExpired(now) })
		for _, table := range []string{"sessions", "receipts", "jobs", "replays", "hour_stats"} {
			require.EqualValues(t, 1, must(q.count(`SELECT count(*) FROM `+table)), table)
		}
		require.Equal(t, now.Add(time.Hour-jobsKept).UnixMilli(), must(q.count(`SELECT finished_at FROM replays`)))
	})
}
