package formats

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

const (
	hBase   = "/api/v2/webhooks"
	hStatus = "session.status_updated"
)

func TestHWebhooks(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "h"), testkit.NewReceiver(t, nil)
	api := vendor(tenant, hBase, manage)
	hook := testkit.Expect[object](api, 201, "POST", object{"url": receiver.URL})
	secret := hook["secret"].(string)
	delete(hook, "secret")
	require.Equal(t, object{
		"id": hook["id"], "url": receiver.URL, "enabled_events": []any{"*"}, "description": nil,
		"disabled": false, "created_at": hook["created_at"], "updated_at": hook["created_at"],
	}, hook)
	path := " /" + hook["id"].(string)
	require.Equal(t, hook, testkit.Expect[object](api, 200, "GET"+path, nil))
	require.Equal(t, object{"items": []any{hook}, "total": 1.0}, testkit.Expect[object](api, 200, "GET", nil))
	require.Equal(t, []object{{"type": hStatus, "description": catalog(tenant)[0].Description}}, testkit.Expect[[]object](api, 200, "GET /events", nil))

	changed := testkit.Expect[object](api, 200, "PATCH"+path, object{"disabled": true, "description": "Sessions", "enabled_events": []string{hStatus}, "url": nil})
	hook["disabled"], hook["description"], hook["enabled_events"], hook["updated_at"] = true, "Sessions", []any{hStatus}, changed["updated_at"]
	require.Equal(t, hook, changed)
	require.Equal(t, "enabled_events", api.Refused(422, "PATCH"+path, object{"enabled_events": []string{}}).Details.Field)
	require.Equal(t, "ENDPOINT_DISABLED", tenant.Finished(publishExample(tenant, hStatus)).FailureReason)

	changed = testkit.Expect[object](api, 200, "PATCH"+path, object{"disabled": false, "description": nil})
	require.Equal(t, []any{false, nil}, []any{changed["disabled"], changed["description"]})
	tenant.Finished(publishExample(tenant, hStatus))
	require.Len(t, receiver.Requests(), 1)
	requireSigned(t, verify.H, secret, receiver.Requests()[0])

	for range 9 {
		testkit.Expect[object](api, 201, "POST", object{"url": receiver.URL})
	}
	require.Equal(t, "BAD_REQUEST", api.Refused(400, "POST", object{"url": receiver.URL}).Code)
	require.Nil(t, testkit.Expect[object](api, 204, "DELETE"+path, nil))
	api.Refused(404, "GET"+path, nil)
	testkit.Expect[object](api, 201, "POST", object{"url": receiver.URL})
}

func TestAnHEndpointCannotAskForRetries(t *testing.T) {
	t.Parallel()
	body := object{"url": testkit.NewReceiver(t, nil).URL, "eventTypes": []string{"*"}, "retry": object{"delays": []string{"1s"}}}
	require.Contains(t, newTenant(t, "h").Refused(400, "POST /endpoints", body).Error, "at most once")
}

func TestHIsNeverSentTwiceAcrossAKill(t *testing.T) {
	t.Parallel()
	// The long timeout keeps the attempts open until the kill, however slow the machine.
	server := testkit.Serve(t, "--dev", testkit.Profiles(t, "{name: patient, extends: h, timeout: 2m}"))
	tenant, receiver := testkit.NewTenant(t, server.Client, "patient"), testkit.NewReceiver(t, testkit.Hang)
	const inFlight, queued = 3, 4
	tenant.AddEndpoint(receiver.URL, object{"maxConcurrency": inFlight})
	for range inFlight + queued {
		publishExample(tenant, hStatus)
	}
	receiver.Await(inFlight)
	server.Kill()
	receiver.Answer(nil)
	require.NoError(t, server.Start(t.Context()))

	tenant.Settle()
	tenant.Finished(publishExample(tenant, hStatus))
	failed := tenant.Deliveries("status=FAILED")
	require.Len(t, failed, inFlight)
	for _, d := range failed {
		require.Equal(t, "INTERRUPTED", d.FailureReason)
	}
	bodies := map[string]bool{}
	for _, got := range receiver.Requests() {
		require.False(t, bodies[string(got.Body)], "sent twice: %s", got.Body)
		bodies[string(got.Body)] = true
	}
	require.Len(t, bodies, inFlight+queued+1)
}
