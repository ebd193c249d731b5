package rekey

import (
	"cmp"
	"context"
	"database/sql"
	"log/slog"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/testkit"
)

func TestMain(m *testing.M) { testkit.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// world is a store with rows that an old key has sealed.
type world struct {
	t         *testing.T
	store     *store.Store
	db        *sql.DB
	old, next *seal.Key
	rows      int
}

func onBoth(t *testing.T, test func(*testing.T, *world)) {
	t.Run("sqlite", func(t *testing.T) {
		path := filepath.Join(t.TempDir(), "store.db")
		test(t, newWorld(t, store.OpenSQLite(path), must(sql.Open("sqlite", path))))
	})
	t.Run("postgres", func(t *testing.T) { test(t, onPostgres(t)) })
}

func onPostgres(t *testing.T) *world {
	url := testkit.Database(t, testkit.SharedPostgres(t))
	return newWorld(t, must(store.OpenPostgres(url)), must(sql.Open("pgx", url)))
}

func newWorld(t *testing.T, s *store.Store, db *sql.DB) *world {
	t.Cleanup(func() { _, _ = s.Close(), db.Close() })
	w := &world{t: t, store: s, db: db, old: must(seal.ParseKey(seal.NewKey())), next: must(seal.ParseKey(seal.NewKey()))}
	require.NoError(t, s.Migrate(t.Context()))
	first := w.process(w.old, nil)
	require.NoError(t, s.Write(t.Context(), "", first.Seed))
	require.NoError(t, w.add(first, 2*resealBatch+1))
	return w
}

func (w *world) process(current, previous *seal.Key) *Keys {
	log := slog.New(slog.DiscardHandler)
	k := New(seal.Box{Current: current, Previous: previous}, w.store, log)
	k.UseJobs(jobs.New(w.store, metrics.New(), log))
	return k
}

// add seals n more rows into each table.
func (w *world) add(k *Keys, n int) error {
	err := w.store.Write(w.t.Context(), "", func(tx *store.Tx) error {
		key, err := k.Sealing(tx)
		for i := 0; i < n && err == nil; i++ {
			id, now := domain.NewID()
			sealed := key.Seal(id, []byte(id))
			_, err = tx.AddReceipt(id, sealed, now, now)
			err = cmp.Or(err, tx.AddJobs(&domain.Job{ID: id, Kind: domain.JobErase, Sealed: sealed, CreatedAt: now}), tx.AddEndpoint(domain.Endpoint{ID: id, Sealed: sealed, CreatedAt: now, UpdatedAt: now}))
			w.rows++
		}
		return err
	})
	if err != nil {
		return err
	}
	// Only release 0.2.0 would put them there.
	_, err = w.db.ExecContext(w.t.Context(), `INSERT INTO erasures
		SELECT id, '', 0, '', sealed, 0, 0, 0, NULL FROM jobs WHERE kind = 'erase' AND id NOT IN (SELECT id FROM erasures)`)
	return err
}

// opens reports whether a box opens every row.
func (w *world) opens(box seal.Box) bool {
	for _, table := range store.SealedTables {
		rows := must(w.store.Read(w.t.Context()).SealedRows(table, "", w.rows+1))
		require.Len(w.t, rows, w.rows)
		for _, row := range rows {
			if plain, _ := box.Open(row.ID, row.Sealed); string(plain) != row.ID {
				return false
			}
		}
	}
	return true
}

// killedAfter is a context that ends at its nth use, which stands for a kill between two queries.
type killedAfter struct {
	context.Context
	uses *atomic.Int64
}

func (k killedAfter) Err() error {
	if k.uses.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestAChangeSurvivesAKillAtEveryPointAndNoKeyThatCouldLoseDataStarts(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		seen := map[error]bool{}
		for uses, done := int64(0), false; !done; uses++ {
			k, ctx := w.process(w.next, w.old), killedAfter{t.Context(), new(atomic.Int64)}
			ctx.uses.Store(min(uses, 1+uses/20))
			_, err := k.Advance(ctx)
			require.Less(t, uses, int64(500), "%v", err)
			done = !must(k.Status(t.Context())).PreviousNeeded

			require.True(t, w.opens(k.Box))
			for _, key := range []*seal.Key{w.old, w.next} {
				alone := w.process(key, nil)
				err := alone.Check(w.store.Read(t.Context()))
				require.True(t, err != nil || w.opens(alone.Box), "after %d uses", uses)
				require.Equal(t, done && key == w.next, err == nil && key == w.next)
				seen[err] = true
			}
			require.NoError(t, w.add(k, 1))
		}
		require.Equal(t, map[error]bool{nil: true, ErrWrongKey: true, errUnfinished: true}, seen)
		require.True(t, w.opens(seal.Box{Current: w.next}))
	})
}

func TestTheNewKeyWaitsForEveryProcessAndOneThatMissedItCannotSeal(t *testing.T) {
	w := onPostgres(t)
	behind, ahead := w.process(w.old, nil), w.process(w.next, w.old)
	require.NoError(t, cmp.Or(behind.Join(t.Context()), ahead.Join(t.Context())))
	require.Contains(t, must(ahead.Advance(t.Context())), "waits")
	require.NoError(t, w.add(ahead, 1))
	require.True(t, w.opens(behind.Box))
	require.Equal(t, Status{Waiting: []string{behind.self.Host}, PreviousNeeded: true, PreviousGiven: true}, must(ahead.Status(t.Context())))

	// It is frozen for so long that it counts as gone.
	behind.self.SeenAt = time.Now().Add(-store.ProcessLapse)
	require.NoError(t, w.store.Write(t.Context(), "", func(tx *store.Tx) error { return tx.SaveProcess(behind.self) }))
	require.Contains(t, must(ahead.Advance(t.Context())), "no longer needed")
	require.ErrorIs(t, w.add(behind, 1), errOutdated)
	_, err := behind.Advance(t.Context())
	require.Equal(t, []error{errOutdated, errOutdated}, []error{err, behind.Ready()})
	require.True(t, w.opens(seal.Box{Current: w.next}))
}

func TestAChangeCanBeTurnedBackHalfway(t *testing.T) {
	onBoth(t, func(t *testing.T, w *world) {
		forward, back := w.process(w.next, w.old), w.process(w.old, w.next)
		require.NoError(t, forward.switchKey(t.Context(), must(readChecks(w.store.Read(t.Context())))))
		require.NoError(t, w.add(forward, 3))
		halfway := must(readChecks(w.store.Read(t.Context())))

		require.Contains(t, must(back.Advance(t.Context())), "no longer needed")
		require.NoError(t, forward.resealAll(t.Context(), halfway))
		require.Empty(t, must(w.store.Read(t.Context()).JobsInLine("", string(domain.JobReseal))))
		require.True(t, w.opens(seal.Box{Current: w.old}))
	})
}
