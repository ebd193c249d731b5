package testkit

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
)

// Deployment is a Hookline of a test's own.
type Deployment struct {
	API
	Server *rig.Server
	// Peer is another API process on PostgreSQL, and the same server on SQLite.
	Peer *rig.Server
	// DatabaseURL is empty on SQLite.
	DatabaseURL string
}

// OnBothDatabases runs a test against a deployment on SQLite and one on PostgreSQL. It needs Main.
func OnBothDatabases(t *testing.T, args []string, test func(*testing.T, Deployment)) {
	t.Parallel()
	args = append(args, "--dev")
	t.Run("sqlite", func(t *testing.T) {
		t.Parallel()
		server := Serve(t, args...)
		test(t, Deployment{API: API{T: t, Client: server.Client}, Server: server, Peer: server})
	})
	t.Run("postgres", func(t *testing.T) {
		t.Parallel()
		d := Deployment{Server: NewServer(t, slices.Clone(args)...), DatabaseURL: Database(t, SharedPostgres(t))}
		UsePostgres(t, d.Server, d.DatabaseURL)
		require.NoError(t, d.Server.Start(t.Context()))
		d.API, d.Peer = API{T: t, Client: d.Server.Client}, Serve(t, append(slices.Clone(d.Server.Args), "--role=api")...)
		test(t, d)
	})
}

// For returns the deployment for a subtest.
func (d Deployment) For(t *testing.T) Deployment {
	d.T = t
	return d
}

// Stored returns all that the deployment's database holds: the bytes of its folder, or the rows of its tables.
func (d Deployment) Stored() string {
	d.T.Helper()
	var all strings.Builder
	if d.DatabaseURL == "" {
		files, err := os.ReadDir(d.Server.DataDir)
		require.NoError(d.T, err)
		for _, file := range files {
			content, err := os.ReadFile(filepath.Join(d.Server.DataDir, file.Name()))
			require.NoError(d.T, err)
			all.Write(content)
		}
		return all.String()
	}
	conn, err := pgx.Connect(d.T.Context(), d.DatabaseURL)
	require.NoError(d.T, err)
	defer func() { _ = conn.Close(d.T.Context()) }()
	query := func(sql string) []string {
		rows, _ := conn.Query(d.T.Context(), sql) // Collecting reports the error.
		texts, err := pgx.CollectRows(rows, pgx.RowTo[string])
		require.NoError(d.T, err)
		return texts
	}
	query(`SELECT set_config('bytea_output', 'escape', false)`)
	for _, table := range query(`SELECT tablename::text FROM pg_tables WHERE schemaname = 'public'`) {
		all.WriteString(strings.Join(query(`SELECT t::text FROM `+table+` t`), "\n"))
	}
	return all.String()
}
