package integration

import (
	"encoding/json"
	"net/http"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type eventType struct {
	Type, Description, Group string
	Schema, Example          json.RawMessage
	Validate, Deprecated     bool
}

type catalogChanges struct{ Created, Updated, Deleted, Unchanged []string }

func testCatalog(t *testing.T, d testkit.Deployment) {
	const path, schema = "/api/v1/event-types/", `{"required":["n"],"properties":{"n":{"maximum":12345678901234567890}}}`
	// The tenant is older than the catalog, and its requests go to another process.
	scene := testkit.NewScene(testkit.NewTenant(t, d.Peer.Client, "standard"), nil)
	publisher := scene.WithKey("events:publish")
	scene.Publish("carts/update", `{}`)

	testkit.Expect[any](d.API, http.StatusCreated, "PUT "+path+"carts/update", `{"group": "Carts", "schema": `+schema+`, "example": {"n": 1.50}}`)
	early := JSON{"type": "carts/update", "data": JSON{}, "idempotencyKey": "early"}
	first := testkit.Expect[rig.Event](publisher.API, http.StatusAccepted, "POST /events", early)
	got := testkit.Expect[eventType](d.API, http.StatusOK, "PUT "+path+"carts%2Fupdate", JSON{"validate": true, "deprecated": true})
	want := eventType{Type: "carts/update", Group: "Carts", Schema: []byte(schema), Example: []byte(`{"n":1.50}`), Validate: true, Deprecated: true}
	require.Equal(t, want, got)
	require.Equal(t, "data.n", publisher.Refused(http.StatusBadRequest, "POST /events", JSON{"type": "carts/update", "data": JSON{}}).Details.Field)
	require.Equal(t, first, testkit.Expect[rig.Event](publisher.API, http.StatusAccepted, "POST /events", early), "a repeat is not held to a later schema")
	publisher.Publish("carts/update", `{"n":1}`)
	publisher.Publish("unlisted", `{}`)
	require.Equal(t, []eventType{want}, testkit.Expect[rig.List[eventType]](publisher.API, http.StatusOK, "GET /event-types", nil).Items)
	test := testkit.Expect[rig.Delivery](scene.API, http.StatusAccepted, "POST /endpoints/"+scene.Target.ID+"/test", JSON{"type": "carts/update"})
	require.Contains(t, scene.Delivery(test.ID).Body, `"data":{"n":1.50}`)
	require.NotContains(t, string(testkit.NewTenant(t, d.Client, "trainar").Send("GET /event-types", nil).Body), "carts/update")

	for body, field := range map[string]string{
		`{"example":{}}`: "example", `{"schema":null}`: "validate", `{"schema":{"type":5}}`: "schema", `{"schema":{"$ref":"https://example.com/s"}}`: "schema",
	} {
		require.Equal(t, field, d.Refused(http.StatusBadRequest, "PUT "+path+"carts/update", body).Details.Field, body)
	}
	require.Equal(t, "type", d.Refused(http.StatusBadRequest, "PUT "+path+"a%20b", "{}").Details.Field)

	exported := d.Send("GET /api/v1/catalog", nil).Body
	const other = "\uFEFFopenapi: 3.0.0\r\nx-webhooks:\r\n  a.b: {post: {summary: Zoë}}\r\n"
	none := []string{}
	replaced := catalogChanges{Created: []string{"a.b"}, Updated: none, Deleted: []string{"carts/update"}, Unchanged: none}
	require.Equal(t, replaced, testkit.Expect[catalogChanges](d.API, http.StatusOK, "PUT /api/v1/catalog?dryRun=true", other))
	d.Refused(http.StatusBadRequest, "PUT /api/v1/catalog?dryRun=", other)
	d.Refused(http.StatusBadRequest, "PUT /api/v1/catalog", nil)
	require.Equal(t, []string{"carts/update"}, testkit.Expect[catalogChanges](d.API, http.StatusOK, "PUT /api/v1/catalog", exported).Unchanged)
	require.Equal(t, replaced, testkit.Expect[catalogChanges](d.API, http.StatusOK, "PUT /api/v1/catalog", other))
	publisher.Publish("carts/update", `{}`)
	require.Equal(t, "Zoë", testkit.Expect[eventType](d.API, http.StatusOK, "GET "+path+"a.b", nil).Description)
	testkit.Expect[any](d.API, http.StatusNoContent, "DELETE "+path+"a.b", nil)
	d.Refused(http.StatusNotFound, "GET "+path+"a.b", nil)
	d.Refused(http.StatusNotFound, "DELETE "+path+"a.b", nil)
}

func testProfileChange(t *testing.T, d testkit.Deployment) {
	scene := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), testkit.Status(http.StatusInternalServerError), JSON{"paused": true})
	event := scene.PublishOne()
	require.Contains(t, scene.Refused(http.StatusConflict, "PUT", JSON{"profile": "bare"}).Error, "same format")
	testkit.Expect[any](scene.API, http.StatusOK, "PUT", JSON{"profile": "quick"})
	scene.Patch(scene.Target.ID, JSON{"paused": false})

	require.Equal(t, 2, scene.Finished(event).AttemptCount, "the new profile's schedule applies")
	verifier, err := standardwebhooks.NewWebhook(scene.Target.Secret)
	require.NoError(t, err)
	for _, r := range scene.Receiver.Requests() {
		require.NoError(t, verifier.Verify(r.Body, r.Header))
	}
	scene.Refused(http.StatusBadRequest, "POST /events", JSON{"type": "unlisted", "data": 1})
}

func TestStrictEventTypes(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--dev", "--strict-event-types")
	operator := testkit.API{T: t, Client: server.Client}
	scene := testkit.NewScene(testkit.NewTenant(t, server.Client, "standard"), nil)
	scene.Refused(http.StatusBadRequest, "POST /events", JSON{"type": "a.b", "data": 1})
	testkit.Expect[any](scene.API, http.StatusAccepted, "POST /endpoints/"+scene.Target.ID+"/test", nil)

	testkit.Expect[any](operator, http.StatusCreated, "PUT /api/v1/event-types/a.b", nil)
	scene.Publish("a.b", "1")
	require.Equal(t, []string{"a.b"}, scene.Refused(http.StatusBadRequest, "POST /events", JSON{"type": "a.c", "data": 1}).Details.SupportedEventTypes)
	scene.Refused(http.StatusBadRequest, "PATCH /endpoints/"+scene.Target.ID, JSON{"eventTypes": []string{"b.*"}})
}
