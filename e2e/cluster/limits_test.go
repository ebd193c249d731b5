package cluster

import (
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const threshold = 2*publishers + 1

func (c *cluster) testThreshold(t *testing.T) {
	c.onBothWorkers(t, func() {
		tenant, receiver := c.newTenant(t, "strict"), testkit.NewReceiver(t, testkit.Status(500))
		id := tenant[0].AddEndpoint(receiver.URL).ID
		publishEach(t, tenant, 2)()
		tenant[0].Settle()
		temporal := testkit.Temporal(t, c.temporalAddress)
		testkit.Eventually(t, "the health workflow has counted them all", func() bool {
			var state struct{ ConsecutiveFailures int }
			answer, err := temporal.QueryWorkflow(t.Context(), "endpoint-health-"+id, "", "status")
			return err == nil && answer.Get(&state) == nil && state.ConsecutiveFailures == threshold-1
		})
		require.Equal(t, "ACTIVE", tenant[1].Endpoint(id).Status)

		require.Equal(t, "EXHAUSTED", tenant[1].Finished(tenant[1].Publish("a", "{}")).FailureReason)
		testkit.Eventually(t, "the endpoint is disabled", func() bool { return tenant[0].Endpoint(id).Status == "DISABLED" })
		for _, through := range tenant {
			require.Equal(t, "ENDPOINT_DISABLED", through.Finished(through.Publish("a", "{}")).FailureReason)
		}
		require.Equal(t, threshold, tenant[0].Endpoint(id).ConsecutiveFailures)
		require.Len(t, receiver.Requests(), 2*threshold)
	})
}

// failSome makes retries, which Temporal gives to either worker, compete with first attempts.
func failSome(w http.ResponseWriter, r testkit.Request) {
	if r.N%4 == 0 {
		w.WriteHeader(http.StatusServiceUnavailable)
	}
}

// slowly answers like failSome after a while, and notes if more than limit requests were ever open at once.
func slowly(limit int32, exceeded *atomic.Bool) testkit.Answer {
	var open atomic.Int32
	return func(w http.ResponseWriter, r testkit.Request) {
		if open.Add(1) > limit {
			exceeded.Store(true)
		}
		defer open.Add(-1)
		time.Sleep(time.Duration(limit) * 30 * time.Millisecond)
		failSome(w, r)
	}
}

func (c *cluster) testConcurrency(t *testing.T) {
	c.onBothWorkers(t, func() {
		var exceeded atomic.Bool
		tenant, receiver := c.newTenant(t, "quick"), testkit.NewReceiver(t, slowly(3, &exceeded))
		tenant[0].AddEndpoint(receiver.URL, testkit.JSON{"maxConcurrency": 3})
		ids := publishEach(t, tenant, 2)()
		tenant[0].Settle()
		require.Subset(t, receiver.EventIDs(), ids)
		require.False(t, exceeded.Load())
	})
}

func (c *cluster) testRate(t *testing.T) {
	const interval = 125 * time.Millisecond
	c.onBothWorkers(t, func() {
		tenant, receiver := c.newTenant(t, "quick"), testkit.NewReceiver(t, failSome)
		tenant[0].AddEndpoint(receiver.URL, testkit.JSON{"rateLimit": int(time.Second / interval)})
		began := time.Now().Truncate(time.Millisecond)
		ids := publishEach(t, tenant, 1)()
		tenant[0].Settle()
		require.Subset(t, receiver.EventIDs(), ids)
		// A stall can narrow the gap between two arrivals, but it cannot bring one forward.
		for i, r := range receiver.Requests() {
			require.GreaterOrEqual(t, r.At.Sub(began), time.Duration(i)*interval)
		}
	})
}

func (c *cluster) testOrder(t *testing.T) {
	c.onBothWorkers(t, func() {
		var overlapped atomic.Bool
		tenant, receiver := c.newTenant(t, "quick"), testkit.NewReceiver(t, slowly(1, &overlapped))
		tenant[0].AddEndpoint(receiver.URL, testkit.JSON{"ordered": true})
		// A worker keeps an endpoint while it has a queue, so the other gets its chance when that runs dry.
		for range 3 {
			publishEach(t, tenant, 1)()
			tenant[0].Settle()
		}
		feed, err := rig.All[rig.Event](t.Context(), tenant[0].Client, tenant[0].Base+"/events?")
		require.NoError(t, err)
		var want []string
		for _, event := range feed {
			want = append(want, event.ID)
		}
		require.Equal(t, want, slices.Compact(receiver.EventIDs()))
		require.Greater(t, len(receiver.Requests()), len(want))
		require.False(t, overlapped.Load())
	})
}
