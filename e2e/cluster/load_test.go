package cluster

import (
	"errors"
	"net/http"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const publishers = 16

// publishEach has every publisher send n events, half of them to each API. wait returns the events' IDs.
func publishEach(t *testing.T, tenant [2]testkit.Tenant, n int) (wait func() []string) {
	ids, errs := make([]string, publishers*n), make([]error, publishers*n)
	var running sync.WaitGroup
	for p := range publishers {
		running.Go(func() {
			for i := p * n; i < (p+1)*n; i++ {
				event, err := rig.Call[rig.Event](t.Context(), tenant[p%2].Client, http.MethodPost, tenant[0].Base+"/events", `{"type":"a","data":{}}`)
				ids[i], errs[i] = event.ID, err
			}
		})
	}
	return func() []string {
		running.Wait()
		require.NoError(t, errors.Join(errs...))
		return ids
	}
}

func (c *cluster) testNoRepeats(t *testing.T) {
	c.onBothWorkers(t, func() {
		tenant := c.newTenant(t, "standard")
		receivers := []*testkit.Receiver{testkit.NewReceiver(t, nil), testkit.NewReceiver(t, nil)}
		for i, receiver := range receivers {
			tenant[i].AddEndpoint(receiver.URL)
		}
		ids := publishEach(t, tenant, 8)()
		tenant[0].Settle()
		for _, receiver := range receivers {
			require.ElementsMatch(t, ids, receiver.EventIDs())
		}
		for _, d := range tenant[1].Deliveries("") {
			require.Equal(t, "SUCCEEDED", d.Status)
			require.Equal(t, 1, d.AttemptCount)
		}
	})
}

func (c *cluster) testFeed(t *testing.T) {
	tenant, receiver := c.newTenant(t, "standard"), testkit.NewReceiver(t, nil)
	var feed []string
	cursor, reads := "", 0
	readUntil := func(n int) {
		testkit.Eventually(t, "the feed has grown", func() bool {
			reads++
			page := testkit.Expect[rig.List[rig.Event]](tenant[reads%2].API, http.StatusOK, "GET /events?limit=250&cursor="+cursor, nil)
			for _, event := range page.Items {
				feed = append(feed, event.ID)
				require.EqualValues(t, len(feed), event.Sequence)
			}
			cursor = page.NextCursor
			return len(feed) >= n
		})
	}

	published := publishEach(t, tenant, 10)()
	wait := publishEach(t, tenant, 12)
	readUntil(len(published) + 1)
	earlier := len(feed)
	tenant[0].AddEndpoint(receiver.URL)
	marker := tenant[1].Publish("a", "{}")
	waitMore := publishEach(t, tenant, 2)
	readUntil(publishers*(10+12+2) + 1)
	require.ElementsMatch(t, slices.Concat(published, wait(), waitMore(), []string{marker.ID}), feed)

	// The endpoint's events are a tail of the feed, which starts after what was read before it and no later than the marker.
	tenant[0].Settle()
	got := receiver.EventIDs()
	skipped := len(feed) - len(got)
	require.GreaterOrEqual(t, skipped, earlier)
	require.Less(t, skipped, int(marker.Sequence))
	require.ElementsMatch(t, feed[skipped:], got)
}
