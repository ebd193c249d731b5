package outages

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/testkit"
)

func TestAPauseLosesNothingAndKeepsOrder(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	s := newScene(t, server(t), "standard", func(w http.ResponseWriter, r testkit.Request) {
		if r.N == 1 {
			testkit.Hold(r, release)
			w.WriteHeader(http.StatusInternalServerError)
		}
	}, JSON{"paused": true, "ordered": true, "retry": JSON{"delays": []string{"10ms"}}})
	require.True(t, s.Target.Paused)
	ids := s.publish("a", 5)
	testkit.LetTheDispatcherPass(t, server(t))
	require.Empty(t, s.Receiver.Requests())

	s.Patch(s.Target.ID, JSON{"paused": false})
	s.Receiver.Await(1)
	require.Equal(t, "ACTIVE", s.Patch(s.Target.ID, JSON{"paused": true}).Status)
	close(release)
	s.awaitAttempts(1)
	ids = append(ids, s.publish("a", 5)...)
	testkit.LetTheDispatcherPass(t, server(t))
	require.Len(t, s.Receiver.Requests(), 1, "the retry waits too")
	require.Len(t, s.Deliveries("status=PENDING"), 10)

	require.False(t, s.Patch(s.Target.ID, JSON{"paused": nil}).Paused)
	s.Settle()
	require.Equal(t, ids, s.Receiver.EventIDs()[1:])
	require.Equal(t, "paused", s.Refused(http.StatusBadRequest, "PATCH /endpoints/"+s.Target.ID, JSON{"paused": "yes"}).Details.Field)
}

func TestPendingDeliveriesAreRedeliveredOnRequest(t *testing.T) {
	t.Parallel()
	for door, redeliver := range map[string]func(scene) int{
		"API": func(s scene) int { return s.Redeliver(s.Target.ID, JSON{"pending": true}) },
		"workflow": func(s scene) int {
			run, err := testkit.Temporal(s.T, server(s.T).TemporalAddress).ExecuteWorkflow(s.T.Context(),
				client.StartWorkflowOptions{TaskQueue: "hookline"}, "Redeliver", JSON{"endpointId": s.Target.ID, "pending": true})
			require.NoError(s.T, err)
			var result struct{ Requeued int }
			require.NoError(s.T, run.Get(s.T.Context(), &result))
			return result.Requeued
		},
	} {
		t.Run(door, func(t *testing.T) {
			t.Parallel()
			s := newScene(t, server(t), "patient", func(w http.ResponseWriter, _ testkit.Request) {
				w.Header().Set("Retry-After", "600")
				w.WriteHeader(http.StatusServiceUnavailable)
			})
			s.Attempted(s.PublishOne(), 1)
			s.publish("a", 9)
			require.Zero(t, s.Redeliver(s.Target.ID, nil), "none has failed")
			s.Receiver.Answer(nil)
			require.Equal(t, 10, redeliver(s))
			s.Settle()
			require.Len(t, s.Deliveries("status=SUCCEEDED"), 10)
			require.Len(t, s.Receiver.Requests(), 11)
		})
	}
}
