package store

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/postgres"
	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func signal(t *testing.T, s *Store) error {
	return s.Write(t.Context(), "", func(tx *Tx) error { return tx.AddSignal("", newID()) })
}

func awaitWriting(t *testing.T, s *Store) {
	t.Helper()
	testkit.Eventually(t, "the store is ready and a write succeeds", func() bool { return s.Ping(t.Context()) == nil && signal(t, s) == nil })
}

// fillPool leaves several idle connections, as a process under load has.
func fillPool(t *testing.T, s *Store) {
	require.NoError(t, together(8, func(int) error {
		_, err := s.Read(t.Context()).texts(`SELECT pg_sleep(0.2)::text`)
		return err
	}))
}

func TestTheStoreFollowsAFailover(t *testing.T) {
	t.Parallel()
	pair := testkit.Pair(t)
	open := postgresAt(t, pair.URL)
	s := open.migrated(t)
	next := listen(t, open())
	hosts := must(url.Parse(pair.Primary.URL)).Host
	byHosts := postgresAt(t, strings.Replace(pair.Standby.URL, "/postgres?", ","+hosts+"/postgres?", 1))()
	write(t, byHosts, func(tx *Tx) error { return tx.InitSetting("before", "kept") })
	fillPool(t, s)

	require.NoError(t, pair.Swap())
	testkit.Eventually(t, "the standby is named as the cause", func() bool {
		err := s.Ping(t.Context())
		require.Error(t, err)
		return strings.Contains(err.Error(), postgres.ErrReadOnly.Error())
	})
	require.True(t, domain.Is(signal(t, s), domain.Unavailable))
	awaitWriting(t, byHosts)

	pair.Repoint()
	require.Equal(t, Wake{Kind: WakeAll}, next())
	awaitWriting(t, s)
	require.Equal(t, Wake{Kind: WakeSignals}, next())
	require.Equal(t, "kept", must(s.Read(t.Context()).Setting("before")))

	t.Log("with no standby, a commit hangs while reads work")
	require.NoError(t, pair.Standby.Stop())
	require.True(t, domain.Is(signal(t, s), domain.Unavailable))
	require.Equal(t, "kept", must(s.Read(t.Context()).Setting("before")))
	require.Error(t, s.Ping(t.Context()))
	require.NoError(t, pair.Standby.Start())
	awaitWriting(t, s)
}

func TestNothingWaitsForEverOnASilentConnection(t *testing.T) {
	t.Parallel()
	link := must(rig.NewLink(testkit.Database(t, testkit.SharedPostgres(t)), 0))
	t.Cleanup(link.Close)
	open := postgresAt(t, link.URL)
	s := open.migrated(t)
	endpoint := addEndpoint(t, s, addTenant(t, s), "")
	next, reader, viewer := listen(t, open()), open(), open()
	for _, each := range []*Store{s, reader, viewer} {
		fillPool(t, each)
	}
	// Each of these has just been used, so it is not checked before its next use.
	calls := []func() error{
		func() error { _, err := reader.Read(t.Context()).Setting("a"); return err },
		func() error { return viewer.Snapshot(t.Context(), func(*Queries) error { return nil }) },
	}
	lock := func(then func()) error {
		return s.Write(t.Context(), "", func(tx *Tx) error {
			_, err := tx.LockEndpoint(endpoint.ID)
			then()
			return err
		})
	}
	require.True(t, domain.Is(lock(func() {
		require.NoError(t, together(len(calls), func(i int) error { return calls[i]() }))
		link.Freeze()
		require.NoError(t, together(len(calls), func(i int) error {
			if err := calls[i](); !domain.Is(err, domain.Unavailable) {
				return fmt.Errorf("call %d gave %w", i, err)
			}
			return nil
		}))
	}), domain.Unavailable))
	require.Error(t, reader.Ping(t.Context()))

	link.Admit()
	require.Equal(t, Wake{Kind: WakeAll}, next())
	testkit.Eventually(t, "the server has freed the lock of the silent transaction", func() bool { return lock(func() {}) == nil })
	awaitWriting(t, reader)
}

func TestTheStoreWorksThroughAPooler(t *testing.T) {
	t.Parallel()
	server := testkit.OwnPostgres(t)
	for mode, row := range map[string]struct {
		poolSize int
		wake     WakeKind
	}{"transaction": {2, WakeAll}, "session": {50, WakeSignals}} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			database := must(url.Parse(testkit.Database(t, server.URL))).Path
			open := postgresAt(t, strings.Replace(testkit.PgBouncer(t, server, mode, row.poolSize), "/postgres?", database+"?", 1))
			stores := []*Store{open(), open(), open()}
			require.NoError(t, together(len(stores), func(i int) error { return stores[i].Migrate(t.Context()) }))
			tenant := addTenant(t, stores[0])
			require.NoError(t, together(60, func(i int) error {
				s := stores[i%2]
				if err := s.Write(t.Context(), fmt.Sprint(i), func(tx *Tx) error { return tx.AddEvent(newEvent(tenant, int64(i+1), "a")) }); err != nil {
					return err
				}
				if _, err := s.Read(t.Context()).Tenant(tenant.ID); err != nil {
					return err
				}
				return s.Snapshot(t.Context(), func(q *Queries) error { _, err := q.TenantByUID(tenant.UID); return err })
			}))
			require.EqualValues(t, 60, must(stores[2].Read(t.Context()).count(`SELECT count(*) FROM events`)))

			next := listen(t, stores[2])
			require.NoError(t, signal(t, stores[0]))
			require.Equal(t, Wake{Kind: row.wake}, next())
		})
	}
}
