package cluster

import (
	"crypto/x509"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestAClusterBehindPgBouncerInTransactionMode(t *testing.T) {
	t.Parallel()
	c := newCluster(t, testkit.PgBouncer(t, testkit.OwnPostgres(t), "transaction", 8))
	c.launchTemporal(t)
	launch(t, c.servers()...)
	awaitReady(t, c.servers()...)
	tenant, receiver := c.newTenant(t, "quick"), testkit.NewReceiver(t, testkit.Status(500, 200))
	tenant[0].AddEndpoint(receiver.URL)
	var publishers sync.WaitGroup
	for i := range 8 {
		publishers.Go(func() {
			for through := range 10 {
				reply, err := tenant[through%2].Do(t.Context(), http.MethodPost, tenant[0].Base+"/events", testkit.JSON{"type": "a", "data": i})
				assert.NoError(t, err)
				assert.Equal(t, http.StatusAccepted, reply.Status)
			}
		})
	}
	publishers.Wait()
	tenant[1].Settle()
	require.Len(t, tenant[1].Deliveries("status=SUCCEEDED"), 80)
	require.Len(t, receiver.Requests(), 81)

	t.Log("a second Temporal waits, and takes over")
	first := c.temporal
	c.launchTemporalAt(t, testkit.FreeAddress(t), testkit.FreeAddress(t))
	testkit.AwaitOutput(t, c.temporal, "another hookline temporal is running on this database")
	require.NotContains(t, c.temporal.Output(), "is ready")
	first.Kill()
	testkit.AwaitOutput(t, c.temporal, "Temporal is ready")
}

func TestTemporalNeverFallsBackToPlainText(t *testing.T) {
	t.Parallel()
	postgres := testkit.OwnPostgres(t)
	admin, err := pgx.Connect(t.Context(), postgres.URL)
	require.NoError(t, err)
	defer func() { _ = admin.Close(t.Context()) }()
	run := func(statements ...string) {
		for _, statement := range statements {
			_, err := admin.Exec(t.Context(), statement)
			require.NoError(t, err)
		}
	}
	connections := func(condition string) (n int) {
		require.NoError(t, admin.QueryRow(t.Context(),
			`SELECT count(*) FROM pg_stat_activity JOIN pg_stat_ssl USING (pid) WHERE backend_type = 'client backend' AND datname LIKE '%temporal%' AND `+condition).Scan(&n))
		return n
	}
	// The certificate of Go's test servers is for 127.0.0.1.
	lender := httptest.NewTLSServer(nil)
	lender.Close()
	key, err := x509.MarshalPKCS8PrivateKey(lender.TLS.Certificates[0].PrivateKey)
	require.NoError(t, err)
	require.NoError(t, postgres.PutFile("server.key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	require.NoError(t, postgres.PutFile("server.crt", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: lender.Certificate().Raw})))
	run("ALTER SYSTEM SET ssl = on", "SELECT pg_reload_conf()")

	temporal := testkit.Launch(t, []string{"PGSSLMODE=verify-full\r", "PGSSLROOTCERT=" + writePEM(t, "CERTIFICATE", lender.Certificate().Raw)},
		"temporal", "--database-url", strings.TrimSuffix(postgres.URL, "?sslmode=disable"), "--temporal-listen", testkit.FreeAddress(t), "--temporal-ui-listen", testkit.FreeAddress(t))
	testkit.ShowOnFailure(t, "Temporal", temporal)
	testkit.AwaitOutput(t, temporal, "Temporal is ready")
	require.Positive(t, connections("ssl"))

	run("ALTER SYSTEM SET ssl = off", "SELECT pg_reload_conf()")
	testkit.Eventually(t, "Temporal's own connections are refused", func() bool {
		run("SELECT pg_terminate_backend(pid) FROM pg_stat_ssl WHERE ssl")
		require.Zero(t, connections("NOT ssl"))
		return regexp.MustCompile(`database=postgres_temporal.*server refused TLS`).MatchString(temporal.Output())
	})
}
