package cluster

import (
	"context"
	"encoding/json"
	"net/http"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// stream publishes steadily to both APIs, and keeps what they answered.
type stream struct {
	mu       sync.Mutex
	accepted []string
	refusals []int
	stop     func()
}

func startStream(t *testing.T, tenant [2]testkit.Tenant) *stream {
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	s := &stream{stop: func() {
		cancel()
		running.Wait()
	}}
	for _, through := range tenant {
		running.Go(func() {
			for tick := time.Tick(100 * time.Millisecond); ctx.Err() == nil; <-tick {
				s.note(through.Do(t.Context(), http.MethodPost, through.Base+"/events", `{"type":"a","data":{}}`))
			}
		})
	}
	return s
}

func (s *stream) note(reply rig.Reply, _ error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var event rig.Event
	if reply.Status == http.StatusAccepted && json.Unmarshal(reply.Body, &event) == nil {
		s.accepted = append(s.accepted, event.ID)
	} else {
		s.refusals = append(s.refusals, reply.Status)
	}
}

func (s *stream) counts() (accepted, refused int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.accepted), len(s.refusals)
}

func TestEveryAcceptedEventArrivesThroughFaults(t *testing.T) {
	t.Parallel()
	postgres := testkit.OwnPostgres(t)
	c := newCluster(t, postgres.URL)
	c.startBackwards(t, postgres)
	tenant, receiver := c.newTenant(t, "patient"), testkit.NewReceiver(t, nil)
	tenant[0].AddEndpoint(receiver.URL)
	load := startStream(t, tenant)
	flowing := func() { receiver.Await(len(receiver.Requests()) + 20) }
	testkit.Eventually(t, "both workers deliver", func() bool { return attemptsBy(t, c.workers[0]) > 0 && attemptsBy(t, c.workers[1]) > 0 })

	t.Log("a worker dies while requests are open")
	receiver.Answer(testkit.Hang)
	receiver.Await(len(receiver.Requests()) + 10)
	c.workers[0].Kill()
	receiver.Answer(nil)
	flowing()

	t.Log("Temporal dies")
	c.temporal.Kill()
	before, _ := load.counts()
	testkit.Eventually(t, "publishing goes on", func() bool {
		accepted, refused := load.counts()
		require.Zero(t, refused)
		return accepted >= before+20
	})
	require.Equal(t, http.StatusOK, status(t, c.apis[0].Client, "/readyz"))
	require.Equal(t, http.StatusServiceUnavailable, status(t, c.workers[1].Client, "/readyz"))
	c.launchTemporal(t)
	awaitReady(t, c.workers[1])
	flowing()

	t.Log("PostgreSQL restarts")
	require.NoError(t, postgres.Stop())
	testkit.Eventually(t, "publishing is refused", func() bool {
		_, refused := load.counts()
		return refused >= 20
	})
	require.NoError(t, postgres.Start())
	awaitReady(t, c.apis[0], c.apis[1], c.workers[1])
	tenant[0].Publish("a", "{}")
	flowing()

	load.stop()
	tenant[0].Settle()
	require.Subset(t, []int{http.StatusServiceUnavailable}, load.refusals)
	require.Subset(t, receiver.EventIDs(), load.accepted)
	require.Empty(t, tenant[1].Deliveries("status=FAILED"))
	require.GreaterOrEqual(t, len(tenant[1].Deliveries("status=SUCCEEDED")), len(load.accepted))
	for _, p := range []*rig.Process{c.apis[0].Process, c.apis[1].Process, c.workers[1].Process, c.temporal} {
		require.Zero(t, p.Stop(), p.Output())
	}
}
