package operation

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestMaskedCredentialsSurviveAnEdit(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "standard"), testkit.NewReceiver(t, nil)
	address := strings.TrimPrefix(receiver.URL, "http://")
	created := tenant.AddEndpoint("Http://user:p%40ss@"+address+"/h ", object{"headers": object{"X-Key": "hunter2"}, "description": `<script>"`})
	read := tenant.Endpoint(created.ID)
	require.Equal(t, "http://user:********@"+address+"/h", read.URL)
	require.Equal(t, map[string]string{"X-Key": "********"}, read.Headers)
	require.Equal(t, `<script>"`, read.Description)
	tenant.Patch(created.ID, object{"url": read.URL, "headers": read.Headers})

	delivery := tenant.Finished(tenant.Publish("a", "1"))
	got := receiver.Requests()[0]
	require.Equal(t, []string{"/h", "Basic dXNlcjpwQHNz", "hunter2"}, []string{got.URI, got.Header.Get("Authorization"), got.Header.Get("X-Key")})
	for _, route := range []string{"GET /endpoints", "GET /deliveries/" + delivery.ID} {
		require.NotRegexp(t, "p%40ss|p@ss|dXNlcjpwQHNz|hunter2", string(tenant.Send(route, nil).Body))
	}
	for _, headers := range []object{{"wEbhook-Signature": "hunter2"}, {"Content-Length": "hunter2"}, {"X-Key": "hunter2\nX: 1"}} {
		require.NotContains(t, tenant.Refused(http.StatusBadRequest, "PATCH /endpoints/"+created.ID, object{"headers": headers}).Error, "hunter2")
	}
}

func TestARetryGoesToTheEditedURLWithAFreshSignature(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "patient")
	old, moved := testkit.NewReceiver(t, testkit.Status(500)), testkit.NewReceiver(t, nil)
	endpoint := tenant.AddEndpoint(old.URL)
	event := tenant.Publish("a", "1")
	awaitBackoff(tenant, event)
	tenant.Patch(endpoint.ID, object{"url": moved.URL})

	require.Equal(t, "SUCCEEDED", tenant.Finished(event).Status)
	first, retry := old.Requests()[0], moved.Requests()[0]
	require.Equal(t, first.Body, retry.Body)
	require.Equal(t, first.Header.Get("webhook-id"), retry.Header.Get("webhook-id"))
	require.Less(t, first.Header.Get("webhook-timestamp"), retry.Header.Get("webhook-timestamp"))
	require.NotEqual(t, first.Header.Get("webhook-signature"), retry.Header.Get("webhook-signature"))
}

func TestADeletedEndpointGetsNoRetry(t *testing.T) {
	t.Parallel()
	tenant, deleted := newTenant(t, "patient"), make(chan struct{})
	// Holding the second request pins the count, however slow the deletion is.
	receiver := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
		if r.N > 1 {
			select {
			case <-deleted:
			case <-r.Gone:
			}
		}
		w.WriteHeader(http.StatusInternalServerError)
	})
	endpoint := tenant.AddEndpoint(receiver.URL)
	delivery := awaitBackoff(tenant, tenant.Publish("a", "1"))
	receiver.Await(2)
	testkit.Expect[struct{}](tenant.API, http.StatusNoContent, "DELETE /endpoints/"+endpoint.ID, nil)
	close(deleted)

	temporal := testkit.Temporal(t, sharedServer(t).TemporalAddress)
	testkit.Eventually(t, "the workflow ends", func() bool {
		described, err := temporal.DescribeWorkflowExecution(t.Context(), delivery.WorkflowID, "")
		return err == nil && described.GetWorkflowExecutionInfo().GetStatus() != enums.WORKFLOW_EXECUTION_STATUS_RUNNING
	})
	require.Len(t, receiver.Requests(), 2)
	tenant.Refused(http.StatusNotFound, "GET /deliveries/"+delivery.ID, nil)
}

func TestEachEndpointRetriesByItself(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "quick")
	page := testkit.NewReceiver(t, nil)
	redirecting := testkit.NewReceiver(t, func(w http.ResponseWriter, _ testkit.Request) {
		w.Header().Set("Location", page.URL)
		w.WriteHeader(http.StatusFound)
	})
	hangingUp := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer hangingUp.Close()
	slowing := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
		w.Header().Set("Retry-After", "1")
		testkit.Status(429, 299)(w, r)
	})
	endpoints := []rig.Endpoint{tenant.AddEndpoint(redirecting.URL), tenant.AddEndpoint(hangingUp.URL), tenant.AddEndpoint(slowing.URL)}
	tenant.Publish("a", "1")
	tenant.Settle()

	var logs []rig.Delivery
	for i, want := range [][]string{{"STATUS", "STATUS", "STATUS"}, {"CONNECT", "CONNECT", "CONNECT"}, {"STATUS", ""}} {
		logs = append(logs, tenant.Delivery(tenant.Deliveries("endpointId=" + endpoints[i].ID)[0].ID))
		var kinds []string
		for _, attempt := range logs[i].Attempts {
			kinds = append(kinds, attempt.ErrorKind)
		}
		require.Equal(t, want, kinds)
	}
	require.Contains(t, logs[0].Attempts[0].Error, "302 Found with Location: "+page.URL)
	require.Empty(t, page.Requests())
	require.GreaterOrEqual(t, slowing.Requests()[1].At.Sub(slowing.Requests()[0].At), 990*time.Millisecond)
}

func TestARedeliveryRunsUnderTheIDOfAFinishedWorkflow(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "standard"), testkit.NewReceiver(t, nil)
	endpoint := tenant.AddEndpoint(receiver.URL)
	event := tenant.Publish("a", "1")
	delivery := tenant.Finished(event)
	require.NoError(t, testkit.Temporal(t, sharedServer(t).TemporalAddress).GetWorkflow(t.Context(), delivery.WorkflowID, "").Get(t.Context(), nil))
	tenant.Redeliver(endpoint.ID, object{"deliveryId": delivery.ID})
	require.Equal(t, 2, tenant.Finished(event).AttemptCount)
	require.Len(t, receiver.Requests(), 2)
}

func TestAHangingEndpointHoldsUpNoNeighbour(t *testing.T) {
	t.Parallel()
	tenant, other := newTenant(t, "patient"), newTenant(t, "patient")
	hanging, healthy := testkit.NewReceiver(t, testkit.Hang), testkit.NewReceiver(t, nil)
	stuck := tenant.AddEndpoint(hanging.URL, object{"eventTypes": []string{"bulk"}})
	for range 5 {
		testkit.Expect[struct{}](tenant.API, http.StatusAccepted, "POST /events/batch", batchOf(1000, 1))
	}
	hanging.Await(1)
	for _, neighbour := range []testkit.Tenant{tenant, other} {
		neighbour.AddEndpoint(healthy.URL)
		require.Equal(t, "SUCCEEDED", neighbour.Finished(neighbour.Publish("a", "1")).Status)
	}
	require.True(t, tenant.Endpoint(stuck.ID).LastTriggeredAt.IsZero(), "the neighbours did not wait for any hanging request to end")
	testkit.Expect[struct{}](tenant.API, http.StatusNoContent, "DELETE /endpoints/"+stuck.ID, nil)
}
