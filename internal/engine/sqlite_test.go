package engine

import (
	"log/slog"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/sqlite"
)

// A server upgrade that changes its plugin would otherwise cost the statement cache with only a warning.
func TestTheServerUsesOurPool(t *testing.T) {
	var s storage
	db, err := s.openFile(t.Context(), Config{Log: slog.Default()}, filepath.Join(t.TempDir(), "odd #name?.db"), mainSchema)
	require.NoError(t, err)
	require.Len(t, s.pools, 1)
	require.NoError(t, createNamespace(db, Config{Namespace: "first"}))
	require.NoError(t, s.pools[0].Close())
	require.ErrorContains(t, createNamespace(db, Config{Namespace: "second"}), "database is closed")
}

func TestAFileOfAnotherSchemaIsRefused(t *testing.T) {
	path := filepath.Join(t.TempDir(), mainFile)
	require.NoError(t, mainSchema.ensure(t.Context(), path))
	require.NoError(t, mainSchema.ensure(t.Context(), path))
	db := sqlite.Open(path, 1)
	_, err := db.ExecContext(t.Context(), `UPDATE hookline_schema SET version = '9.9'`)
	require.NoError(t, err)
	require.NoError(t, db.Close())
	require.ErrorContains(t, mainSchema.ensure(t.Context(), path), "has schema 9.9")
}
