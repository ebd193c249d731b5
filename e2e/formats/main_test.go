// Package formats tests the profiles, their catalogs and the compatible routes against the built binary.
package formats

import (
	"bytes"
	"encoding/json"
	"os"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type object = testkit.JSON

func TestMain(m *testing.M) { testkit.Main(m) }

// sharedServer serves the tests that need no restart, with the example profiles. Each takes a tenant of its own.
var sharedServer = testkit.SharedServer(exampleProfile("stripe"), exampleProfile("github"))

func exampleProfile(name string) string {
	text, err := os.ReadFile("../../examples/profiles/" + name + ".yaml")
	if err != nil {
		panic(err)
	}
	return string(text)
}

func admin(t *testing.T) rig.Client {
	t.Helper()
	return sharedServer(t).Client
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
