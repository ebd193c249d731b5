package cluster

import (
	"net/http"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/testkit"
)

// startBackwards starts each process before what it needs. All four then meet an empty database at once.
func (c *cluster) startBackwards(t *testing.T, postgres *rig.Postgres) {
	require.NoError(t, postgres.Stop())
	launch(t, c.servers()...)
	for _, s := range c.servers() {
		testkit.AwaitOutput(t, s.Process, "waiting for PostgreSQL")
		require.Equal(t, http.StatusOK, status(t, s.Client, "/healthz"))
		require.Equal(t, http.StatusServiceUnavailable, status(t, s.Client, "/readyz"))
	}
	c.launchTemporal(t)
	testkit.AwaitOutput(t, c.temporal, "waiting for PostgreSQL")
	require.Zero(t, c.temporal.Stop())

	require.NoError(t, postgres.Start())
	awaitReady(t, c.apis...)
	tenant, receiver := c.newTenant(t, "standard"), testkit.NewReceiver(t, nil)
	tenant[0].AddEndpoint(receiver.URL)
	early := tenant[1].Publish("a", "{}")
	for _, worker := range c.workers {
		testkit.AwaitOutput(t, worker.Process, "waiting for Temporal")
		require.Equal(t, http.StatusServiceUnavailable, status(t, worker.Client, "/readyz"))
	}

	c.launchTemporal(t)
	awaitReady(t, c.workers...)
	require.Equal(t, "SUCCEEDED", tenant[0].Finished(early).Status)
}

func TestClusterModeRefusesWhatCannotWork(t *testing.T) {
	t.Parallel()
	database := "--database-url=postgres://hookline@" + testkit.FreeAddress(t) + "/hookline"
	admin, encryption := "--admin-key="+rig.AdminKey, "--encryption-key="+rig.EncryptionKey
	for name, row := range map[string]struct {
		args    []string
		message string
	}{
		"no keys":           {[]string{database, "--role=api"}, "give --admin-key and --encryption-key"},
		"no admin key":      {[]string{database, "--role=api", encryption}, "give --admin-key and --encryption-key"},
		"no encryption key": {[]string{database, "--role=api", admin}, "give --admin-key and --encryption-key"},
		"no Temporal":       {[]string{database, "--role=worker", admin, encryption}, "give --temporal-address"},
		"no database":       {[]string{"--role=api", admin, encryption}, "give --database-url"},
		"a bad URL":         {[]string{database + "?sslmode=perhaps", "--role=api", admin, encryption}, "--database-url is not valid"},
	} {
		t.Run(name, func(t *testing.T) {
			s := testkit.NewServer(t, row.args...)
			s.Env = nil
			requireRefusal(t, s, row.message)
		})
	}
}

func TestTemporalNamesTheDatabasesItMayNotCreate(t *testing.T) {
	t.Parallel()
	postgres := testkit.OwnPostgres(t)
	admin, err := pgx.Connect(t.Context(), postgres.URL)
	require.NoError(t, err)
	defer func() { _ = admin.Close(t.Context()) }()
	_, err = admin.Exec(t.Context(), "CREATE ROLE modest LOGIN")
	require.NoError(t, err)
	c := &cluster{databaseURL: strings.Replace(postgres.URL, "hookline@", "modest@", 1), temporalAddress: testkit.FreeAddress(t), uiAt: testkit.FreeAddress(t)}

	c.launchTemporal(t)
	require.Equal(t, 1, c.temporal.Wait(testkit.Patience))
	_, statements, found := strings.Cut(c.temporal.Output(), "run: ")
	require.True(t, found)
	for statement := range strings.SplitSeq(statements, ";") {
		_, err := admin.Exec(t.Context(), statement)
		require.NoError(t, err)
	}
	c.launchTemporal(t)
	testkit.AwaitOutput(t, c.temporal, "Temporal is ready")
}

func (c *cluster) testWrongKey(t *testing.T) {
	requireRefusal(t, member(t, c.databaseURL, "--role=api", "--encryption-key", seal.NewKey()), "the encryption key is not the one")
}

func (c *cluster) testWorkerRoutes(t *testing.T) {
	require.Equal(t, http.StatusNotFound, status(t, c.workers[0].Client, "/api/v1/tenants"))
	require.Equal(t, http.StatusUnauthorized, status(t, rig.Client{URL: c.workers[0].URL}, "/metrics"))
}
