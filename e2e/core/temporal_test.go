package core

import (
	"fmt"
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestAnOperatorListsOneEndpointsFailuresAndReadsWhy(t *testing.T) {
	t.Parallel()
	s, op := newScene(t, "quick", testkit.Status(200, 503), JSON{"eventTypes": []string{"invoice.*"}}), newOperator(t)
	s.AddEndpoint(testkit.NewReceiver(t, testkit.Status(500)).URL, JSON{"eventTypes": []string{"other"}})
	good := s.Finished(s.PublishOne())
	bad, other := s.Finished(s.PublishOne()), s.Finished(s.Publish("other", "{}"))
	ofTenant := fmt.Sprintf("TenantId = '%s' AND WorkflowType = 'Delivery'", s.ID)
	completed := []string{good.WorkflowID}
	if testkit.Direct() {
		completed = nil
	}
	testkit.Eventually(t, "all are listed as closed", func() bool { return len(op.list(ofTenant+" AND ExecutionStatus != 'Running'")) == 2+len(completed) })

	failures := fmt.Sprintf("EndpointId = '%s' AND ExecutionStatus = 'Failed'", s.Target.ID)
	require.Equal(t, []string{bad.WorkflowID}, op.list(failures))
	require.Equal(t, completed, op.list(ofTenant+" AND ExecutionStatus = 'Completed'"))
	require.Equal(t, []string{other.WorkflowID}, op.list(ofTenant+" AND EventType = 'other'"))
	require.Len(t, op.list(ofTenant+" AND EventType STARTS_WITH 'invoice.'"), 1+len(completed))
	cause := op.cause(bad.WorkflowID)
	require.Equal(t, "EXHAUSTED", cause.Type())
	require.Equal(t, "EXHAUSTED: Every attempt of the schedule failed. The last attempt failed: STATUS 503", cause.Message())
	var report struct {
		Attempts []struct {
			Number  int
			At      time.Time
			Outcome string
		}
	}
	require.NoError(t, cause.Details(&report))
	require.Len(t, report.Attempts, 2)
	for i, a := range report.Attempts {
		require.Equal(t, []any{i + 1, bad.Attempts[i].StartedAt, "STATUS 503"}, []any{a.Number, a.At, a.Outcome})
	}
	require.Equal(t, []string{bad.WorkflowID}, op.list("EventId = '"+bad.EventID+"'"))

	ui := testkit.API{T: t, Client: rig.Client{URL: server(t).TemporalUI}}
	workflows := "/namespaces/default/workflows"
	for path, want := range map[string]string{
		workflows + "/" + bad.WorkflowID:                              "<html",
		"/api/v1" + workflows + "?query=" + url.QueryEscape(failures): bad.WorkflowID,
		"/api/v1" + workflows + "/" + bad.WorkflowID:                  "WORKFLOW_EXECUTION_STATUS_FAILED",
		"/api/v1" + workflows + "/" + bad.WorkflowID + "/history":     cause.Message(),
	} {
		reply := ui.Send("GET "+path, nil)
		require.Equal(t, http.StatusOK, reply.Status, path)
		require.Contains(t, string(reply.Body), want, path)
	}
}

func TestHistoriesAndLogsHoldNothingPrivate(t *testing.T) {
	t.Parallel()
	s, op := newScene(t, "quick", func(w http.ResponseWriter, _ testkit.Request) {
		http.Error(w, "private-reply", http.StatusInternalServerError)
	}), newOperator(t)
	s.Patch(s.Target.ID, JSON{"url": s.Receiver.URL + "/private-path", "headers": JSON{"X-Token": "private-header"}})
	d := s.Finished(s.Publish("a", `{"card":"private-payload"}`))
	require.Contains(t, d.Attempts[1].ResponseBody, "private-reply")
	require.Equal(t, "EXHAUSTED", op.cause(d.WorkflowID).Type())
	op.awaitHealth(s.Target.ID, health{1, "ACTIVE"})

	kept := []byte(server(t).Output())
	for _, id := range []string{d.WorkflowID, "endpoint-health-" + s.Target.ID} {
		for history := op.GetWorkflowHistory(t.Context(), id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); history.HasNext(); {
			event, err := history.Next()
			require.NoError(t, err)
			raw, err := event.Marshal()
			require.NoError(t, err)
			kept = append(kept, raw...)
		}
	}
	for _, private := range []string{"private-", s.Receiver.URL, s.Target.Secret} {
		require.NotContains(t, string(kept), private)
	}
}

// backoffs are the two ways in which a workflow waits: on a timer after the first attempt, and in its activity's retry policy after that.
var backoffs = map[string][]string{"first backoff": {"1h"}, "later backoff": {"10ms", "1h"}}

func inBackoff(t *testing.T, delays []string) (scene, rig.Event, rig.Delivery) {
	s := newScene(t, "patient", testkit.Status(500), JSON{"retry": JSON{"delays": delays}})
	event := s.PublishOne()
	d := s.Attempted(event, len(delays))
	testkit.AwaitFirstTask(t, newOperator(t).Client, d.WorkflowID)
	return s, event, d
}

func TestStoppingAWorkflowEndsItsDeliveryUntilItIsReset(t *testing.T) {
	t.Parallel()
	for verb, stop := range map[string]func(operator, string) error{
		"terminate": func(op operator, id string) error { return op.TerminateWorkflow(op.t.Context(), id, "", "enough") },
		"cancel":    func(op operator, id string) error { return op.CancelWorkflow(op.t.Context(), id, "") },
	} {
		for name, delays := range backoffs {
			t.Run(verb+" in the "+name, func(t *testing.T) {
				t.Parallel()
				s, event, d := inBackoff(t, delays)
				op := newOperator(t)
				require.NoError(t, stop(op, d.WorkflowID))
				require.Equal(t, "TERMINATED", s.Finished(event).FailureReason)
				err := op.result(d.WorkflowID)
				require.True(t, temporal.IsTerminatedError(err) || temporal.IsCanceledError(err), err)
				require.Zero(t, s.Endpoint(s.Target.ID).ConsecutiveFailures, "it was not the receiver's doing")

				s.Receiver.Answer(nil)
				op.reset(d.WorkflowID)
				require.NoError(t, op.result(d.WorkflowID))
				s.requireOneDelivery(s.Finished(event), len(delays)+1)

				// Temporal refuses to terminate a closed run, and ignores a cancellation.
				if err := stop(op, d.WorkflowID); err != nil {
					require.ErrorContains(t, err, "already completed")
				}
				require.NoError(t, op.result(d.WorkflowID))
				require.Equal(t, "SUCCEEDED", s.Finished(event).Status)
			})
		}
		t.Run(verb+" a run that a reset made", func(t *testing.T) {
			t.Parallel()
			s, event, d := inBackoff(t, []string{"1h"})
			op := newOperator(t)
			op.reset(d.WorkflowID)
			require.Equal(t, "PENDING", s.Attempted(event, 2).Status)
			require.NoError(t, stop(op, d.WorkflowID))
			require.Equal(t, "TERMINATED", s.Finished(event).FailureReason)
		})
	}
}

func TestWorkflowsCloseWithTheCauseWhenTheirEndpointGoes(t *testing.T) {
	t.Parallel()
	for name, delays := range backoffs {
		t.Run("disabled in the "+name, func(t *testing.T) {
			t.Parallel()
			s, event, d := inBackoff(t, delays)
			s.setStatus("DISABLED")
			require.Equal(t, "ENDPOINT_DISABLED", newOperator(t).cause(d.WorkflowID).Type())
			d = s.Finished(event)
			require.Equal(t, "ENDPOINT_DISABLED", d.FailureReason)
			s.requireOneDelivery(d, len(delays))
		})
		t.Run("deleted in the "+name, func(t *testing.T) {
			t.Parallel()
			s, _, d := inBackoff(t, delays)
			testkit.Expect[any](s.API, http.StatusNoContent, "DELETE /endpoints/"+s.Target.ID, nil)
			require.Empty(t, s.Deliveries(""))
			s.Refused(http.StatusNotFound, "GET /deliveries/"+d.ID, nil)
			require.Equal(t, "DISCARDED", newOperator(t).cause(d.WorkflowID).Type())
			require.Len(t, s.Receiver.Requests(), len(delays))
		})
	}
}

func TestTheHealthWorkflowEndsWithItsEndpoint(t *testing.T) {
	t.Parallel()
	s, op := newScene(t, "quick", nil), newOperator(t)
	s.deliver(1, 500)
	op.awaitHealth(s.Target.ID, health{1, "ACTIVE"})
	testkit.Expect[any](s.API, http.StatusNoContent, "DELETE /endpoints/"+s.Target.ID, nil)
	require.NoError(t, op.result("endpoint-health-"+s.Target.ID))
}

func TestTheRedeliverWorkflowFailsOnBadInput(t *testing.T) {
	t.Parallel()
	s, op := newScene(t, "quick", nil), newOperator(t)
	s.deliver(1, 500)
	for _, row := range []struct {
		input JSON
		want  string
	}{
		{JSON{}, "give the input"},
		{JSON{"id": s.Target.ID}, "give the input"},
		{JSON{"deliveryId": uuid.NewString()}, "NOT_FOUND"},
		{JSON{"endpointId": "nonsense"}, "NOT_FOUND"},
		{JSON{"endpointId": s.Target.ID, "deliveryId": uuid.NewString()}, "NOT_FOUND"},
	} {
		_, err := op.redeliver(row.input)
		require.ErrorContains(t, err, row.want, row.input)
	}
	require.Equal(t, 2, s.Deliveries("status=FAILED")[0].AttemptCount)
}

func TestRetentionRunsOnASchedule(t *testing.T) {
	t.Parallel()
	op := newOperator(t)
	schedule := op.ScheduleClient().GetHandle(t.Context(), "hookline-retention")
	testkit.Eventually(t, "the schedule exists", func() bool { return schedule.Trigger(t.Context(), client.ScheduleTriggerOptions{}) == nil })
	testkit.Eventually(t, "a pass completes", func() bool {
		return len(op.list("WorkflowType = 'Retention' AND ExecutionStatus = 'Completed'")) > 0
	})
}
