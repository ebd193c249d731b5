package store

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/postgres"
	"github.com/hookline/hookline/internal/testkit"
)

// holdWriter keeps SQLite's writer busy, so that the jobs submitted until release wait together. On PostgreSQL none waits.
func holdWriter(t *testing.T, s *Store) (awaitQueued func(int), release func()) {
	w, ok := s.writes.(*sqliteWriter)
	if !ok {
		return func(int) {}, func() {}
	}
	entered, released := make(chan struct{}), make(chan struct{})
	go func() {
		_ = s.Write(t.Context(), "", func(*Tx) error {
			close(entered)
			<-released
			return nil
		})
	}()
	<-entered
	return func(n int) {
		testkit.Eventually(t, "the jobs are queued", func() bool {
			w.mu.Lock()
			defer w.mu.Unlock()
			return len(w.arrived) == n
		})
	}, func() { close(released) }
}

func TestABadJobSpoilsOnlyItself(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		cancelled, cancel := context.WithCancel(t.Context())
		cancel()
		refusal := errors.New("refused")
		jobs := []struct {
			name, wantErr string
			ctx           context.Context
			then          func(*Tx) error
		}{
			{"first", "", t.Context(), func(*Tx) error { return nil }},
			{"fails", "refused", t.Context(), func(*Tx) error { return refusal }},
			{"second", "", t.Context(), func(*Tx) error { return nil }},
			{"panics", "panic in a transaction: boom", t.Context(), func(*Tx) error { panic("boom") }},
			{"bad write", "refuses a statement", t.Context(), func(tx *Tx) error { return tx.exec(`DELETE FROM nowhere`) }},
			{"ignores a bad read", "refuses a statement", t.Context(), func(tx *Tx) error {
				_, _ = tx.count(`SELECT 1 FROM nowhere`)
				return nil
			}},
			{"cancelled", "context canceled", cancelled, func(*Tx) error { return nil }},
			{"third", "", t.Context(), func(*Tx) error { return nil }},
		}
		errs, commits := make([]error, len(jobs)), make([]int, len(jobs))
		awaitQueued, release := holdWriter(t, s)
		var running sync.WaitGroup
		for i, j := range jobs {
			running.Go(func() {
				errs[i] = s.Write(j.ctx, "", func(tx *Tx) error {
					tx.OnCommit(func() { commits[i]++ })
					return errors.Join(tx.InitSetting(j.name, "stored"), j.then(tx))
				})
			})
			awaitQueued(i + 1)
		}
		release()
		running.Wait()

		for i, j := range jobs {
			stored := must(s.Read(t.Context()).Setting(j.name))
			if j.wantErr == "" {
				require.NoError(t, errs[i], j.name)
				require.Equal(t, "stored", stored, j.name)
				require.Equal(t, 1, commits[i], j.name)
			} else {
				require.ErrorContains(t, errs[i], j.wantErr, j.name)
				require.Empty(t, stored, j.name)
				require.Zero(t, commits[i], j.name)
			}
		}
	})
}

func TestARefusalRestsOnWhatWasCommitted(t *testing.T) {
	for name, winnerStays := range map[string]bool{"the winner commits": true, "the winner gives up": false} {
		t.Run(name, func(t *testing.T) {
			s := newSQLite(t).migrated(t)
			winner, giveUp := context.WithCancel(t.Context())
			defer giveUp()
			taken := errors.New("taken")
			awaitQueued, release := holdWriter(t, s)
			var running sync.WaitGroup
			running.Go(func() {
				_ = s.Write(winner, "", func(tx *Tx) error {
					if !winnerStays {
						giveUp()
					}
					return tx.InitSetting("prize", "winner")
				})
			})
			awaitQueued(1)
			var verdict error
			var seen string
			running.Go(func() {
				verdict = s.Write(t.Context(), "", func(tx *Tx) error {
					if err := tx.InitSetting("prize", "loser"); err != nil || must(tx.Setting("prize")) == "loser" {
						return err
					}
					return taken
				})
				seen = must(s.Read(t.Context()).Setting("prize"))
			})
			awaitQueued(2)
			release()
			running.Wait()

			if winnerStays {
				require.ErrorIs(t, verdict, taken)
				require.Equal(t, "winner", seen)
			} else {
				require.NoError(t, verdict)
				require.Equal(t, "loser", seen)
			}
		})
	}
}

