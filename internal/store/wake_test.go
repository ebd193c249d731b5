package store

import (
	"context"
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
)

// listen returns a function that waits for the next wake.
func listen(t *testing.T, s *Store) func() Wake {
	wakes, stopped := make(chan Wake, 2000), make(chan struct{})
	ctx, cancel := context.WithCancel(t.Context())
	go func() {
		defer close(stopped)
		s.Listen(ctx, slog.New(slog.DiscardHandler), func(w Wake) { wakes <- w })
	}()
	t.Cleanup(func() {
		cancel()
		<-stopped
	})
	next := func() (w Wake) {
		select {
		case w = <-wakes:
		case <-time.After(testkit.Patience):
			t.Fatal("no wake came")
		}
		return w
	}
	require.Equal(t, Wake{Kind: WakeAll}, next())
	return next
}

func TestOnlyCommittedWakesArrive(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		next, publisher := listen(t, s), open.peer(s)
		require.Error(t, publisher.Write(t.Context(), "", func(tx *Tx) error {
			tx.Wake(Wake{Kind: WakeHealth, EndpointID: "never"})
			return errors.New("refused")
		}))
		// More than one notification can hold.
		want := map[Wake]bool{{Kind: WakeJobs}: true}
		for range 1000 {
			want[Wake{WakeQueue, newID(), newID()}] = true
		}
		write(t, publisher, func(tx *Tx) error {
			for w := range want {
				tx.Wake(w)
			}
			return nil
		})
		got := map[Wake]bool{}
		for range want {
			got[next()] = true
		}
		require.Equal(t, want, got)
	})
}

func TestTheStoreOutlivesARestartOfPostgres(t *testing.T) {
	t.Parallel()
	server := testkit.OwnPostgres(t)
	open := postgresAt(t, server.URL)
	publisher := open.migrated(t)
	next := listen(t, open())

	require.NoError(t, server.Stop())
	require.True(t, domain.Is(signal(t, publisher), domain.Unavailable))
	require.True(t, domain.Is(publisher.Ping(t.Context()), domain.Unavailable))

	require.NoError(t, server.Start())
	require.Equal(t, Wake{Kind: WakeAll}, next(), "wakes may have been missed")
	testkit.Eventually(t, "a write succeeds", func() bool { return signal(t, publisher) == nil })
	require.Equal(t, Wake{Kind: WakeSignals}, next())
}

func TestTheWakesOfTheLastReleaseAreUnderstood(t *testing.T) {
	var got []Wake
	parseWakes("c e qendpoint", func(w Wake) { got = append(got, w) })
	require.Equal(t, []Wake{{Kind: WakeJobs}, {Kind: WakeJobs}, {Kind: WakeQueue, EndpointID: "endpoint"}}, got)
}
