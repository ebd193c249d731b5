package formats

import (
	"encoding/json"
	"strconv"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const (
	publicBase  = "/api/public/v1"
	partnerBase = "/api/partner/v1/webhook-endpoints"
)

var webhookKeys = []string{"id", "url", "eventTypes", "status", "createdAt", "disabledAt", "disabledReason"}

// reply makes a request and requires exactly the named keys in its answer.
func reply(t *testing.T, api testkit.API, status int, route string, body any, names ...string) map[string]json.RawMessage {
	t.Helper()
	text := testkit.Expect[json.RawMessage](api, status, route, body)
	require.ElementsMatch(t, names, keys(t, text), route)
	return decode[map[string]json.RawMessage](t, text)
}

func TestOpenTrainSubscriptions(t *testing.T) {
	t.Parallel()
	api, url := vendor(newTenant(t, "opentrain", feature), publicBase, everyScope...), testkit.NewReceiver(t, nil).URL
	require.JSONEq(t, `{"webhooks":[]}`, string(api.Send("GET /webhooks", nil).Body))
	body := object{"url": url, "eventTypes": []string{"message.received", "payment.pending", "message.received"}}
	created := reply(t, api, 201, "POST /webhooks", body, "webhook", "secret", "message")
	require.Regexp(t, `^"whsec_`, string(created["secret"]))
	first := decode[object](t, created["webhook"])
	require.Equal(t, object{
		"id": first["id"], "url": url, "eventTypes": []any{"message.received", "payment.pending"},
		"status": "ACTIVE", "createdAt": first["createdAt"], "disabledAt": nil, "disabledReason": nil,
	}, first)
	second := testkit.Expect[object](api, 201, "POST /webhooks", body)["webhook"]
	require.Equal(t, object{"webhooks": []any{second, first}}, testkit.Expect[object](api, 200, "GET /webhooks", nil))

	path := "/webhooks/" + first["id"].(string)
	require.Equal(t, object{"webhook": first}, testkit.Expect[object](api, 200, "GET "+path, nil))
	require.Equal(t, object{"webhook": first, "deleted": true}, testkit.Expect[object](api, 200, "DELETE "+path, nil))
	api.Refused(404, "GET "+path, nil)
}

func TestTwentyConcurrentCreationsLeaveTen(t *testing.T) {
	t.Parallel()
	api := vendor(newTenant(t, "opentrain", feature), publicBase, everyScope...)
	body := object{"url": testkit.NewReceiver(t, nil).URL, "eventTypes": []string{"message.received"}}
	var replies [20]rig.Reply
	var errs [20]error
	var callers sync.WaitGroup
	for i := range replies {
		callers.Go(func() { replies[i], errs[i] = api.Do(t.Context(), "POST", publicBase+"/webhooks", body) })
	}
	callers.Wait()
	statuses := map[int]int{}
	for i, r := range replies {
		require.NoError(t, errs[i])
		if statuses[r.Status]++; r.Status == 409 {
			problem := decode[object](t, r.Body)
			require.Equal(t, "CONFLICT", problem["code"])
			require.Equal(t, object{"limit": 10.0}, problem["details"])
		}
	}
	require.Equal(t, map[int]int{201: 10, 409: 10}, statuses)
	require.Len(t, testkit.Expect[object](api, 200, "GET /webhooks", nil)["webhooks"], 10)
}

type updates struct {
	Events     []json.RawMessage
	NextCursor string
	HasMore    bool
}

func TestUpdatesFeed(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "opentrain", feature), testkit.NewReceiver(t, nil)
	all := vendor(tenant, publicBase, everyScope[1:]...)
	empty := reply(t, all, 200, "GET /updates", nil, "events", "nextCursor", "hasMore")
	require.Equal(t, "[]", string(empty["events"]))

	publishExample(tenant, "proposal.received")
	tenant.AddEndpoint(receiver.URL)
	for _, name := range []string{"message.received", "payment.pending", "message.received", "proposal.received"} {
		tenant.Finished(tenant.Publish(name, "{"+awkward+"}"))
	}
	require.Len(t, receiver.Requests(), 4, "there is no backfill")

	page, records := updates{NextCursor: decode[string](t, empty["nextCursor"]), HasMore: true}, []json.RawMessage{}
	for page.HasMore {
		page = testkit.Expect[updates](all, 200, "GET /updates?limit=2&cursor="+page.NextCursor, nil)
		records = append(records, page.Events...)
		require.Equal(t, strconv.Itoa(len(records)), page.NextCursor)
		require.Equal(t, page.NextCursor, decode[object](t, records[len(records)-1])["id"])
	}
	require.Len(t, records, 5)
	for i, got := range receiver.Requests() {
		require.Equal(t, string(got.Body), string(records[i+1]))
	}
	require.Equal(t, updates{Events: []json.RawMessage{}, NextCursor: "5"}, testkit.Expect[updates](all, 200, "GET /updates?cursor=5", nil))

	messages := testkit.Expect[updates](vendor(tenant, publicBase, "messages:read"), 200, "GET /updates", nil)
	require.Equal(t, updates{Events: []json.RawMessage{records[1], records[3]}, NextCursor: "4"}, messages)

	vendor(tenant, publicBase, manage, "events:read").Refused(403, "GET /updates", nil)
	vendor(newTenant(t, "opentrain-partner"), publicBase, everyScope...).Refused(403, "GET /updates", nil)
	require.Empty(t, testkit.Expect[updates](vendor(newTenant(t, "opentrain", feature), publicBase, everyScope...), 200, "GET /updates", nil).Events)
	require.Equal(t, "cursor", all.Refused(400, "GET /updates?cursor=abc", nil).Details.Field)
	require.Equal(t, "limit", all.Refused(400, "GET /updates?limit=0", nil).Details.Field)
}