func TestBulkWritesGiveWayAndTakeTurnsByTenant(t *testing.T) {
	s := newSQLite(t).migrated(t)
	awaitQueued, release := holdWriter(t, s)
	var order []string
	var running sync.WaitGroup
	for i, name := range []string{"a1", "a2", "a3", "b1", "b2", "urgent"} {
		submit := s.WriteBulk
		if name == "urgent" {
			submit = s.Write
		}
		running.Go(func() {
			_ = submit(fair.For(t.Context(), name[:1]), name, func(tx *Tx) error {
				tx.OnCommit(func() { order = append(order, name) })
				return nil
			})
		})
		awaitQueued(i + 1)
	}
	release()
	running.Wait()
	require.Equal(t, []string{"urgent", "a1", "b1"}, order[:3])
	require.Len(t, order, 6)
}

func TestAnEndpointsLockLosesNoUpdate(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		stores, e := []*Store{s, open.peer(s)}, addEndpoint(t, s, addTenant(t, s), "")
		require.NoError(t, together(90, func(i int) error {
			if i%3 == 0 {
				return stores[i%2].WriteBulk(t.Context(), e.TenantUID, func(tx *Tx) error { return tx.AddFailures(e.ID, 1) })
			}
			return stores[i%2].Write(t.Context(), e.ID, func(tx *Tx) error {
				locked, err := tx.LockEndpoint(e.ID)
				locked.FailureCount++
				return errors.Join(err, tx.SaveTraffic(locked))
			})
		}))
		require.EqualValues(t, 90, must(s.Read(t.Context()).Endpoint(e.ID)).FailureCount)
	})
}

func TestADeadlockIsTriedAgain(t *testing.T) {
	t.Parallel()
	s := newPostgres(t).migrated(t)
	tenant := addTenant(t, s)
	ids := []string{addEndpoint(t, s, tenant, "").ID, addEndpoint(t, s, tenant, "").ID}
	var runs atomic.Int32
	bothHoldOne := make(chan struct{})
	require.NoError(t, together(2, func(i int) error {
		return s.Write(t.Context(), ids[i], func(tx *Tx) error {
			err := errors.Join(tx.AddFailures(ids[i], 1), tx.flush())
			if runs.Add(1) == 2 {
				close(bothHoldOne)
			}
			<-bothHoldOne
			return errors.Join(err, tx.AddFailures(ids[1-i], 1))
		})
	}))
	require.Greater(t, runs.Load(), int32(2))
	for _, id := range ids {
		require.EqualValues(t, 2, must(s.Read(t.Context()).Endpoint(id)).FailureCount)
	}
}

func TestPostgresFreesTheLocksOfAHostThatVanished(t *testing.T) {
	t.Parallel()
	const setting = `SELECT setting::bigint FROM pg_settings WHERE name = 'idle_in_transaction_session_timeout'`
	s := newPostgres(t)()
	write(t, s, func(tx *Tx) error {
		require.Equal(t, postgres.Timeout.Milliseconds(), must(tx.count(setting)))
		return nil
	})
	require.Zero(t, must(s.Read(t.Context()).count(setting)), "a pooler would pass a setting of the session on to others")
}

func TestASnapshotSeesOneMoment(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		require.NoError(t, s.Snapshot(t.Context(), func(q *Queries) error {
			require.Empty(t, must(q.Setting("late")))
			write(t, s, func(tx *Tx) error { return tx.InitSetting("late", "yes") })
			require.Empty(t, must(q.Setting("late")))
			require.Equal(t, "yes", must(s.Read(t.Context()).Setting("late")))
			return nil
		}))
	})
}
