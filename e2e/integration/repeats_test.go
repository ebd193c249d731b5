package integration

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func repeatable(api testkit.API, key string) testkit.API {
	api.Header = http.Header{"Idempotency-Key": {key}}
	return api
}

func testRepeats(t *testing.T, d testkit.Deployment) {
	scene := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), nil)
	delivery := scene.Finished(scene.PublishOne())
	late := scene.AddEndpoint(scene.Receiver.URL)
	vendor := testkit.NewTenant(t, d.Client, "h").WithKey("webhooks:manage")
	endpoint, url := scene.Base+"/endpoints/"+scene.Target.ID, scene.Receiver.URL

	for route, body := range map[string]JSON{
		"/api/v1/keys":                                   {"scopes": []string{"metrics:read"}},
		"/api/v2/webhooks":                               {"url": url},
		scene.Base + "/keys":                             {"scopes": []string{"events:read"}},
		scene.Base + "/endpoints":                        {"url": url, "eventTypes": []string{"none"}, "externalId": "once", "headers": JSON{"X-Token": "header-secret"}},
		scene.Base + "/import":                           {"endpoints": []JSON{{"url": url + "/imported", "eventTypes": []string{"none"}}}},
		scene.Base + "/dashboard-links":                  {},
		endpoint + "/rotate-secret":                      {},
		endpoint + "/test":                               {},
		endpoint + "/redeliver":                          {"deliveryId": delivery.ID},
		scene.Base + "/endpoints/" + late.ID + "/replay": {"since": "2020-01-01"},
	} {
		api := repeatable(d.API, "the same for every route")
		if route == "/api/v2/webhooks" {
			api.Key = vendor.Key
		}
		first := api.Send("POST "+route, body)
		require.Equal(t, 2, first.Status/100, "%s: %s", route, first.Body)
		scene.Settle()
		spaced, err := json.MarshalIndent(body, "", " ")
		require.NoError(t, err)
		api.URL = d.Peer.URL
		second := api.Send("POST "+route, spaced)
		// A link has the address of the process that was asked.
		again := strings.Replace(string(second.Body), d.Peer.URL, d.URL, 1)
		require.Equal(t, []any{first.Status, string(first.Body), "true"}, []any{second.Status, again, second.Header.Get("Idempotent-Replayed")}, route)

		for _, secret := range regexp.MustCompile(`(?:"key":"|"secret":"|token=)([^"]+)`).FindAllSubmatch(first.Body, -1) {
			require.NotContains(t, d.Stored(), string(secret[1]), route)
		}
	}
	scene.Settle()
	require.Len(t, scene.Receiver.Requests(), 4, "the event, its redelivery, its replay and the test")
	require.Len(t, testkit.Expect[rig.List[JSON]](scene.API, http.StatusOK, "GET /endpoints", nil).Items, 4)
	require.Contains(t, d.Stored(), scene.Target.ID)
	require.NotContains(t, d.Stored(), "header-secret")

	api, body := repeatable(scene.API, "k"), JSON{"url": url, "eventTypes": []string{"a"}}
	api.Refused(http.StatusBadRequest, "POST /endpoints", JSON{"url": "nonsense"})
	made := testkit.Expect[rig.Endpoint](api, http.StatusCreated, "POST /endpoints", body)
	require.Equal(t, "Idempotency-Key", api.Refused(http.StatusConflict, "POST /endpoints", JSON{"url": url, "eventTypes": []string{"b"}}).Details.Field)
	for name, other := range map[string]testkit.API{"key": scene.WithKey("webhooks:manage").API, "tenant": testkit.NewTenant(t, d.Client, "standard").API} {
		require.NotEqual(t, made.Secret, testkit.Expect[rig.Endpoint](repeatable(other, "k"), http.StatusCreated, "POST /endpoints", body).Secret, "another %s", name)
	}
	repeatable(scene.API, strings.Repeat("k", 256)).Refused(http.StatusBadRequest, "POST /endpoints", body)
}

func testSimultaneousRepeats(t *testing.T, d testkit.Deployment) {
	tenant, url := testkit.NewTenant(t, d.Client, "standard"), testkit.NewReceiver(t, nil).URL
	for round, externalID := range []string{"", "taken-by-the-twin"} {
		made, errs := make([]rig.Endpoint, 16), make([]error, 16)
		var running sync.WaitGroup
		for i := range made {
			client := repeatable(tenant.API, fmt.Sprint(round)).Client
			client.URL = []string{d.Server.URL, d.Peer.URL}[i%2]
			running.Go(func() {
				made[i], errs[i] = rig.Call[rig.Endpoint](t.Context(), client, http.MethodPost, tenant.Base+"/endpoints", JSON{"url": url, "eventTypes": []string{"*"}, "externalId": externalID})
			})
		}
		running.Wait()
		require.NoError(t, errors.Join(errs...))
		require.Equal(t, slices.Repeat(made[:1], len(made)), made)
		require.Len(t, testkit.Expect[rig.List[JSON]](tenant.API, http.StatusOK, "GET /endpoints", nil).Items, round+1)
	}
}

func testOwnNames(t *testing.T, d testkit.Deployment) {
	type named struct {
		ID, ExternalID string
		Metadata       map[string]string
	}
	tenant, url := testkit.NewTenant(t, d.Client, "standard"), testkit.NewReceiver(t, nil).URL
	metadata := map[string]string{"plan": "Zoë's"}
	require.Equal(t, metadata, testkit.Expect[named](tenant.API, http.StatusOK, "PUT", JSON{"metadata": metadata}).Metadata)
	require.Equal(t, metadata, testkit.Expect[named](tenant.API, http.StatusOK, "PUT", JSON{"name": "Acme"}).Metadata)
	first, second := tenant.AddEndpoint(url, JSON{"externalId": "a/1", "metadata": metadata}), tenant.AddEndpoint(url)
	testkit.NewTenant(t, d.Client, "standard").AddEndpoint(url, JSON{"externalId": "a/1"})

	find := func(query string) []named {
		return testkit.Expect[rig.List[named]](tenant.API, http.StatusOK, "GET /endpoints?externalId="+query, nil).Items
	}
	require.Equal(t, []named{{first.ID, "a/1", metadata}}, find("a%2F1"))
	require.Empty(t, find(""))
	tenant.Refused(http.StatusConflict, "POST /endpoints", JSON{"url": url, "eventTypes": []string{"*"}, "externalId": "a/1"})
	tenant.Refused(http.StatusConflict, "PATCH /endpoints/"+second.ID, JSON{"externalId": "a/1"})
	tenant.Patch(first.ID, JSON{"externalId": nil})
	tenant.Patch(second.ID, JSON{"externalId": "a/1"})
	require.Equal(t, []named{{second.ID, "a/1", map[string]string{}}}, find("a%2F1"))
	for _, bad := range []JSON{{"n": 1}, {"": "x"}, {"a": "\x00"}, {"a": strings.Repeat("x", 1025)}} {
		require.Contains(t, tenant.Refused(http.StatusBadRequest, "PUT", JSON{"metadata": bad}).Details.Field, "metadata")
	}
}
