package support

import (
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func testLiteralSearch(t *testing.T, d testkit.Deployment) {
	tenant := testkit.NewTenant(t, d.Client, "standard")
	for _, data := range []string{`"100%"`, `"1000"`, `"a_b"`, `"axb"`, `"O'Neil \"Jr\""`, `"Zoë 東京"`, `"Zo\u00eb"`, `"ZOË"`, `"a\\b\/c"`, `{"order": 7741}`, `"null"`} {
		tenant.Publish("a", data)
	}
	publish(tenant, JSON{"type": "a", "data": 1, "attributes": JSON{"order": "7741"}})
	for text, want := range map[string][]int64{
		"%": {1}, "0%": {1}, "_": {3}, "a_b": {3}, "'": {5}, `"Jr"`: {5}, "' OR '1'='1": nil, "Zoë": {6, 7}, "東京": {6}, "Ë": {8}, `\`: {5, 7, 9},
		`a\b/c`: {9}, "7741": {10, 12}, `"order":7741`: {10}, "00eb": nil, "*": nil, "[": nil,
	} {
		require.Equal(t, want, sequences(tenant, "q="+url.QueryEscape(text)), text)
	}
	for query, field := range map[string]string{"q=%00": "q", "q=%ff": "q", "order=up": "order", "since=x": "since", "idempotencyKey=%00": "idempotencyKey", "order=desc&cursor=x": "cursor"} {
		require.Equal(t, field, tenant.Refused(http.StatusBadRequest, "GET /events?"+query, nil).Details.Field)
	}
}

func testFilters(t *testing.T, d testkit.Deployment) {
	tenant, other := testkit.NewTenant(t, d.Client, "standard"), testkit.NewTenant(t, d.Client, "standard")
	var events []event
	for i := range 6 {
		events = append(events, publish(tenant, JSON{"type": []string{"odd", "even"}[i%2], "data": tenant.ID, "idempotencyKey": fmt.Sprint(tenant.ID, i+1)}))
		testkit.Eventually(t, "a millisecond passes", func() bool { return time.Since(events[i].CreatedAt) > time.Millisecond })
	}
	foreign := publish(other, JSON{"type": "odd", "data": tenant.ID, "idempotencyKey": events[2].IdempotencyKey})
	at := func(n int) string { return url.QueryEscape(events[n-1].CreatedAt.Format(time.RFC3339Nano)) }
	for query, want := range map[string][]int64{
		"order=desc&limit=4":                               {6, 5, 4, 3, 2, 1},
		"limit=1&q=" + tenant.ID:                           {1, 2, 3, 4, 5, 6},
		"since=" + at(2) + "&until=" + at(5):               {2, 3, 4},
		"order=desc&limit=1&type=odd&since=" + at(2):       {5, 3},
		"idempotencyKey=" + tenant.ID + "3":                {3},
		"idempotencyKey=" + tenant.ID + "3&type=even":      nil,
		"idempotencyKey=" + tenant.ID + "3&q=other":        nil,
		"idempotencyKey=" + tenant.ID + "3&until=" + at(3): nil,
	} {
		require.Equal(t, want, sequences(tenant, query), query)
	}
	polled := testkit.Expect[rig.List[event]](tenant.API, http.StatusOK, "GET /events?q=later", nil)
	tenant.Publish("a", `"later"`)
	require.Len(t, testkit.Expect[rig.List[event]](tenant.API, http.StatusOK, "GET /events?q=later&cursor="+polled.NextCursor, nil).Items, 1)

	reader := with(d.API, "events:read")
	for query, want := range map[string]int{"q=" + tenant.ID: 7, "idempotencyKey=" + foreign.IdempotencyKey: 2} {
		var found []event
		for page := (rig.List[event]{HasMore: true}); page.HasMore; found = append(found, page.Items...) {
			page = testkit.Expect[rig.List[event]](reader, http.StatusOK, "GET /api/v1/events?order=desc&limit=1&"+query+"&cursor="+page.NextCursor, nil)
		}
		require.Len(t, found, want, query)
		require.Equal(t, []string{other.ID, tenant.ID}, []string{found[0].TenantID, found[1].TenantID})
	}
}

func testFates(t *testing.T, d testkit.Deployment) {
	scene := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), nil)
	add := func(fields JSON) string { return scene.AddEndpoint(scene.Receiver.URL, fields).ID }
	changed := add(JSON{"filter": "false"})
	want := map[string]string{scene.Target.ID: "", changed: "CHANGED_SINCE", add(JSON{"eventTypes": []string{"other"}}): "NOT_SUBSCRIBED", add(JSON{"filter": "data.amount > 100"}): "FILTERED"}
	published := scene.PublishOne()
	delivery := scene.Finished(published)
	want[add(nil)] = "ADDED_LATER"
	scene.Patch(changed, JSON{"filter": "true"})

	type fate struct {
		EndpointID, Reason string
		Delivery           rig.Delivery
	}
	fates, got := testkit.Expect[rig.List[fate]](scene.API, http.StatusOK, "GET /events/"+published.ID+"/endpoints", nil).Items, map[string]string{}
	for _, f := range fates {
		got[f.EndpointID] = f.Reason
	}
	require.Equal(t, want, got)
	require.Equal(t, delivery.ID, fates[0].Delivery.ID)

	type location struct{ Kind, ID, TenantID string }
	for text, want := range map[string]location{
		"evt_" + strings.ReplaceAll(published.ID, "-", ""): {"event", published.ID, scene.ID},
		delivery.WorkflowID:          {"delivery", delivery.ID, scene.ID},
		"endpoint-health-" + changed: {"endpoint", changed, scene.ID},
	} {
		require.Equal(t, want, testkit.Expect[location](d.API, http.StatusOK, "GET /api/v1/ids/"+text, nil))
	}
	testkit.Expect[any](scene.API, http.StatusNoContent, "DELETE", nil)
	d.Refused(http.StatusNotFound, "GET /api/v1/ids/"+published.ID, nil)
}
