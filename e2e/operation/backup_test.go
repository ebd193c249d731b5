package operation

import (
	"crypto/sha256"
	"net/http"
	"os"
	"path/filepath"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestABackupOfARunningInstallCarriesOnItsRetries(t *testing.T) {
	t.Parallel()
	flags := []string{"--dev", testkit.Profiles(t, patientProfile)}
	server, restored := testkit.Serve(t, flags...), testkit.NewServer(t, flags...)
	tenant, busy := testkit.NewTenant(t, server.Client, "patient"), testkit.NewTenant(t, server.Client, "standard")
	receiver := testkit.NewReceiver(t, testkit.Status(500))
	endpoint := tenant.AddEndpoint(receiver.URL)
	event := tenant.Publish("a", "1")
	before := awaitBackoff(tenant, event)
	key := tenant.WithKey("webhooks:manage").Key

	backup := testkit.Launch(t, nil, "backup", restored.DataDir, "--data-dir", server.DataDir)
	testkit.Eventually(t, "the backup ends, while publishing goes on", func() bool {
		busy.Publish("a", "1")
		select {
		case <-backup.Exited():
			return true
		default:
			return false
		}
	})
	require.Zero(t, backup.Wait(testkit.Patience), backup.Output())
	again := testkit.Launch(t, nil, "backup", restored.DataDir, "--data-dir", server.DataDir)
	require.Positive(t, again.Wait(testkit.Patience))
	require.Contains(t, again.Output(), "not empty")
	server.Kill()

	receiver.Answer(nil)
	require.NoError(t, restored.Start(t.Context()))
	after := testkit.OpenTenant(t, rig.Client{URL: restored.URL, Key: key}, tenant.ID).Finished(event)
	require.Equal(t, "SUCCEEDED", after.Status)
	require.Equal(t, before.ID, after.ID)
	require.Equal(t, http.StatusInternalServerError, after.Attempts[0].StatusCode)
	verifier, err := standardwebhooks.NewWebhook(endpoint.Secret)
	require.NoError(t, err)
	requests := receiver.Requests()
	require.NoError(t, verifier.Verify(requests[len(requests)-1].Body, requests[len(requests)-1].Header))
}

func TestAStartThatIsRefusedChangesNothing(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	tenant := testkit.NewTenant(t, server.Client, "standard")
	tenant.Publish("a", "1")
	require.Zero(t, server.Stop())
	sums := func() map[string][sha256.Size]byte {
		found := map[string][sha256.Size]byte{}
		for name, text := range readFiles(t, server, "*") {
			found[name] = sha256.Sum256([]byte(text))
		}
		return found
	}
	refused := func(message string, args ...string) {
		t.Helper()
		before := sums()
		server.Args = args
		require.NoError(t, server.Launch())
		require.Positive(t, server.Wait(testkit.Patience))
		require.Contains(t, server.Output(), message)
		require.NotContains(t, server.Output(), "goroutine")
		require.Equal(t, before, sums())
	}
	alter := func(statement string) {
		t.Helper()
		db := openDatabase(t, server, "hookline.db")
		_, err := db.ExecContext(t.Context(), statement)
		require.NoError(t, err)
		require.NoError(t, db.Close())
	}

	refused("not the one that this data was written with", "--encryption-key", rig.EncryptionKey)
	refused("base64 of 32 bytes", "--encryption-key", "short")
	alter("INSERT INTO goose_db_version (version_id, is_applied) VALUES (9999, 1)")
	refused("newer release")
	alter("DELETE FROM goose_db_version WHERE version_id = 9999")
	key := readFiles(t, server, "encryption.key")["encryption.key"]
	require.NoError(t, os.Remove(filepath.Join(server.DataDir, "encryption.key")))
	refused("the encryption key is missing")

	server.Args = []string{"--encryption-key", key}
	require.NoError(t, server.Start(t.Context()))
	require.Len(t, events(tenant), 1)
}
