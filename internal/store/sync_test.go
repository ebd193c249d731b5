package store

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestOnlyAnUnsyncedWriteSkipsTheSync(t *testing.T) {
	const normal, full = 1, 2
	s := newSQLite(t).migrated(t)
	var levels []int64
	note := func(tx *Tx) error {
		level, err := tx.count(`SELECT synchronous FROM pragma_synchronous`)
		levels = append(levels, level)
		return err
	}
	for range 2 {
		require.NoError(t, s.WriteUnsynced(t.Context(), "", note))
		require.NoError(t, s.WriteBulk(t.Context(), "", note))
		require.NoError(t, s.WriteUnsynced(t.Context(), "", note))
		require.NoError(t, s.Write(t.Context(), "", note))
	}
	require.Equal(t, []int64{normal, full, normal, full, normal, full, normal, full}, levels)
}
