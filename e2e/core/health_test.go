package core

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

// deliver has n deliveries end with the status.
func (s scene) deliver(n, status int) {
	s.Receiver.Answer(testkit.Status(status))
	for range n {
		s.PublishOne()
	}
	s.Settle()
}

func TestTenFailuresInARowDisableAndRedeliveryRecoversAll(t *testing.T) {
	t.Parallel()
	s, op := newScene(t, "quick", nil), newOperator(t)
	s.deliver(9, 500)
	s.deliver(1, 200)
	require.Zero(t, s.Endpoint(s.Target.ID).ConsecutiveFailures)
	s.deliver(9, 500)
	op.awaitHealth(s.Target.ID, health{9, "ACTIVE"})
	require.Equal(t, "ACTIVE", s.Endpoint(s.Target.ID).Status)

	s.deliver(1, 500)
	e := s.awaitStatus("DISABLED")
	op.awaitHealth(e.ID, health{10, "DISABLED"})
	require.Equal(t, 10, e.ConsecutiveFailures)
	require.Equal(t, 19, e.FailureCount)
	require.Equal(t, "10 consecutive deliveries failed", e.DisabledReason)
	require.NotZero(t, e.DisabledAt)
	require.Zero(t, e.DisabledUntil)

	meanwhile := s.Finished(s.PublishOne())
	require.Equal(t, "ENDPOINT_DISABLED", meanwhile.FailureReason)
	_, err := op.DescribeWorkflowExecution(t.Context(), meanwhile.WorkflowID, "")
	require.ErrorContains(t, err, "not found")

	s.Receiver.Answer(nil)
	require.Zero(t, s.setStatus("ACTIVE").ConsecutiveFailures)
	op.awaitHealth(e.ID, health{0, "ACTIVE"})
	require.Len(t, s.Receiver.Requests(), 19*2+1, "enabling alone sends nothing")
	require.Equal(t, 20, s.Redeliver(e.ID, nil))
	s.Settle()
	require.Len(t, s.Deliveries("status=SUCCEEDED"), 21)
	require.Len(t, s.Receiver.Requests(), 19*2+1+20)
}

func TestHealthyTrafficStartsNoHealthWorkflow(t *testing.T) {
	t.Parallel()
	s := newScene(t, "quick", testkit.Status(500, 200))
	require.Equal(t, "SUCCEEDED", s.Finished(s.PublishOne()).Status)
	s.deliver(3, 200)
	_, err := newOperator(t).DescribeWorkflowExecution(t.Context(), "endpoint-health-"+s.Target.ID, "")
	require.ErrorContains(t, err, "not found")
}

func TestGoneEndsTheDeliveryAndDisablesTheEndpoint(t *testing.T) {
	t.Parallel()
	s := newScene(t, "patient", testkit.Status(500, http.StatusGone))
	waiting := s.PublishOne()
	s.Attempted(waiting, 1)
	gone := s.Finished(s.PublishOne())
	require.Equal(t, "GONE", gone.FailureReason)
	require.Len(t, gone.Attempts, 1)
	require.Contains(t, s.awaitStatus("DISABLED").DisabledReason, "410")
	require.Equal(t, "ENDPOINT_DISABLED", s.Finished(waiting).FailureReason)
	require.Len(t, s.Receiver.Requests(), 2)
}

func TestRetryAfterLengthensADelayUpToADay(t *testing.T) {
	t.Parallel()
	for name, row := range map[string]struct {
		hint string
		want time.Duration
	}{
		"seconds":                   {"7200", 2 * time.Hour},
		"date":                      {time.Now().Add(5 * time.Hour).UTC().Format(http.TimeFormat), 5 * time.Hour},
		"too long":                  {"99999999999999999999", 24 * time.Hour},
		"shorter than the schedule": {"1", time.Hour},
		"nonsense":                  {"soon", time.Hour},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, "patient", func(w http.ResponseWriter, _ testkit.Request) {
				w.Header().Set("Retry-After", row.hint)
				w.WriteHeader(http.StatusTooManyRequests)
			})
			d := s.Attempted(s.PublishOne(), 1)
			require.Equal(t, row.want, d.NextAttemptAt.Sub(d.Attempts[0].StartedAt).Round(time.Hour))
		})
	}
}

func TestTheRetryWaitsAsTheReceiverAsked(t *testing.T) {
	t.Parallel()
	s := newScene(t, "quick", func(w http.ResponseWriter, r testkit.Request) {
		w.Header().Set("Retry-After", "1")
		testkit.Status(503, 200)(w, r)
	})
	require.Equal(t, "SUCCEEDED", s.Finished(s.PublishOne()).Status)
	got := s.Receiver.Requests()
	require.GreaterOrEqual(t, got[1].At.Sub(got[0].At), time.Second-time.Millisecond)
}

func TestACooldownEndsByItself(t *testing.T) {
	t.Parallel()
	s := newScene(t, "cooling", nil)
	s.deliver(2, 500)
	s.Receiver.Answer(nil)
	lastFailure := s.Receiver.Requests()[1].At
	held := s.Finished(s.PublishOne())
	require.Equal(t, "SUCCEEDED", held.Status)
	require.GreaterOrEqual(t, held.Attempts[0].StartedAt.Sub(lastFailure), 2*time.Second-2*time.Millisecond)
	e := s.Endpoint(s.Target.ID)
	require.Equal(t, "ACTIVE", e.Status)
	require.Zero(t, e.ConsecutiveFailures)
	require.Zero(t, e.DisabledUntil)
}

func TestACooldownHoldsEventsUntilSomeoneDecides(t *testing.T) {
	t.Parallel()
	for status, reason := range map[string]string{"ACTIVE": "", "DISABLED": "ENDPOINT_DISABLED"} {
		t.Run(status, func(t *testing.T) {
			s := newScene(t, "brittle", nil)
			s.deliver(2, 500)
			e := s.awaitStatus("DISABLED")
			require.Equal(t, time.Hour, e.DisabledUntil.Sub(e.DisabledAt))
			s.Receiver.Answer(nil)
			held := s.PublishOne()
			testkit.LetTheDispatcherPass(t, server(t))
			require.Len(t, s.Deliveries("status=PENDING"), 1)
			require.Len(t, s.Receiver.Requests(), 2)

			require.Zero(t, s.setStatus(status).DisabledUntil)
			require.Equal(t, reason, s.Finished(held).FailureReason)
		})
	}
}
