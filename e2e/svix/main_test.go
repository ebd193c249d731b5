// Package svix tests Svix's API as its clients use it, and moving over from a Svix server.
package svix

import (
	"bytes"
	"maps"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

type JSON = testkit.JSON

func TestMain(m *testing.M) { testkit.Main(m) }

func TestSvix(t *testing.T) {
	testkit.OnBothDatabases(t, nil, func(t *testing.T, d testkit.Deployment) {
		d.Base = "/api/v1"
		// They take turns, since the catalog and the list of applications are of the whole deployment.
		t.Run("an import", func(t *testing.T) { testImport(t, d.For(t)) })
		t.Run("the official package", func(t *testing.T) { testOfficialPackage(t, d.For(t)) })
		t.Run("an application is an ordinary tenant", func(t *testing.T) { testOrdinaryTenant(t, d.For(t)) })
		t.Run("keys", func(t *testing.T) { testKeys(t, d.For(t)) })
		t.Run("one eventId at one moment", func(t *testing.T) { testSimultaneousEventIDs(t, d.For(t)) })
		t.Run("writing back what was read", func(t *testing.T) { testWritingBack(t, d.For(t)) })
		t.Run("older clients", func(t *testing.T) { testOlderClients(t, d.For(t)) })
	})
}

func testOfficialPackage(t *testing.T, d testkit.Deployment) {
	dir := testkit.NodeProject(t, "testdata/sdk")
	scopes := []string{"tenants:manage", "catalog:manage", "webhooks:manage", "events:publish", "events:read"}
	for major, key := range map[string]string{"1": d.Key, "2": withServiceKey(d.API, scopes...).Key} {
		env := []string{"SVIX_MAJOR=" + major, "SVIX_SERVER_URL=" + d.URL, "SVIX_TOKEN=" + key}
		require.Contains(t, testkit.Run(t, dir, env, "node", "--test-reporter=tap", "operations.mjs"), "\nok 10 - every operation has been driven")
	}
}

// record has the fields of an application, an endpoint or a message that these tests read.
type record struct {
	ID, Key string
}

type page[T any] struct{ Data []T }

func create(api testkit.API, path string, body any) record {
	api.T.Helper()
	return testkit.Expect[record](api, http.StatusCreated, "POST "+path, body)
}

func send(api testkit.API, app string, message JSON) record {
	api.T.Helper()
	body := JSON{"eventType": "invoice.paid", "payload": JSON{"amount": 42}}
	maps.Copy(body, message)
	return testkit.Expect[record](api, http.StatusAccepted, "POST /app/"+app+"/msg", body)
}

func read[T any](api testkit.API, path string) T {
	api.T.Helper()
	return testkit.Expect[T](api, http.StatusOK, "GET "+path, nil)
}

func withServiceKey(api testkit.API, scopes ...string) testkit.API {
	api.Key = create(api, "/keys", JSON{"scopes": scopes}).Key
	return api
}

func verifies(t *testing.T, secret string, r testkit.Request) bool {
	verifier, err := verify.New(verify.Svix, []string{secret})
	require.NoError(t, err)
	event, err := verifier.Verify(r.Header, r.Body)
	return err == nil && bytes.Equal(event.Data, r.Body) && event.ID == r.Header.Get("svix-id")
}
