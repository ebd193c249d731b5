package svix

import (
	"encoding/json"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func testOrdinaryTenant(t *testing.T, d testkit.Deployment) {
	app, receiver := create(d.API, "/app", JSON{"name": "Acme", "uid": "ordinary"}), testkit.NewReceiver(t, nil)
	require.Equal(t, []record{app}, read[rig.List[record]](d.API, "/tenants?externalId=ordinary").Items)
	tenant := testkit.OpenTenant(t, d.Client, app.ID)
	early := send(d.API, "ordinary", JSON{"channels": []string{"eu"}})
	outside := send(d.API, "ordinary", JSON{"channels": []string{"us"}})
	create(d.API, "/app/ordinary/endpoint", JSON{"url": receiver.URL, "uid": "main", "channels": []string{"eu"}})
	native := read[rig.List[rig.Endpoint]](tenant.API, "/endpoints?externalId=main").Items[0]

	// Svix's upsert has no field for these controls, so it must leave them alone.
	tenant.Patch(native.ID, JSON{"ordered": true, "rateLimit": 99.5, "filter": "data.amount > 10", "transform": JSON{"body": "{'cents': data.amount}"}})
	require.EqualValues(t, 100, read[JSON](d.API, "/app/ordinary/endpoint/main")["throttleRate"])
	testkit.Expect[any](d.API, http.StatusOK, "PUT /app/ordinary/endpoint/main", JSON{"url": receiver.URL, "channels": []string{"eu"}})
	require.Equal(t, 1, testkit.Expect[struct{ Queued int }](tenant.API, http.StatusAccepted, "POST /endpoints/"+native.ID+"/replay", JSON{"since": "2020-01-01"}).Queued)
	first := receiver.Await(1)[0]
	require.Equal(t, []string{early.ID, `{"cents":42}`}, []string{first.Header.Get("svix-id"), string(first.Body)})

	reasonFor := func(m record) string {
		return read[rig.List[struct{ Reason string }]](tenant.API, "/events/"+m.ID+"/endpoints").Items[0].Reason
	}
	require.Equal(t, "ADDED_LATER", reasonFor(outside))
	require.Equal(t, "OTHER_CHANNEL", reasonFor(send(d.API, "ordinary", nil)))
	require.Equal(t, "FILTERED", reasonFor(send(d.API, "ordinary", JSON{"channels": []string{"eu"}, "payload": JSON{"amount": 1}})))

	testkit.Expect[any](tenant.API, http.StatusAccepted, "POST /events", JSON{"type": "native", "data": JSON{"amount": 11}, "attributes": JSON{"channels": []string{"eu"}}})
	require.Equal(t, receiver.Await(2)[1].Header.Get("svix-id"), read[page[record]](d.API, "/app/ordinary/msg?event_types=native").Data[0].ID)

	named := send(d.API, "ordinary", JSON{"eventId": "jane.doe-7741"})
	require.Len(t, read[rig.List[JSON]](tenant.API, "/events?q=jane.doe-7741").Items, 1)
	testkit.Expect[any](tenant.API, http.StatusNoContent, "DELETE /events/"+named.ID+"/data", nil)
	require.NotContains(t, string(read[json.RawMessage](d.API, "/app/ordinary/msg/jane.doe-7741")), "jane")

	other := testkit.NewTenant(t, d.Client, "standard")
	require.Equal(t, "externalId", other.Refused(http.StatusConflict, "PUT", JSON{"externalId": "ordinary"}).Details.Field)
	testkit.OpenTenant(t, d.Client, "not-yet").Refused(http.StatusConflict, "PUT", JSON{"externalId": "ordinary"})
	testkit.Expect[any](d.API, http.StatusNotFound, "GET /app/"+other.ID, nil)
	require.NotContains(t, read[page[record]](d.API, "/app?limit=250").Data, record{ID: other.ID})

	madeNatively := testkit.NewTenant(t, d.Client, "svix")
	require.Equal(t, record{ID: madeNatively.ID}, testkit.Expect[record](d.API, http.StatusOK, "POST /app?get_if_exists=true", JSON{"name": "A", "uid": madeNatively.ID}))
	for _, route := range []string{"POST /app", "PATCH /app/ordinary"} {
		testkit.Expect[any](d.API, http.StatusConflict, route, JSON{"name": "A", "uid": madeNatively.ID})
	}

	offered := func() string { return string(read[json.RawMessage](tenant.API, "/event-types?limit=250")) }
	create(d.API, "/event-type", JSON{"name": "soon.archived", "description": ""})
	require.Contains(t, offered(), "soon.archived")
	testkit.Expect[any](d.API, http.StatusNoContent, "DELETE /event-type/soon.archived", nil)
	require.NotContains(t, offered(), "soon.archived")
	changes := testkit.Expect[JSON](d.API, http.StatusOK, "PUT /catalog?dryRun=true", []byte(read[json.RawMessage](d.API, "/catalog")))
	require.Contains(t, changes["unchanged"], "soon.archived")
}

func testKeys(t *testing.T, d testkit.Deployment) {
	app, receiver := create(d.API, "/app", JSON{"name": "Keys"}), testkit.NewReceiver(t, nil)
	tenant, at := testkit.OpenTenant(t, d.Client, app.ID), "/app/"+app.ID
	endpoint := create(d.API, at+"/endpoint", JSON{"url": receiver.URL, "headers": JSON{"X-Team": "private-team"}}).ID
	message := send(d.API, app.ID, nil).ID
	tenant.Settle()
	e, m := at+"/endpoint/"+endpoint, at+"/msg/"+message
	attempt := m + "/attempt/" + read[page[record]](d.API, m+"/attempt").Data[0].ID

	const tenants, types, manage, publish, events = "tenants:manage", "catalog:manage", "webhooks:manage", "events:publish", "events:read"
	scopes := []string{tenants, types, manage, publish, events}
	lacking := map[string]testkit.API{}
	for _, scope := range scopes {
		lacking[scope] = withServiceKey(d.API, slices.DeleteFunc(slices.Clone(scopes), func(s string) bool { return s == scope })...)
	}
	stranger, keyless := d.API, d.API
	stranger.Key, keyless.Key = testkit.NewTenant(t, d.Client, "svix").WithKey(manage, publish, events).Key, ""
	body := JSON{"name": "a", "description": "", "url": receiver.URL, "headers": JSON{}, "eventType": "a", "payload": JSON{}, "since": "2020-01-01"}
	both := []string{"GET " + e + "/msg", "GET " + at + "/attempt/endpoint/" + endpoint, "GET " + at + "/attempt/msg/" + message, "GET " + m + "/endpoint",
		"GET " + attempt, "DELETE " + attempt + "/content", "DELETE " + m + "/content", "POST " + m + "/endpoint/" + endpoint + "/resend"}
	for scope, routes := range map[string][]string{
		tenants: {"GET /app", "POST /app", "GET " + at, "PUT " + at, "PUT /app/new", "PATCH " + at, "DELETE " + at},
		types:   {"POST /event-type", "PUT /event-type/a", "PATCH /event-type/a", "DELETE /event-type/a"},
		publish: {"POST " + at + "/msg"},
		events:  append([]string{"GET " + at + "/msg", "GET " + m}, both...),
		manage: append([]string{
			"GET " + at + "/endpoint", "POST " + at + "/endpoint", "GET " + e, "PUT " + e, "PATCH " + e, "DELETE " + e, "GET " + e + "/headers", "PUT " + e + "/headers",
			"PATCH " + e + "/headers", "GET " + e + "/secret", "POST " + e + "/secret/rotate", "GET " + e + "/stats", "POST " + e + "/recover", "POST " + e + "/send-example",
			"POST /auth/app-portal-access/" + app.ID,
		}, both...),
	} {
		for _, route := range routes {
			require.Contains(t, testkit.Expect[JSON](lacking[scope], http.StatusForbidden, route, body)["detail"], scope, route)
			require.Contains(t, []int{http.StatusForbidden, http.StatusNotFound}, stranger.Send(route, body).Status, route)
			testkit.Expect[any](keyless, http.StatusUnauthorized, route, body)
		}
	}
	testkit.Expect[any](lacking[tenants], http.StatusForbidden, "POST /app/implied/msg", JSON{"eventType": "a", "payload": JSON{}, "application": JSON{"name": "A", "uid": "implied"}})

	own := d.API
	own.Key = tenant.WithKey(manage).Key
	require.JSONEq(t, `{"headers":{},"sensitive":["X-Team"]}`, string(read[json.RawMessage](own, e+"/headers")))
	reveals := func() int { return len(read[rig.List[JSON]](tenant.API, "/audit?action=headers.reveal").Items) }
	require.Zero(t, reveals())
	require.Contains(t, string(read[json.RawMessage](d.API, e+"/headers")), "private-team")
	require.Equal(t, 1, reveals())
}

func testSimultaneousEventIDs(t *testing.T, d testkit.Deployment) {
	app, statuses := create(d.API, "/app", JSON{"name": "Twins"}), make([]int, 16)
	var running sync.WaitGroup
	for i := range statuses {
		client := d.Client
		client.URL = []string{d.Server.URL, d.Peer.URL}[i%2]
		running.Go(func() {
			reply, _ := client.Do(t.Context(), http.MethodPost, "/api/v1/app/"+app.ID+"/msg", JSON{"eventType": "a", "eventId": "one", "payload": JSON{}})
			statuses[i] = reply.Status
		})
	}
	running.Wait()
	require.Equal(t, append([]int{http.StatusAccepted}, slices.Repeat([]int{http.StatusConflict}, 15)...), slices.Sorted(slices.Values(statuses)))
}

func testOlderClients(t *testing.T, d testkit.Deployment) {
	create(d.API, "/app/", JSON{"name": "Old", "uid": "old", "rateLimit": nil})
	receiver := testkit.NewReceiver(t, nil)
	create(d.API, "/app/old/endpoint/", JSON{"url": receiver.URL, "version": 1, "uid": "e", "eventTypes": nil, "filterTypes": []string{"a", "b"}, "headers": JSON{"A": "1", "B": "2"}})
	testkit.Expect[any](d.API, http.StatusNoContent, "PATCH /app/old/endpoint/e/headers/", JSON{"headers": JSON{"A": nil}})
	require.Equal(t, JSON{"B": "2"}, read[JSON](d.API, "/app/old/endpoint/e/headers/")["headers"])
	for _, eventType := range []string{"a", "b", "c"} {
		testkit.Expect[any](d.API, http.StatusAccepted, "POST /app/old/msg/", `{"eventType":"`+eventType+`","eventId":"`+eventType+`","data":{"big":12345678901234567890}}`)
	}
	require.Equal(t, `{"big":12345678901234567890}`, string(receiver.Await(2)[0].Body))
	require.Len(t, read[page[record]](d.API, "/app/old/msg/?event_types=a&event_types=c").Data, 2)
	require.Empty(t, read[page[record]](d.API, "/app/old/msg/c/endpoint/e/attempt/").Data)
	require.Contains(t, testkit.Expect[JSON](d.API, http.StatusOK, "POST /auth/dashboard-access/old/", nil)["url"], "/link?token=")
	require.Equal(t, "bad_request", testkit.Expect[JSON](d.API, http.StatusBadRequest, "POST /app/", "{")["code"])
	require.Equal(t, http.StatusNoContent, testkit.API{T: t, Client: rig.Client{URL: d.URL}}.Send("HEAD /api/v1/health/", nil).Status)
}

func testWritingBack(t *testing.T, d testkit.Deployment) {
	app, receiver := create(d.API, "/app", JSON{"name": "Back", "uid": "back"}), testkit.NewReceiver(t, testkit.Status(500))
	create(d.API, "/app/back/endpoint", JSON{"url": receiver.URL, "uid": "e", "eventTypes": []string{"invoice.paid"}, "throttleRate": 50})
	send(d.API, "back", nil)
	failing := func() rig.Endpoint {
		return read[rig.List[rig.Endpoint]](d.API, "/tenants/"+app.ID+"/endpoints").Items[0]
	}
	testkit.Eventually(t, "the endpoint is failing", func() bool { return failing().ConsecutiveFailures > 0 || !failing().FailingSince.IsZero() })
	since := failing().FailingSince

	for types, rate := range map[string]string{"filterTypes": "rateLimit", "eventTypes": "throttleRate"} {
		edited := read[JSON](d.API, "/app/back/endpoint/e")
		edited[types], edited[rate] = []any{types}, float64(len(rate))
		saved := testkit.Expect[JSON](d.API, http.StatusOK, "PUT /app/back/endpoint/e", edited)
		require.Equal(t, []any{edited[types], edited[rate]}, []any{saved["eventTypes"], saved["throttleRate"]})
	}
	require.Equal(t, since, failing().FailingSince)

	testkit.Expect[any](d.API, http.StatusUnprocessableEntity, "POST /app/back/msg", JSON{"eventType": "a", "payload": JSON{}, "payloadRetentionPeriod": 0})
	// No other door lets one application hide another.
	d.Refused(http.StatusConflict, "PUT /tenants/back", JSON{"profile": "svix"})
	d.Refused(http.StatusConflict, "PUT /tenants/front", JSON{"profile": "svix", "externalId": app.ID})
	testkit.Expect[any](d.API, http.StatusCreated, "PUT /tenants/back", JSON{})
	d.Refused(http.StatusConflict, "PUT /tenants/back", JSON{"profile": "svix"})
}
