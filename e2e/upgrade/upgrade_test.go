// Package upgrade checks that what each release stored opens, whole, in this one.
package upgrade

import (
	"archive/zip"
	"cmp"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

const (
	manifestFile = "manifest.json"
	customHeader = "kept-across-releases"
)

func TestEachReleaseOpensAndGoesOn(t *testing.T) {
	if *release != "" {
		for _, kind := range []string{"sqlite", "postgres"} {
			t.Run("record "+kind, func(t *testing.T) { record(t, kind) })
			t.Run("record work "+kind, func(t *testing.T) { recordWork(t, kind) })
		}
	}
	fixtures, err := filepath.Glob("testdata/*.zip")
	require.NoError(t, err)
	require.NotEmpty(t, fixtures)
	for _, fixture := range fixtures {
		t.Run(filepath.Base(fixture), func(t *testing.T) {
			t.Parallel()
			open(t, fixture)
		})
	}
}

func newServer(t *testing.T, args ...string) *rig.Server {
	return testkit.NewServer(t, append(args, "--dev", "--audit-retention", "0", "--encryption-key", rig.EncryptionKey)...)
}

func dumpPath(server *rig.Server, suffix string) string {
	return filepath.Join(server.DataDir, "hookline"+suffix+".sql")
}

func restore(t *testing.T, server *rig.Server) (url string) {
	url = testkit.Database(t, testkit.PostgresURL(t))
	for _, suffix := range rig.DatabaseSuffixes {
		dump, err := os.ReadFile(dumpPath(server, suffix))
		require.NoError(t, err)
		require.NoError(t, rig.Restore(t.Context(), url, suffix, dump))
	}
	testkit.UsePostgres(t, server, url)
	return url
}

func open(t *testing.T, fixture string) {
	// The recorded URLs name ports that nobody listens on now, so this receiver poses as the proxy and answers for them.
	receiver := testkit.NewReceiver(t, nil)
	server := newServer(t, "--proxy", receiver.URL, testkit.Profiles(t, profiles...))
	archive, err := zip.OpenReader(fixture)
	require.NoError(t, err)
	require.NoError(t, os.CopyFS(server.DataDir, archive))
	require.NoError(t, archive.Close())
	text, err := os.ReadFile(filepath.Join(server.DataDir, manifestFile))
	require.NoError(t, err)
	var recorded manifest
	require.NoError(t, json.Unmarshal(text, &recorded))
	db := database{t: t, server: server}
	if strings.HasSuffix(fixture, "-postgres.zip") {
		db.url = restore(t, server)
	}
	if recorded.Work != nil {
		recorded.Work.keepRecent(db)
	}
	require.NoError(t, server.Start(t.Context()))
	temporal := testkit.Temporal(t, server.TemporalAddress)

	for _, was := range recorded.Tenants {
		tenant := testkit.OpenTenant(t, rig.Client{URL: server.URL, Key: was.Key}, was.ID)
		events := testkit.Expect[rig.List[rig.Event]](tenant.API, http.StatusOK, "GET /events", nil).Items
		require.Len(t, events, len(was.Events))
		for i, event := range events {
			require.Equal(t, was.Events[i].ID, event.ID)
			require.Equal(t, `{"z":1.10,"a":"<ü>"}`, string(event.Data))
		}
		tenant.Settle()
		checkDeliveries(t, tenant, temporal, was.Deliveries)
		checkOrder(t, receiver, was.Events)
		for _, e := range was.Endpoints {
			checkEndpoint(t, tenant, receiver, e)
		}
	}
	if recorded.Settings != nil {
		recorded.Settings.check(t, server, receiver)
	}
	if recorded.Work != nil {
		recorded.Work.check(t, db, temporal, receiver)
	}
}

func checkDeliveries(t *testing.T, tenant testkit.Tenant, temporal client.Client, recorded []rig.Delivery) {
	for _, was := range recorded {
		now := tenant.Delivery(was.ID)
		if was.Status != "PENDING" {
			require.Equal(t, was, now)
			continue
		}
		if was.EventType == inFlightOnce {
			require.Equal(t, "INTERRUPTED", now.FailureReason)
			require.Empty(t, now.Attempts)
			continue
		}
		require.Equal(t, "SUCCEEDED", now.Status)
		require.Equal(t, was.Body, now.Body)
		require.Equal(t, was.Attempts, now.Attempts[:len(now.Attempts)-1])
		// The sweep would also deliver it, in a new run. The old one must have replayed and gone on.
		require.NoError(t, temporal.GetWorkflow(t.Context(), was.WorkflowID, "").Get(t.Context(), nil))
		started := readHistory(t, temporal, was.WorkflowID, "").GetEvents()[0].GetEventTime().AsTime()
		if was.AttemptCount > 0 && was.EventType != inFlightRetry {
			require.False(t, started.After(was.Attempts[was.AttemptCount-1].StartedAt.Add(time.Millisecond)), "%s was restarted", was.EventType)
		}
	}
}

func checkOrder(t *testing.T, receiver *testkit.Receiver, events []rig.Event) {
	var published, arrived []string
	for _, event := range events {
		if event.Type == ordered {
			published = append(published, event.ID)
		}
	}
	for _, r := range receiver.Requests() {
		if id := r.Header.Get("webhook-id"); slices.Contains(published, id) {
			arrived = append(arrived, id)
		}
	}
	require.Equal(t, published, arrived)
}

// checkEndpoint recovers what failed, and verifies every request with the recorded secret.
func checkEndpoint(t *testing.T, tenant testkit.Tenant, receiver *testkit.Receiver, was rig.Endpoint) {
	if was.Status == "DISABLED" && was.DisabledUntil.IsZero() {
		now := tenant.Endpoint(was.ID)
		// A release from before the field signed with HMAC.
		now.Secret, was.Signing = was.Secret, cmp.Or(was.Signing, "hmac")
		require.Equal(t, was, now)
		tenant.Patch(was.ID, testkit.JSON{"status": "ACTIVE"})
	}
	require.Equal(t, "ACTIVE", tenant.Endpoint(was.ID).Status)
	tenant.Redeliver(was.ID, nil)
	tenant.Settle()
	require.Empty(t, tenant.Deliveries("status=FAILED&endpointId="+was.ID))
	verifier, err := verify.New(verify.Standard, []string{was.Secret})
	require.NoError(t, err)
	for _, r := range receiver.Requests() {
		if strings.HasSuffix(r.URI, "/"+was.EventTypes[0]) {
			_, err := verifier.Verify(r.Header, r.Body)
			require.NoError(t, err)
			require.Equal(t, customHeader, r.Header.Get("X-Token"))
		}
	}
}
