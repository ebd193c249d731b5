package support

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type entry struct {
	Actor, ActorName, Via, Action, TenantID, Target string
	At                                              time.Time
	Details                                         struct {
		Fields             []string
		Host, PreviousHost string
		Pending, Count     *int
		Secrets            bool
	}
}

func audit(api testkit.API, query string) []entry {
	api.T.Helper()
	entries, err := rig.All[entry](api.T.Context(), api.Client, api.Base+"/audit?"+query)
	require.NoError(api.T, err)
	return entries
}

func testAudit(t *testing.T, d testkit.Deployment) {
	all := testkit.API{T: t, Client: d.Client, Base: "/api/v1"}
	tenant, receiver := testkit.NewTenant(t, d.Client, "standard"), testkit.NewReceiver(t, nil)
	key := testkit.Expect[struct{ ID, Key string }](tenant.API, http.StatusCreated, "POST /keys", JSON{"name": "Their script", "scopes": []string{"webhooks:manage"}})
	theirs, backend := tenant, tenant
	theirs.Key, backend.Key = key.Key, with(d.API, "webhooks:manage", "events:publish", "events:read").Key
	e := theirs.AddEndpoint(receiver.URL+"/private-path", JSON{"headers": JSON{"X-Token": "private-header"}, "filter": `data != "private-filter"`})
	path, published := "/endpoints/"+e.ID, backend.Publish("a", `"private-payload"`)
	delivery := tenant.Finished(published)

	// Each request, and the entry that it makes. Those that change nothing, or fail, make none.
	for _, step := range []struct {
		api    testkit.API
		route  string
		body   any
		action string
	}{
		{theirs.API, "PATCH " + path, JSON{"url": receiver.URL + "/private-too", "description": "New"}, "endpoint.update"},
		{theirs.API, "PATCH " + path, JSON{"description": "New", "headers": JSON{"X-Token": "********"}}, ""},
		{theirs.API, "PATCH " + path, JSON{"description": "Lost", "timeout": "never"}, ""},
		{backend.API, "GET " + path + "/secret", nil, "secret.reveal"},
		{backend.API, "POST " + path + "/rotate-secret", nil, "secret.rotate"},
		{backend.API, "POST " + path + "/test", nil, "endpoint.test"},
		{backend.API, "POST " + path + "/redeliver", JSON{"deliveryId": delivery.ID}, "delivery.redeliver"},
		{backend.API, "POST " + path + "/replay", JSON{"since": "2020-01-01"}, "endpoint.replay"},
		{backend.API, "POST /dashboard-links", nil, "link.create"},
		{tenant.API, "PATCH " + path, JSON{"status": "DISABLED", "paused": true}, "endpoint.update"},
		{backend.API, "POST /events", JSON{"type": "a", "data": 1}, ""},
		{backend.API, "POST " + path + "/redeliver", nil, "endpoint.redeliver"},
		{backend.API, "POST /events/erase", JSON{"q": "private-search", "dryRun": true}, ""},
		{backend.API, "POST /events/erase", JSON{"q": "private-search"}, "events.erase"},
		{tenant.API, "PUT", JSON{"name": "Acme"}, "tenant.update"},
		{tenant.API, "PUT", JSON{"name": "Acme"}, ""},
		{tenant.API, "GET /export?secrets=true", nil, "tenant.export"},
		{tenant.API, "POST /import", JSON{"endpoints": []JSON{{"url": receiver.URL, "eventTypes": []string{"none"}}}}, "endpoint.create"},
		{all, "PUT /event-types/audited", nil, "event-type.create"},
		{all, "PUT /event-types/audited", JSON{"example": "private-example"}, "event-type.update"},
		{all, "GET /catalog", nil, "catalog.export"},
		{all, "DELETE /event-types/audited", nil, "event-type.delete"},
		{all, "PUT /brand", JSON{"name": "Shop"}, "brand.update"},
		{all, "POST /keys", JSON{"scopes": []string{"admin"}}, "key.create"},
	} {
		tenant.Await(published, "the first event is not being sent", func(d rig.Delivery) bool { return d.Status != "PENDING" })
		before := len(audit(all, ""))
		reply := step.api.Send(step.route, step.body)
		var actions []string
		for _, made := range slices.Backward(audit(all, "")) {
			actions = append(actions, made.Action)
		}
		require.Equal(t, strings.Fields(step.action), actions[before:], "%s: %s", step.route, reply.Body)
	}

	change := audit(theirs.API, "target="+e.ID+"&action=endpoint.update&actor="+key.ID)
	require.Len(t, change, 1)
	require.Equal(t, []any{"Their script", "api", tenant.ID, []string{"description", "url"}, strings.TrimPrefix(receiver.URL, "http://")},
		[]any{change[0].ActorName, change[0].Via, change[0].TenantID, change[0].Details.Fields, change[0].Details.PreviousHost})
	require.Equal(t, "Backend", audit(tenant.API, "action=secret.reveal")[0].ActorName)
	require.Empty(t, audit(theirs.API, "action=secret.reveal")[0].ActorName, "the operator's names for its keys are its own")
	require.Equal(t, audit(theirs.API, ""), audit(testkit.API{T: t, Client: theirs.Client, Base: "/api/v1"}, ""))
	require.Empty(t, audit(all, "since=2999-01-01"))

	run, err := testkit.Temporal(t, d.Server.TemporalAddress).ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: "by-hand", TaskQueue: "hookline"}, "Redeliver", JSON{"deliveryId": delivery.ID})
	require.NoError(t, err)
	require.NoError(t, run.Get(t.Context(), nil))
	byWorkflow := audit(tenant.API, "actor=workflow")[0]
	require.Equal(t, []string{"by-hand", "delivery.redeliver", delivery.ID}, []string{byWorkflow.ActorName, byWorkflow.Action, byWorkflow.Target})

	pending := len(tenant.Deliveries("status=PENDING"))
	require.GreaterOrEqual(t, pending, 2)
	for _, route := range []string{"DELETE " + path, "DELETE /events/" + published.ID + "/data", "DELETE /keys/" + key.ID, "DELETE"} {
		testkit.Expect[any](tenant.API, http.StatusNoContent, route, nil)
	}
	last := audit(all, "tenantId="+tenant.ID)[:4]
	require.Equal(t, []any{"tenant.delete", "key.revoke", "event.erase", "endpoint.delete", "admin", pending},
		[]any{last[0].Action, last[1].Action, last[2].Action, last[3].Action, last[3].Actor, *last[3].Details.Pending})
	require.NotRegexp(t, `private|whsec_|hk_`, string(all.Send("GET /audit?limit=250", nil).Body))

	testkit.Expect[any](tenant.API, http.StatusCreated, "PUT", nil)
	require.Len(t, audit(tenant.API, ""), 1, "a tenant that is made again has nothing of the deleted one's")
}

func TestTheAuditLogIsPruned(t *testing.T) {
	testkit.OnBothDatabases(t, []string{"--audit-retention=3s"}, func(t *testing.T, d testkit.Deployment) {
		tenant := testkit.NewTenant(t, d.Client, "standard")
		tenant.Publish("a", "1")
		testkit.Eventually(t, "the entry is removed", func() bool { return len(audit(tenant.API, "")) == 0 })
		require.Len(t, sequences(tenant, ""), 1)
	})
}
