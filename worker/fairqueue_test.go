package worker

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestABusyEndpointGoesToTheBackOfTheLine(t *testing.T) {
	line := newFairQueue()
	for _, id := range []string{"busy", "busy", "quiet", "busy"} {
		line.add(id)
	}
	var order []string
	for range 4 {
		id := line.take(t.Context())
		order = append(order, id)
		if id == "busy" {
			line.add(id)
		}
		line.done(id)
	}
	require.Equal(t, []string{"busy", "quiet", "busy", "busy"}, order)
}

func TestAWakeDuringATurnIsKept(t *testing.T) {
	line := newFairQueue()
	line.add("a")
	require.Equal(t, "a", line.take(t.Context()))
	line.add("a")
	require.Empty(t, line.line, "a second taker must not get it")
	line.done("a")
	require.Equal(t, "a", line.take(t.Context()))
	line.done("a")
	require.Empty(t, line.state)
}

func TestTheLatestRequestForLaterCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		line, began := newFairQueue(), time.Now()
		line.addAt("a", began.Add(time.Second))
		line.addAt("a", began.Add(time.Minute))
		require.Equal(t, "a", line.take(t.Context()))
		require.Equal(t, time.Minute, time.Since(began))
	})
}

// Takers finish all the work without a poll, and never two on one endpoint.
func TestNoWakeIsLostAmongManyTakers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const endpoints, each = 20, 200
		type endpoint struct{ queued, takers atomic.Int64 }
		work := map[string]*endpoint{}
		for i := range endpoints {
			work[fmt.Sprint(i)] = &endpoint{}
		}
		line := newFairQueue()
		ctx, stop := context.WithCancel(t.Context())
		var group sync.WaitGroup
		var handled atomic.Int64
		for range starters {
			group.Go(func() {
				for id := line.take(ctx); id != ""; id = line.take(ctx) {
					e := work[id]
					assert.EqualValues(t, 1, e.takers.Add(1))
					if e.queued.Load() > 0 {
						line.add(id)
						e.queued.Add(-1)
						handled.Add(1)
					}
					e.takers.Add(-1)
					line.done(id)
				}
			})
		}
		for id, e := range work {
			group.Go(func() {
				for range each {
					e.queued.Add(1)
					line.add(id)
				}
			})
		}
		synctest.Wait()
		stop()
		group.Wait()
		require.EqualValues(t, endpoints*each, handled.Load())
	})
}
