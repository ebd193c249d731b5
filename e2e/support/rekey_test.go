package support

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const newKey = "YW5vdGhlci1rZXktZm9yLWxvb3BiYWNrLXRlc3RzISE="

type encryption struct {
	PreviousKeyNeeded bool
	WaitingFor        []string
}

func encryptionAt(t *testing.T, s *rig.Server) encryption {
	return testkit.Expect[encryption](testkit.API{T: t, Client: s.Client}, http.StatusOK, "GET /api/v1/encryption", nil)
}

// restart gives a server other keys. A later flag wins over an earlier one.
func restart(t *testing.T, s *rig.Server, current, previous string) error {
	s.Terminate()
	s.Wait(testkit.Patience)
	s.Args = append(s.Args, "--encryption-key="+current, "--previous-encryption-key="+previous)
	return s.Start(t.Context())
}

// deliversThrough makes an endpoint through one process, reads its secret through another, and has a delivery verified.
func deliversThrough(t *testing.T, maker, reader *rig.Server) testkit.Scene {
	scene := testkit.NewScene(testkit.NewTenant(t, maker.Client, "standard"), nil, JSON{"headers": JSON{"X-Token": "token"}})
	scene.Client = reader.Client
	stillDelivers(t, scene)
	return scene
}

func stillDelivers(t *testing.T, scene testkit.Scene) {
	t.Helper()
	require.Equal(t, scene.Target.Secret, testkit.Expect[rig.Endpoint](scene.API, http.StatusOK, "GET /endpoints/"+scene.Target.ID+"/secret", nil).Secret)
	require.Equal(t, "SUCCEEDED", scene.Finished(scene.PublishOne()).Status)
	requests := scene.Receiver.Requests()
	got := requests[len(requests)-1]
	verifier, err := standardwebhooks.NewWebhook(scene.Target.Secret)
	require.NoError(t, err)
	require.NoError(t, verifier.Verify(got.Body, got.Header))
	require.Equal(t, "token", got.Header.Get("X-Token"))
}

func TestTheEncryptionKeyIsChanged(t *testing.T) {
	testkit.OnBothDatabases(t, nil, func(t *testing.T, d testkit.Deployment) {
		oldKey, scenes := rig.EncryptionKey, []testkit.Scene{deliversThrough(t, d.Server, d.Peer)}
		if d.DatabaseURL == "" {
			stored, err := os.ReadFile(filepath.Join(d.Server.DataDir, "encryption.key"))
			require.NoError(t, err)
			oldKey = string(stored)
		}
		repeatable := scenes[0].API
		repeatable.Header = http.Header{"Idempotency-Key": {"k"}}
		first := repeatable.Send("POST /keys", JSON{"scopes": []string{"events:read"}}).Body
		require.ErrorContains(t, restart(t, d.Peer, newKey, ""), "--previous-encryption-key")
		require.ErrorContains(t, restart(t, d.Peer, oldKey, oldKey), "is the same as")

		require.NoError(t, restart(t, d.Peer, newKey, oldKey))
		if d.DatabaseURL != "" {
			// The worker still has only the old key, and must be able to open all that the other process seals.
			status := encryptionAt(t, d.Peer)
			require.True(t, status.PreviousKeyNeeded && len(status.WaitingFor) == 1)
			require.Contains(t, string(testkit.API{T: t, Client: d.Peer.Client}.Send("GET /metrics", nil).Body), "hookline_previous_key_needed 1")
			scenes = append(scenes, deliversThrough(t, d.Peer, d.Server), deliversThrough(t, d.Server, d.Peer))
			require.NoError(t, restart(t, d.Server, newKey, oldKey))
		}
		d.Server.Kill()
		require.NoError(t, d.Server.Start(t.Context()))
		scenes = append(scenes, deliversThrough(t, d.Peer, d.Server))
		testkit.Eventually(t, "the old key can go", func() bool {
			return !encryptionAt(t, d.Peer).PreviousKeyNeeded && strings.Contains(d.Server.Output(), "the previous encryption key is no longer needed")
		})

		require.ErrorContains(t, restart(t, d.Peer, oldKey, ""), "not the one that this data was written with")
		for _, s := range slices.Compact([]*rig.Server{d.Peer, d.Server}) {
			require.NoError(t, restart(t, s, newKey, ""))
		}
		for _, scene := range scenes {
			stillDelivers(t, scene)
		}
		require.Equal(t, string(first), string(repeatable.Send("POST /keys", JSON{"scopes": []string{"events:read"}}).Body))

		if d.DatabaseURL == "" {
			backup := testkit.Launch(t, nil, "backup", filepath.Join(t.TempDir(), "copy"), "--data-dir", d.Server.DataDir)
			require.Zero(t, backup.Wait(testkit.Patience))
			require.Contains(t, backup.Output(), "does not hold the encryption key", "the file's key is out of date")
		}
	})
}
