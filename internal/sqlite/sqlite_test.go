package sqlite

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAQueryRunsAgainWhileItsRowsAreOpen(t *testing.T) {
	db := Open(filepath.Join(t.TempDir(), "100% odd?#.db"), 1)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	tx, err := db.BeginTx(t.Context(), nil)
	require.NoError(t, err)
	const query = `SELECT value + ? FROM json_each('[1,2,3]')`
	rows, err := tx.QueryContext(t.Context(), query, 0)
	require.NoError(t, err)
	defer func() { require.NoError(t, rows.Close()) }()
	var got []int
	for rows.Next() {
		var outer, inner int
		require.NoError(t, rows.Scan(&outer))
		require.NoError(t, tx.QueryRowContext(t.Context(), query, outer*10).Scan(&inner))
		got = append(got, outer, inner)
	}
	require.NoError(t, rows.Err())
	require.Equal(t, []int{1, 11, 2, 21, 3, 31}, got)
	require.NoError(t, tx.Commit())
}

func TestQueriesPastTheCacheAndAfterAnErrorStillRun(t *testing.T) {
	db := Open(filepath.Join(t.TempDir(), "test.db"), 1)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	const insert = `INSERT INTO numbers VALUES (?)`
	_, err := db.ExecContext(t.Context(), insert, 1)
	require.ErrorContains(t, err, "no such table")
	_, err = db.ExecContext(t.Context(), `CREATE TABLE numbers (n INTEGER PRIMARY KEY)`)
	require.NoError(t, err)
	for n := range maxStatements + 10 {
		_, err = db.ExecContext(t.Context(), insert, n)
		require.NoError(t, err)
		_, err = db.ExecContext(t.Context(), insert, n)
		require.ErrorContains(t, err, "UNIQUE")
		var got int
		require.NoError(t, db.QueryRowContext(t.Context(), fmt.Sprint(`SELECT count(*) FROM numbers WHERE n <= `, n)).Scan(&got))
		require.Equal(t, n+1, got)
	}
}

func TestTheCacheKeepsWhatIsHot(t *testing.T) {
	db := Open(filepath.Join(t.TempDir(), "test.db"), 1)
	t.Cleanup(func() { require.NoError(t, db.Close()) })
	pooled, err := db.Conn(t.Context())
	require.NoError(t, err)
	defer func() { require.NoError(t, pooled.Close()) }()
	const open, hot = `SELECT value FROM json_each('[1,2]')`, `SELECT 'hot'`
	rows, err := pooled.QueryContext(t.Context(), open)
	require.NoError(t, err)
	defer func() { require.NoError(t, rows.Close()) }()
	for n := range 3 * maxStatements {
		_, err = pooled.ExecContext(t.Context(), fmt.Sprint(`SELECT `, n))
		require.NoError(t, err)
		if n > maxStatements && n%100 == 0 {
			_, err = pooled.ExecContext(t.Context(), hot)
			require.NoError(t, err)
		}
	}
	require.NoError(t, pooled.Raw(func(c any) error {
		statements := c.(*conn).statements
		require.Len(t, statements, maxStatements)
		require.Contains(t, statements, hot)
		require.NotContains(t, statements, `SELECT 0`)
		return nil
	}))
	for range 2 {
		require.True(t, rows.Next(), "a statement that is being read is not closed")
	}
	require.NoError(t, rows.Err())
}
