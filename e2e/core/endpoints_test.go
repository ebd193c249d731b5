package core

import (
	"net/http"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestAnEndpointGetsTheTypesItSubscribesTo(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil, JSON{"eventTypes": []string{"task.*", "user.created", "task.*"}})
	require.Equal(t, []string{"task.*", "user.created"}, s.Target.EventTypes)
	for eventType, want := range map[string]int{"task.done": 1, "task.a.b": 1, "user.created": 1, "task": 0, "tasks.done": 0, "user.created.late": 0} {
		require.Len(t, s.Deliveries("eventId="+s.Publish(eventType, "{}").ID), want, eventType)
	}
}

func TestCustomHeadersAndAGivenSecretAreUsedAndNotShown(t *testing.T) {
	t.Parallel()
	const secret, token = "whsec_MTIzNDU2Nzg5MDEyMzQ1Njc4OTAxMjM0", "the-gateway-token"
	s := newScene(t, "standard", nil, JSON{"secret": secret, "headers": JSON{"X-Token": token}})
	s.Patch(s.Target.ID, JSON{"headers": JSON{"X-Token": s.Target.Headers["X-Token"], "X-More": "more"}})
	delivery := s.Finished(s.PublishOne())

	got := s.Receiver.Requests()[0]
	require.Equal(t, token, got.Header.Get("X-Token"), "the mask keeps the stored value")
	require.Equal(t, "more", got.Header.Get("X-More"))
	verifier, err := standardwebhooks.NewWebhook(secret)
	require.NoError(t, err)
	require.NoError(t, verifier.Verify(got.Body, got.Header))
	for _, path := range []string{"/endpoints", "/endpoints/" + s.Target.ID, "/deliveries/" + delivery.ID} {
		require.NotRegexp(t, secret+"|"+token, string(s.Send("GET "+path, nil).Body))
	}
	require.Equal(t, secret, testkit.Expect[rig.Endpoint](s.API, http.StatusOK, "GET /endpoints/"+s.Target.ID+"/secret", nil).Secret)
}

func TestAnEndpointGetsExactlyTheEventsAfterIt(t *testing.T) {
	t.Parallel()
	tenant, receiver := testkit.NewTenant(t, server(t).Client, "standard"), testkit.NewReceiver(t, nil)
	publishers := publishMany(t.Context(), tenant, 4, 10)
	before := tenant.Publish("a", "1")
	tenant.AddEndpoint(receiver.URL)
	after := tenant.Publish("a", "1")
	require.NoError(t, publishers.Wait())
	tenant.Settle()

	got, feed := receiver.EventIDs(), walk(tenant.API, "/events")
	require.NotContains(t, got, before.ID)
	require.Contains(t, got, after.ID)
	require.ElementsMatch(t, feed[len(feed)-len(got):], got, "it has the feed's tail, with no gap")
}

func TestATenantMadeAgainHasNothingOfTheDeletedOne(t *testing.T) {
	t.Parallel()
	s := newScene(t, "patient", testkit.Status(500))
	oldKey, body := s.WithKey(everyScope...), `{"type":"a","data":1,"idempotencyKey":"k"}`
	event := testkit.Expect[rig.Event](s.API, http.StatusAccepted, "POST /events", body)
	delivery := s.Attempted(event, 1)
	require.Equal(t, "profile", s.Refused(http.StatusConflict, "PUT", JSON{"profile": "lms"}).Details.Field)

	testkit.Expect[any](s.API, http.StatusNoContent, "DELETE", nil)
	s.Refused(http.StatusNotFound, "GET", nil)
	s.Refused(http.StatusNotFound, "POST /events", body)
	testkit.Expect[any](s.API, http.StatusCreated, "PUT", nil)

	oldKey.Refused(http.StatusUnauthorized, "GET /events", nil)
	for _, path := range []string{"/keys", "/endpoints", "/events", "/deliveries"} {
		require.Empty(t, testkit.Expect[rig.List[item]](s.API, http.StatusOK, "GET "+path, nil).Items, path)
	}
	for _, path := range []string{"/endpoints/" + s.Target.ID, "/events/" + event.ID, "/deliveries/" + delivery.ID} {
		s.Refused(http.StatusNotFound, "GET "+path, nil)
	}
	s.AddEndpoint(testkit.NewReceiver(t, nil).URL)
	fresh := testkit.Expect[rig.Event](s.API, http.StatusAccepted, "POST /events", body)
	require.NotEqual(t, event.ID, fresh.ID)
	require.Equal(t, "DISCARDED", newOperator(t).cause(delivery.WorkflowID).Type())
	require.Equal(t, "SUCCEEDED", s.Finished(fresh).Status, "the purge leaves the new tenant alone")
	require.Equal(t, []string{event.ID}, s.Receiver.EventIDs())
}

func TestPuttingATenantChangesOnlyTheFieldsGiven(t *testing.T) {
	t.Parallel()
	type tenant struct {
		ID, Name, Profile string
		Features          []string
	}
	tn := testkit.OpenTenant(t, server(t).Client, testkit.NewTenant(t, server(t).Client, "standard").ID+"@a.b:c_d")
	require.Equal(t, tenant{tn.ID, "Acme", "standard", []string{}}, testkit.Expect[tenant](tn.API, http.StatusCreated, "PUT", JSON{"name": "Acme"}))
	want := tenant{tn.ID, "Acme", "quick", []string{"f"}}
	require.Equal(t, want, testkit.Expect[tenant](tn.API, http.StatusOK, "PUT", JSON{"profile": "quick", "features": []string{"f"}}))
	require.Equal(t, want, testkit.Expect[tenant](tn.API, http.StatusOK, "GET", nil))
}
