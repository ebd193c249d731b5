package core

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// requireOneDelivery checks that the receiver's requests are the delivery's n attempts, under one ID and with one body.
func (s scene) requireOneDelivery(d rig.Delivery, n int) {
	s.T.Helper()
	require.Len(s.T, d.Attempts, n)
	require.Len(s.T, s.Receiver.Requests(), n)
	for i, r := range s.Receiver.Requests() {
		require.Equal(s.T, i+1, d.Attempts[i].Number)
		require.Equal(s.T, d.EventID, r.Header.Get("webhook-id"))
		require.Equal(s.T, d.Body, string(r.Body))
	}
}

func TestRedeliveryActsInEveryStatusAndByEveryDoor(t *testing.T) {
	t.Parallel()
	doors := map[string]func(*testing.T, scene, rig.Delivery){
		"REST": func(t *testing.T, s scene, d rig.Delivery) {
			require.Equal(t, 1, s.Redeliver(d.EndpointID, JSON{"deliveryId": d.ID}))
		},
		"workflow": func(t *testing.T, _ scene, d rig.Delivery) {
			n, err := newOperator(t).redeliver(JSON{"deliveryId": d.ID})
			require.NoError(t, err)
			require.Equal(t, 1, n)
		},
		"reset": func(t *testing.T, _ scene, d rig.Delivery) { newOperator(t).reset(d.WorkflowID) },
	}
	for door, redeliver := range doors {
		for _, from := range []struct {
			status, profile  string
			answer, attempts int
		}{{"SUCCEEDED", "quick", 200, 1}, {"FAILED", "quick", 500, 2}, {"PENDING", "patient", 500, 1}} {
			if testkit.Direct() && door == "reset" && from.status == "SUCCEEDED" {
				continue // It has no workflow to reset.
			}
			t.Run(door+" "+from.status, func(t *testing.T) {
				t.Parallel()
				s := newScene(t, from.profile, testkit.Status(from.answer))
				event := s.PublishOne()
				d := s.Attempted(event, from.attempts)
				require.Equal(t, from.status, d.Status)
				s.Receiver.Answer(nil)
				// The second turn redelivers a run that a redelivery made.
				for turn := 1; turn <= 2; turn++ {
					redeliver(t, s, d)
					again := s.Attempted(event, from.attempts+turn)
					require.Equal(t, "SUCCEEDED", again.Status)
					require.Empty(t, again.FailureReason)
					s.requireOneDelivery(again, from.attempts+turn)
					require.NoError(t, newOperator(t).result(d.WorkflowID))
				}
			})
		}
	}
}

func TestRedeliveryGivesAFreshSchedule(t *testing.T) {
	t.Parallel()
	s := newScene(t, "quick", testkit.Status(500))
	event := s.PublishOne()
	d := s.Finished(event)
	s.Redeliver(d.EndpointID, JSON{"deliveryId": d.ID})
	s.requireOneDelivery(s.Finished(event), 4)
	newOperator(t).reset(d.WorkflowID)
	d = s.Attempted(event, 6)
	require.Equal(t, "EXHAUSTED", d.FailureReason)
	s.requireOneDelivery(d, 6)
	require.Equal(t, 3, s.Endpoint(d.EndpointID).ConsecutiveFailures)
}

func TestRedeliveryDuringAnAttemptSendsAgain(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	s := newScene(t, "patient", func(w http.ResponseWriter, r testkit.Request) {
		if r.N == 1 {
			testkit.Hold(r, release)
			w.WriteHeader(http.StatusInternalServerError)
		}
	}, JSON{"timeout": "60s"})
	event := s.PublishOne()
	s.Receiver.Await(1)
	s.Redeliver(s.Target.ID, JSON{"deliveryId": s.Deliveries("")[0].ID})
	require.Equal(t, "SUCCEEDED", s.Finished(event).Status)
	close(release)
	d := s.Attempted(event, 2)
	require.Equal(t, "SUCCEEDED", d.Status, "the late failure is logged and decides nothing")
	s.requireOneDelivery(d, 2)
}

