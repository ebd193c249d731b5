package postgres

import (
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestForeignCodeGetsOverASilentConnection(t *testing.T) {
	link, err := rig.NewLink(testkit.Database(t, testkit.PostgresURL(t)), 0)
	require.NoError(t, err)
	t.Cleanup(link.Close)
	d, err := New(link.URL, "test")
	require.NoError(t, err)
	db := d.OpenForeign(2, func(*pgx.Conn) {})
	t.Cleanup(func() { _ = db.Close() })
	tx, err := db.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	_, err = tx.ExecContext(t.Context(), "SELECT pg_advisory_xact_lock(1)")
	require.NoError(t, err)

	link.Freeze()
	link.Admit()
	require.Error(t, tx.Commit())
	testkit.Eventually(t, "the server frees the lock", func() (free bool) {
		require.NoError(t, db.QueryRowContext(t.Context(), "SELECT pg_try_advisory_xact_lock(1)").Scan(&free))
		return free
	})
}
