package e2e

import (
	"net/http"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestOfficialLibraryVerifiesADelivery(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, testkit.Serve(t, "--dev").Client, "standard")
	receiver := testkit.NewReceiver(t, nil)
	endpoint := tenant.AddEndpoint(receiver.URL)
	event := tenant.Publish("invoice.paid", `{"amount": 42}`)

	got := receiver.Await(1)[0]
	verifier, err := standardwebhooks.NewWebhook(endpoint.Secret)
	require.NoError(t, err)
	require.NoError(t, verifier.Verify(got.Body, got.Header))
	require.Error(t, verifier.Verify(append(got.Body, ' '), got.Header))
	require.Equal(t, event.ID, got.Header.Get("webhook-id"))
	require.Equal(t, "SUCCEEDED", tenant.Finished(event).Status)
}

func TestRetriesKeepOneIDAndOneBody(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--dev", testkit.Profiles(t, "{name: quick, retry: {delays: [50ms, 50ms, 50ms]}}"))
	tenant := testkit.NewTenant(t, server.Client, "quick")
	receiver := testkit.NewReceiver(t, testkit.Status(500, 503, 200))
	tenant.AddEndpoint(receiver.URL)
	event := tenant.Publish("invoice.paid", `{"z":1,"a":2}`)

	delivery := tenant.Finished(event)
	require.Equal(t, "SUCCEEDED", delivery.Status)
	require.Len(t, delivery.Attempts, 3)
	require.Len(t, receiver.Requests(), 3)
	for i, status := range []int{http.StatusInternalServerError, http.StatusServiceUnavailable, http.StatusOK} {
		require.Equal(t, i+1, delivery.Attempts[i].Number)
		require.Equal(t, status, delivery.Attempts[i].StatusCode)
		require.Equal(t, event.ID, receiver.Requests()[i].Header.Get("webhook-id"))
		require.Equal(t, delivery.Body, string(receiver.Requests()[i].Body))
	}
}