func TestPartnerEndpoints(t *testing.T) {
	t.Parallel()
	tenant, moved := newTenant(t, "opentrain-partner"), testkit.NewReceiver(t, nil)
	api := vendor(tenant, partnerBase, manage)
	body := object{"url": testkit.NewReceiver(t, nil).URL, "eventTypes": []string{"contract.started"}}
	created := reply(t, api, 201, "POST", body, "webhookEndpoint", "secret", "message")
	require.Equal(t, append(webhookKeys, "consecutiveFailures"), keys(t, created["webhookEndpoint"]))
	first := decode[object](t, created["webhookEndpoint"])
	second := testkit.Expect[object](api, 201, "POST", body)["webhookEndpoint"]
	require.Equal(t, object{"webhookEndpoints": []any{second, first}}, testkit.Expect[object](api, 200, "GET", nil))

	path := " /" + first["id"].(string)
	require.Equal(t, object{"webhookEndpoint": first}, testkit.Expect[object](api, 200, "GET"+path, nil))
	first["url"], first["eventTypes"] = moved.URL, []any{"install.revoked"}
	changed := testkit.Expect[object](api, 200, "PATCH"+path, object{"url": moved.URL, "eventTypes": first["eventTypes"], "status": nil})
	require.Equal(t, object{"webhookEndpoint": first}, changed)
	require.Equal(t, "status", api.Refused(400, "PATCH"+path, object{"status": "PAUSED"}).Details.Field)
	publishExample(tenant, "install.revoked")
	requireSigned(t, "opentrain-partner", decode[string](t, created["secret"]), moved.Await(1)[0])

	require.Equal(t, object{"webhookEndpoint": first, "deleted": true}, testkit.Expect[object](api, 200, "DELETE"+path, nil))
	api.Refused(404, "GET"+path, nil)
}

func TestPartnerRecoversFromAnAutoDisable(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "opentrain-partner"), testkit.NewReceiver(t, testkit.Status(500))
	api := vendor(tenant, partnerBase, manage)
	path := " /" + tenant.AddEndpoint(receiver.URL, object{"retry": object{"delays": []string{}}}).ID
	type answer struct {
		WebhookEndpoint rig.Endpoint
		Requeued        int
	}
	for range 10 {
		tenant.Publish("contract.started", "{}")
	}
	var state rig.Endpoint
	testkit.Eventually(t, "the endpoint is disabled", func() bool {
		state = testkit.Expect[answer](api, 200, "GET"+path, nil).WebhookEndpoint
		return state.Status == "DISABLED"
	})
	require.Equal(t, 10, state.ConsecutiveFailures)
	require.NotZero(t, state.DisabledAt)
	require.NotEmpty(t, state.DisabledReason)

	receiver.Answer(nil)
	missed := tenant.Finished(tenant.Publish("contract.ended", "{}"))
	one := object{"deliveryId": missed.ID}
	require.Equal(t, 1, testkit.Expect[answer](api, 200, "POST"+path+"/redeliver", one).Requeued)
	require.Equal(t, "PENDING", tenant.Delivery(missed.ID).Status)

	state = testkit.Expect[answer](api, 200, "PATCH"+path, object{"status": "ACTIVE"}).WebhookEndpoint
	require.Equal(t, rig.Endpoint{ID: state.ID, URL: receiver.URL, EventTypes: []string{"*"}, Status: "ACTIVE"}, state)
	require.Equal(t, "10", string(reply(t, api, 200, "POST"+path+"/redeliver", nil, "webhookEndpoint", "requeued", "message")["requeued"]))
	tenant.Settle()
	require.Len(t, tenant.Deliveries("status=SUCCEEDED"), 11)
	require.Equal(t, "0", string(reply(t, api, 200, "POST"+path+"/redeliver", "{}", "webhookEndpoint", "requeued", "message")["requeued"]))

	require.Equal(t, 1, testkit.Expect[answer](api, 200, "POST"+path+"/redeliver", one).Requeued)
	require.Equal(t, missed.ID, receiver.Await(22)[21].Header.Get("X-OpenTrain-Delivery"))
	api.Refused(404, "POST"+path+"/redeliver", object{"deliveryId": missed.EventID})
	api.Refused(400, "POST"+path+"/redeliver", object{"deliveryId": ""})
}
