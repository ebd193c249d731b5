package cluster

import (
	"net/http"
	"os"
	"path/filepath"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/datadir"
	"github.com/hookline/hookline/internal/testkit"
)

func (c *cluster) testMigrate(t *testing.T) {
	embedded := testkit.Serve(t, "--dev")
	tenant := testkit.NewTenant(t, embedded.Client, "standard").WithKey("webhooks:manage", "events:publish")
	receiver := testkit.NewReceiver(t, testkit.Status(200, 500))
	// The line's head waits in a workflow that the move leaves behind, and the rest in the store.
	endpoint := tenant.AddEndpoint(receiver.URL, testkit.JSON{
		"ordered": true, "retry": testkit.JSON{"delays": []string{"1s", "2s", "4s", "8s", "16s", "32s", "64s"}},
	})
	done := tenant.Finished(tenant.Publish("a", "{}"))
	var pending []string
	for range 5 {
		pending = append(pending, tenant.Publish("a", "{}").ID)
	}
	receiver.Await(2)

	databaseURL := testkit.Database(t, c.postgresURL)
	migrate := func(wantCode int, wantOutput string) {
		p := testkit.Launch(t, nil, "migrate", "--data-dir", embedded.DataDir, "--database-url", databaseURL)
		require.Equal(t, wantCode, p.Wait(testkit.Patience), p.Output())
		require.Regexp(t, wantOutput, p.Output())
	}
	migrate(1, "another Hookline is using the data folder")
	require.Zero(t, embedded.Stop())
	migrate(0, `deliveries +6\n`)
	migrate(1, "already holds Hookline data")

	failures := len(receiver.Requests())
	receiver.Answer(nil)
	key, err := os.ReadFile(filepath.Join(embedded.DataDir, datadir.EncryptionKeyFile))
	require.NoError(t, err)
	moved := member(t, databaseURL, "--temporal-address", c.temporalAddress, "--temporal-namespace=moved")
	requireRefusal(t, moved, "the encryption key is not the one")
	moved.Args = append(moved.Args, "--encryption-key", string(key))
	require.NoError(t, moved.Start(t.Context()))

	tenant.URL = moved.URL
	next := tenant.Publish("a", "{}")
	require.EqualValues(t, 7, next.Sequence)
	tenant.Settle()
	require.Equal(t, done, tenant.Delivery(done.ID))
	arrived := receiver.Requests()[failures:]
	require.Equal(t, append(pending, next.ID), receiver.EventIDs()[failures:])
	verifier, err := standardwebhooks.NewWebhook(endpoint.Secret)
	require.NoError(t, err)
	require.NoError(t, verifier.Verify(arrived[0].Body, arrived[0].Header))
	head := tenant.Delivery(tenant.Deliveries("eventId=" + pending[0])[0].ID)
	require.Len(t, head.Attempts, failures)
	require.Equal(t, http.StatusOK, head.Attempts[failures-1].StatusCode)
}