func TestADeliveryRequeuedWhileDisabledWaitsForEnabling(t *testing.T) {
	t.Parallel()
	// The failure gives the second delivery a workflow in either mode.
	s := newScene(t, "quick", testkit.Status(200, 500, 200))
	one, reset := s.Finished(s.PublishOne()), s.PublishOne()
	resetID := s.Finished(reset).WorkflowID
	s.setStatus("DISABLED")
	s.PublishOne()
	require.Equal(t, 1, s.Redeliver(s.Target.ID, nil))
	require.Equal(t, 1, s.Redeliver(s.Target.ID, JSON{"deliveryId": one.ID}))
	newOperator(t).reset(resetID)
	s.Await(reset, "the reset is noticed", func(d rig.Delivery) bool { return d.Status == "PENDING" })
	s.setStatus("DISABLED")
	testkit.LetTheDispatcherPass(t, server(t))
	require.Len(t, s.Deliveries("status=PENDING"), 3)
	require.Len(t, s.Receiver.Requests(), 3)

	s.setStatus("ACTIVE")
	s.Settle()
	require.Len(t, s.Deliveries("status=SUCCEEDED"), 3)
	require.Len(t, s.Receiver.Requests(), 6)
}

func TestBulkRedeliveryTakesTheFailedOfItsPeriod(t *testing.T) {
	t.Parallel()
	s := newScene(t, "quick", testkit.Status(500))
	var failed []rig.Delivery
	for range 3 {
		failed = append(failed, s.Finished(s.PublishOne()))
	}
	s.deliver(1, 200)
	period := JSON{"since": failed[1].CreatedAt.Format(time.RFC3339Nano), "until": failed[2].CreatedAt.Format(time.RFC3339Nano)}
	require.Equal(t, 1, s.Redeliver(s.Target.ID, period))
	s.Settle()
	require.Equal(t, []string{failed[1].EventID}, s.Receiver.EventIDs()[7:])

	n, err := newOperator(t).redeliver(JSON{"endpointId": s.Target.ID})
	require.NoError(t, err)
	require.Equal(t, 2, n)
	s.Settle()
	require.ElementsMatch(t, []string{failed[0].EventID, failed[2].EventID}, s.Receiver.EventIDs()[8:])
	require.Zero(t, s.Redeliver(s.Target.ID, nil))
}

func TestEachAttemptLoadsTheEndpointAfresh(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	s := newScene(t, "quick", func(w http.ResponseWriter, r testkit.Request) {
		testkit.Hold(r, release)
		w.WriteHeader(http.StatusInternalServerError)
	})
	event, moved := s.PublishOne(), testkit.NewReceiver(t, nil)
	s.Receiver.Await(1)
	s.Patch(s.Target.ID, JSON{"url": moved.URL + "/new?a=%2f", "headers": JSON{"X-New": "yes"}})
	close(release)
	require.Equal(t, "SUCCEEDED", s.Finished(event).Status)
	require.Equal(t, "/new?a=%2f", moved.Requests()[0].URI)
	require.Equal(t, "yes", moved.Requests()[0].Header.Get("X-New"))
}

func TestOneCallEnablesAndRedelivers(t *testing.T) {
	t.Parallel()
	s := newScene(t, "quick", nil)
	s.setStatus("DISABLED")
	missed := s.Finished(s.PublishOne())
	require.Equal(t, "ENDPOINT_DISABLED", missed.FailureReason)

	refusal := s.Refused(400, "POST /endpoints/"+s.Target.ID+"/redeliver", JSON{"enable": true, "deliveryId": missed.ID})
	require.Contains(t, refusal.Error, "leave out deliveryId")
	require.Equal(t, "DISABLED", s.Endpoint(s.Target.ID).Status)

	require.Equal(t, 1, s.Redeliver(s.Target.ID, JSON{"enable": true}))
	require.Equal(t, "ACTIVE", s.Endpoint(s.Target.ID).Status)
	s.Settle()
	require.Len(t, s.Deliveries("status=SUCCEEDED"), 1)
	require.Len(t, s.Receiver.Requests(), 1)
}
