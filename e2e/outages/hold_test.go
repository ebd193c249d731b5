package outages

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func notices(t *testing.T, on *rig.Server, noticeType string) []rig.Event {
	return testkit.Expect[rig.List[rig.Event]](testkit.OpenTenant(t, on.Client, "_system").API, http.StatusOK, "GET /events?type="+noticeType, nil).Items
}

func TestAThousandWaitOutAnOutageAndAKill(t *testing.T) {
	t.Parallel()
	own := testkit.Serve(t, "--dev", testkit.Profiles(t, profiles...))
	s := newScene(t, own, "alert", testkit.Status(503))
	ids := s.publish("a", 1000)
	held := s.awaitEndpoint("held", isHeld)
	require.Equal(t, []any{"ACTIVE", 0}, []any{held.Status, held.ConsecutiveFailures})
	require.False(t, held.FailingSince.IsZero())
	metrics := string(testkit.API{T: t, Client: own.Client}.Send("GET /metrics", nil).Body)
	require.Contains(t, metrics, "\nhookline_endpoints_failing 1\n")
	require.Contains(t, metrics, "\nhookline_endpoints_held 1\n")

	own.Kill()
	require.NoError(t, own.Start(t.Context()))
	probed := s.awaitEndpoint("probed", func(e rig.Endpoint) bool { return e.HeldUntil.After(held.HeldUntil) })
	require.Equal(t, held.FailingSince, probed.FailingSince)
	require.LessOrEqual(t, len(s.Receiver.Requests()), 150)
	require.Len(t, notices(t, own, "endpoint.failing"), 1)
	require.Contains(t, string(notices(t, own, "endpoint.failing")[0].Data), `"statusCode":503`)

	down := len(s.Receiver.Requests())
	s.Receiver.Answer(nil)
	s.Settle()
	require.Subset(t, s.Receiver.EventIDs()[down:], ids)
	require.Empty(t, s.Deliveries("status=FAILED"))
	e := s.Endpoint(s.Target.ID)
	require.True(t, e.FailingSince.IsZero() && e.HeldUntil.IsZero())
	testkit.Eventually(t, "the recovery is told", func() bool { return len(notices(t, own, "endpoint.recovered")) == 1 })
	require.Len(t, notices(t, own, "endpoint.failing"), 1)
}

func TestOneBadEventTypeHoldsNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t, server(t), "patient", func(w http.ResponseWriter, r testkit.Request) {
		if strings.Contains(string(r.Body), `"bad"`) {
			w.WriteHeader(http.StatusInternalServerError)
		}
	})
	s.publish("bad", 25)
	s.awaitAttempts(25)
	require.False(t, isHeld(s.Endpoint(s.Target.ID)))
	require.Equal(t, "SUCCEEDED", s.Finished(s.PublishOne()).Status)
	s.awaitAttempts(2*25 + 1)
	for range 3 {
		require.Equal(t, "SUCCEEDED", s.Finished(s.PublishOne()).Status)
	}
	testkit.LetTheDispatcherPass(t, server(t))
	require.Len(t, s.Receiver.Requests(), 2*25+4, "each has had one extra attempt, and no more")
}

func TestNothingLeavesBeforeARetryAfter(t *testing.T) {
	t.Parallel()
	s := newScene(t, server(t), "standard", func(w http.ResponseWriter, r testkit.Request) {
		if r.N == 1 {
			w.Header().Set("Retry-After", "3")
			w.WriteHeader(http.StatusTooManyRequests)
		}
	})
	s.Attempted(s.PublishOne(), 1)
	s.publish("a", 100)
	s.Settle()
	requests := s.Receiver.Requests()
	require.Len(t, requests, 102)
	require.Greater(t, requests[1].At.Sub(requests[0].At), 3*time.Second-5*time.Millisecond)
}
