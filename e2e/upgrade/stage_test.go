package upgrade

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// Each endpoint has an event type of its own, which names its state. These get checks of their own.
const (
	ordered       = "ordered"
	inFlightRetry = "retry-in-flight"
	inFlightOnce  = "at-most-once-in-flight"
)

var failing = testkit.Status(http.StatusInternalServerError)

// stage leaves a delivery in each state that it or its workflow can be in.
type stage struct {
	t        *testing.T
	temporal client.Client
}

func delays(delays ...string) testkit.JSON {
	return testkit.JSON{"retry": testkit.JSON{"delays": append([]string{}, delays...)}}
}

func (s stage) add(tenant testkit.Tenant, eventType string, answer testkit.Answer, fields testkit.JSON) (rig.Endpoint, *testkit.Receiver) {
	receiver := testkit.NewReceiver(s.t, answer)
	return tenant.AddEndpoint(receiver.URL+"/"+eventType, fields,
		testkit.JSON{"eventTypes": []string{eventType}, "headers": testkit.JSON{"X-Token": customHeader}}), receiver
}

func (s stage) tried(tenant testkit.Tenant, eventType string, attempts int) rig.Delivery {
	event := tenant.Publish(eventType, `{"z":1.10,"a":"<ü>"}`)
	return tenant.Await(event, "it has been tried", func(d rig.Delivery) bool { return d.AttemptCount == attempts })
}

func (s stage) awaitDisabled(tenant testkit.Tenant, e rig.Endpoint) {
	testkit.Eventually(s.t, "the endpoint is disabled", func() bool { return tenant.Endpoint(e.ID).Status == "DISABLED" })
}

func (s stage) ended(kept testkit.Tenant) {
	t := s.t
	s.add(kept, "succeeded", testkit.Status(500, 200), delays("20ms"))
	succeeded := s.tried(kept, "succeeded", 2)
	run, err := s.temporal.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: "redeliver", TaskQueue: "hookline"}, "Redeliver", testkit.JSON{"deliveryId": succeeded.ID})
	require.NoError(t, err)
	require.NoError(t, run.Get(t.Context(), nil))
	testkit.Eventually(t, "it is redelivered", func() bool { return kept.Delivery(succeeded.ID).AttemptCount == 3 })

	s.add(kept, "stopped", failing, nil)
	require.NoError(t, s.temporal.CancelWorkflow(t.Context(), s.tried(kept, "stopped", 1).WorkflowID, ""))
	require.NoError(t, s.temporal.TerminateWorkflow(t.Context(), s.tried(kept, "stopped", 1).WorkflowID, "", "enough"))
	kept.Settle()

	dead, _ := s.add(kept, "disabled", failing, nil)
	s.tried(kept, "disabled", 1)
	kept.Patch(dead.ID, delays("20ms"))
	s.tried(kept, "disabled", 2)
	s.tried(kept, "disabled", 2)
	s.awaitDisabled(kept, dead)
	s.tried(kept, "disabled", 0)
}

func (s stage) waiting(kept, cooling testkit.Tenant) {
	s.add(kept, "on-timer", failing, nil)
	s.tried(kept, "on-timer", 1)
	s.add(kept, "in-retry-policy", failing, delays("20ms", "30s"))
	s.tried(kept, "in-retry-policy", 2)

	s.add(kept, "reset", failing, nil)
	reset := s.tried(kept, "reset", 1)
	testkit.Reset(s.t, s.temporal, reset.WorkflowID)
	testkit.Eventually(s.t, "the reset has been tried", func() bool { return kept.Delivery(reset.ID).AttemptCount == 2 })

	s.add(kept, ordered, failing, testkit.JSON{"ordered": true})
	for _, attempts := range []int{1, 0, 0} {
		s.tried(kept, ordered, attempts)
	}

	held, _ := s.add(kept, "held", func(w http.ResponseWriter, _ testkit.Request) {
		w.Header().Set("Retry-After", "30")
		w.WriteHeader(http.StatusServiceUnavailable)
	}, nil)
	s.tried(kept, "held", 1)
	s.tried(kept, "held", 0)
	testkit.AwaitFirstTask(s.t, s.temporal, "endpoint-health-"+held.ID)

	cooled, _ := s.add(cooling, "parked", failing, delays("3s"))
	parked := s.tried(cooling, "parked", 1)
	cooling.Patch(cooled.ID, delays())
	s.tried(cooling, "parked", 1)
	s.awaitDisabled(cooling, cooled)
	s.tried(cooling, "parked", 0)
	testkit.Eventually(s.t, "the retry has parked", func() bool {
		events := readHistory(s.t, s.temporal, parked.WorkflowID, "").GetEvents()
		return len(events) > 3 && events[len(events)-4].GetEventType() == enums.EVENT_TYPE_ACTIVITY_TASK_FAILED
	})
}

func (s stage) inFlight(kept testkit.Tenant) {
	for eventType, row := range map[string]struct {
		fields testkit.JSON
		failed int
	}{"first-in-flight": {}, inFlightOnce: {fields: delays()}, inFlightRetry: {delays("20ms", "30s"), 1}} {
		_, receiver := s.add(kept, eventType, func(w http.ResponseWriter, r testkit.Request) {
			if r.N > row.failed {
				testkit.Hang(w, r)
			}
			failing(w, r)
		}, row.fields)
		s.tried(kept, eventType, row.failed)
		receiver.Await(row.failed + 1)
	}
}
