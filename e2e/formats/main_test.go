// Package formats tests the profiles, their catalogs and the compatible routes against the built binary.
package formats

import (
	"bytes"
	"context"
	"encoding/json"
	"os"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type object = testkit.JSON

// shared is the one server of the tests that need no restart. Each takes a tenant of its own.
var shared struct {
	once   sync.Once
	server *rig.Server
	err    error
}

func TestMain(m *testing.M) {
	m.Run()
	if s := shared.server; s != nil {
		if s.Process != nil {
			s.Kill()
		}
		_ = os.RemoveAll(s.DataDir)
	}
}

func admin(t *testing.T) rig.Client {
	t.Helper()
	binary, examples := testkit.Binary(t), testkit.RepoPath(t, "examples/profiles")
	shared.once.Do(func() {
		var dir string
		if dir, shared.err = os.MkdirTemp("", "hookline-formats-"); shared.err != nil { //nolint:usetesting // It outlives the test.
			return
		}
		if shared.server, shared.err = rig.NewServer(binary, dir, "--dev", "--profiles", examples); shared.err == nil {
			shared.err = shared.server.Start(context.WithoutCancel(t.Context()))
		}
	})
	require.NoError(t, shared.err)
	return shared.server.Client
}

func newTenant(t *testing.T, profile string, features ...string) testkit.Tenant {
	t.Helper()
	return testkit.NewTenant(t, admin(t), profile, features...)
}

// vendor calls compatible routes below base, with a new key of the tenant.
func vendor(tenant testkit.Tenant, base string, scopes ...string) testkit.API {
	api := tenant.WithKey(scopes...).API
	api.Base = base
	return api
}

type eventType struct {
	Type, Description, Scope string
	Schema, Example          json.RawMessage
}

func catalog(tenant testkit.Tenant) []eventType {
	return testkit.Expect[rig.List[eventType]](tenant.API, 200, "GET /event-types", nil).Items
}

func example(tenant testkit.Tenant, name string) string {
	for _, entry := range catalog(tenant) {
		if entry.Type == name {
			return string(entry.Example)
		}
	}
	require.Fail(tenant.T, "the catalog lacks "+name)
	return ""
}

func publishExample(tenant testkit.Tenant, name string) rig.Event {
	return tenant.Publish(name, example(tenant, name))
}

func decode[T any](t *testing.T, text []byte) (out T) {
	t.Helper()
	require.NoError(t, json.Unmarshal(text, &out), "%s", text)
	return out
}

// keys lists a JSON object's keys in their order.
func keys(t *testing.T, text []byte) (names []string) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(text))
	opening, err := decoder.Token()
	require.NoError(t, err)
	require.Equal(t, json.Delim('{'), opening)
	for decoder.More() {
		name, err := decoder.Token()
		require.NoError(t, err)
		require.NoError(t, decoder.Decode(new(json.RawMessage)))
		names = append(names, name.(string))
	}
	return names
}
