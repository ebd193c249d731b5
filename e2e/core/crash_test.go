package core

import (
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestEveryAcceptedEventArrivesAfterAKill(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--dev")
	// The kill then finds deliveries in every state: done, in a backoff, in flight and queued.
	s := sceneOn(t, server, "standard", func(w http.ResponseWriter, r testkit.Request) {
		if r.N > 40 {
			testkit.Hang(w, r)
		} else if r.N%4 == 0 {
			w.WriteHeader(http.StatusInternalServerError)
		}
	}, JSON{"retry": JSON{"delays": slices.Repeat([]string{"500ms"}, 10)}, "timeout": "5s"})

	var publishers sync.WaitGroup
	accepted := make([][]string, 4)
	for i := range accepted {
		publishers.Go(func() {
			for range 75 {
				event, err := rig.Call[rig.Event](t.Context(), s.Client, http.MethodPost, s.Base+"/events", `{"type":"a","data":1}`)
				if err != nil {
					return
				}
				accepted[i] = append(accepted[i], event.ID)
			}
		})
	}
	s.Receiver.Await(45)
	server.Kill()
	publishers.Wait()

	s.Receiver.Answer(nil)
	require.NoError(t, server.Start(t.Context()))
	s.Settle()
	require.Empty(t, s.Deliveries("status=FAILED"))
	var delivered []string
	for _, d := range s.Deliveries("status=SUCCEEDED") {
		delivered = append(delivered, d.EventID)
	}
	require.Greater(t, len(slices.Concat(accepted...)), 30)
	require.Subset(t, delivered, slices.Concat(accepted...))
	require.Subset(t, s.Receiver.EventIDs(), delivered)
}
