package store

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestMigratingAgainKeepsTheData(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		require.Zero(t, must(open().Version(t.Context())))
		tenant := addTenant(t, open.migrated(t))
		again := open.migrated(t)
		require.EqualValues(t, len(must(migrations(sqliteWords))), must(again.Version(t.Context())))
		require.Equal(t, tenant, must(again.Read(t.Context()).Tenant(tenant.ID)))
	})
}

func TestDataOfANewerReleaseIsRefused(t *testing.T) {
	onBoth(t, func(t *testing.T, open database) {
		s := open.migrated(t)
		write(t, s, func(tx *Tx) error {
			return tx.exec(`INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, true)`)
		})
		_, err := s.Version(t.Context())
		require.ErrorContains(t, err, "newer release")
	})
}

// A SQLite file has one process, by the data folder's lock.
func TestManyProcessesMigrateAtOnce(t *testing.T) {
	t.Parallel()
	open := newPostgres(t)
	stores := []*Store{open(), open(), open(), open(), open(), open()}
	require.NoError(t, together(len(stores), func(i int) error {
		if _, err := stores[i].Version(t.Context()); err != nil {
			return err
		}
		return stores[i].Migrate(t.Context())
	}))
	applied := must(stores[0].Read(t.Context()).count(`SELECT count(*) FROM goose_db_version WHERE version_id > 0`))
	require.EqualValues(t, len(must(migrations(postgresWords))), applied)
}

func TestABadURLIsNotRepeated(t *testing.T) {
	_, err := OpenPostgres("postgres://user:hunter2/x@127.0.0.1:port/db")
	require.ErrorContains(t, err, "--database-url")
	require.NotContains(t, err.Error(), "hunter2")
}
