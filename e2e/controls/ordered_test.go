package controls

import (
	"math/rand/v2"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

var ordered = JSON{"ordered": true}

func TestFiveHundredEventsKeepTheirOrderThroughFailuresAndAKill(t *testing.T) {
	t.Parallel()
	const events, killAt = 500, 200
	random, failures, requests := rand.New(rand.NewPCG(8, 500)), make([]atomic.Int64, events), events
	for n := range failures {
		for random.IntN(25) == 0 {
			failures[n].Add(1)
			requests++
		}
	}
	var killed atomic.Bool
	own := testkit.Serve(t, "--dev")
	s := sceneOf(testkit.NewTenant(t, own.Client, "standard"), func(w http.ResponseWriter, r testkit.Request) {
		if n := number(r); n == killAt && killed.CompareAndSwap(false, true) {
			own.Kill()
		} else if failures[n].Add(-1) >= 0 {
			w.WriteHeader(http.StatusInternalServerError)
		}
	}, ordered, delays("10ms", "10ms", "10ms", "10ms"))
	publishNumbered(s.Tenant, 0, events)

	own.Wait(testkit.Patience)
	require.True(t, killed.Load())
	require.NoError(t, own.Start(t.Context()))
	s.Settle()
	require.Equal(t, span(0, events), slices.Compact(s.numbers()))
	require.Len(t, s.numbers(), requests+1, "only the request that the kill cut off is repeated")
	require.Len(t, s.Deliveries("status=SUCCEEDED"), events)
}

func TestTheLineMovesOnAfterAFinalFailure(t *testing.T) {
	t.Parallel()
	s := newScene(t, "tolerant", testkit.Status(500, 500, 200), ordered)
	publishNumbered(s.Tenant, 0, 3)
	s.Settle()
	require.Equal(t, []int{0, 0, 1, 2}, s.numbers())
}

func TestABackoffHoldsTheLine(t *testing.T) {
	t.Parallel()
	for name, row := range map[string]struct {
		free func(s scene, deliveryID string)
		want []int
	}{
		"until a redelivery": {func(s scene, id string) { s.Redeliver(s.Target.ID, JSON{"deliveryId": id}) }, []int{0, 0, 1}},
		"until order is off": {func(s scene, _ string) { s.patch(JSON{"ordered": false}) }, []int{0, 1}},
		"until it is terminated": {func(s scene, id string) {
			require.NoError(s.T, testkit.Temporal(s.T, server(t).TemporalAddress).TerminateWorkflow(s.T.Context(), "delivery-"+id, "", "skip it"))
		}, []int{0, 1}},
	} {
		t.Run(name, func(t *testing.T) {
			s := newScene(t, "tolerant", testkit.Status(500, 200), ordered, delays("1h"))
			events := publishNumbered(s.Tenant, 0, 2)
			head := s.Attempted(events[0], 1)
			testkit.LetTheDispatcherPass(t, server(t))
			require.Equal(t, []int{0}, s.numbers())
			row.free(s, head.ID)
			s.Finished(events[1])
			require.Equal(t, row.want, s.numbers())
		})
	}
}

func TestARedeliveredEventGoesAheadOfALaterOneInBackoff(t *testing.T) {
	t.Parallel()
	s := newScene(t, "tolerant", testkit.Status(200, 500, 200), ordered, delays("1h"))
	events := publishNumbered(s.Tenant, 0, 3)
	s.Attempted(events[1], 1)
	s.Redeliver(s.Target.ID, JSON{"deliveryId": s.Finished(events[0]).ID})
	s.Attempted(events[0], 2)
	testkit.LetTheDispatcherPass(t, server(t))
	require.Equal(t, []int{0, 1, 0}, s.numbers())
}

// The replay gives the earlier events the later deliveries, and there are more than one step of a redelivery queues.
func TestBulkRedeliveryKeepsPublishOrder(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "tolerant")
	publishNumbered(tenant, 0, 5)
	s := sceneOf(tenant, testkit.Status(http.StatusGone, http.StatusOK), ordered)
	s.patch(JSON{"status": "DISABLED"})
	publishNumbered(tenant, 5, 220)
	require.Equal(t, 5, s.replay(always))
	s.patch(JSON{"status": "ACTIVE"})
	s.Settle()
	require.Len(t, s.Deliveries("status=FAILED"), 220)

	s.patch(JSON{"status": "ACTIVE"})
	require.Equal(t, 220, s.Redeliver(s.Target.ID, nil))
	publishNumbered(tenant, 220, 225)
	s.Settle()
	require.Equal(t, span(0, 225), s.numbers()[1:])
}

func TestReplayKeepsPublishOrder(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "tolerant")
	publishNumbered(tenant, 0, 220)
	s := sceneOf(tenant, nil, ordered)
	require.Equal(t, 220, s.replay(always))
	require.Zero(t, s.replay(always))
	publishNumbered(tenant, 220, 225)
	s.Settle()
	require.Equal(t, span(0, 225), s.numbers())
}
