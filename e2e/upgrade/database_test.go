package upgrade

import (
	"database/sql"
	"path/filepath"
	"testing"

	_ "github.com/jackc/pgx/v5/stdlib"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/sqlite"
)

// database is a server's store, for the little that the API cannot do or show.
type database struct {
	t      *testing.T
	server *rig.Server
	// url is empty on SQLite.
	url string
}

// use keeps no connection open, since one would hold back the server's checkpoints.
func (d database) use(do func(*sql.DB) error) {
	d.t.Helper()
	db := d.open()
	defer func() { _ = db.Close() }()
	require.NoError(d.t, do(db))
}

func (d database) open() *sql.DB {
	if d.url == "" {
		return sqlite.Open(filepath.Join(d.server.DataDir, "hookline.db"), 1)
	}
	db, err := sql.Open("pgx", d.url)
	require.NoError(d.t, err)
	return db
}

func (d database) exec(statement string, args ...any) {
	d.t.Helper()
	d.use(func(db *sql.DB) error {
		_, err := db.ExecContext(d.t.Context(), statement, args...)
		return err
	})
}

func (d database) scan(into any, query string, args ...any) {
	d.t.Helper()
	d.use(func(db *sql.DB) error { return db.QueryRowContext(d.t.Context(), query, args...).Scan(into) })
}

// count takes what follows FROM.
func (d database) count(rows string, args ...any) (n int) {
	d.t.Helper()
	d.scan(&n, "SELECT count(*) FROM "+rows, args...)
	return n
}
