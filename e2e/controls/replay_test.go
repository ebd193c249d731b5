package controls

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

var always = JSON{"since": "2020-01-01"}

func (s scene) replay(period JSON) int {
	s.T.Helper()
	return testkit.Expect[struct{ Queued int }](s.API, http.StatusAccepted, "POST /endpoints/"+s.Target.ID+"/replay", period).Queued
}

func TestReplaySendsWhatTheEndpointWantsAndNeverGot(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "tolerant")
	publishNumbered(tenant, 0, 4)
	tenant.Publish("b", `{"n":4}`)
	s := sceneOf(tenant, testkit.Status(500, 200), JSON{"eventTypes": []string{"a"}, "filter": "data.n >= 2"}, delays())
	require.Equal(t, "FAILED", s.Finished(s.Publish("a", `{"n":5}`)).Status)

	require.Equal(t, 2, s.replay(always))
	s.Settle()
	require.ElementsMatch(t, []int{5, 2, 3}, s.numbers(), "a failed delivery is for redelivery to send")
	require.Zero(t, s.replay(always))

	s.patch(JSON{"eventTypes": []string{"*"}, "filter": nil})
	require.Equal(t, 3, s.replay(always))
	s.Settle()
	require.ElementsMatch(t, span(0, 6), s.numbers())
}

func TestReplayKeepsToItsPeriod(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "tolerant")
	var events []rig.Event
	for n := range 4 {
		events = append(events, publishNumbered(tenant, n, n+1)...)
		testkit.Eventually(t, "the millisecond is over", func() bool { return time.Since(events[n].CreatedAt) > time.Millisecond })
	}
	s := sceneOf(tenant, nil)
	require.Zero(t, s.replay(JSON{"since": "2999-01-01"}))
	require.Zero(t, s.replay(JSON{"since": "2020-01-01", "until": "2020-01-02"}))
	require.Equal(t, 2, s.replay(JSON{"since": events[1].CreatedAt, "until": events[3].CreatedAt}))
	s.Settle()
	require.ElementsMatch(t, []int{1, 2}, s.numbers())
}

// The endpoint is disabled, so the deliveries stay in the store and many cost little.
func TestOverlappingLargeReplaysQueueEachEventOnce(t *testing.T) {
	t.Parallel()
	const events = 2000
	tenant := testkit.NewTenant(t, server(t).Client, "tolerant")
	publishNumbered(tenant, 0, events/2)
	publishNumbered(tenant, events/2, events)
	s := sceneOf(tenant, nil)
	s.patch(JSON{"status": "DISABLED"})
	require.Equal(t, events, s.replay(always))
	require.Zero(t, s.replay(always))
	queued := map[string]bool{}
	testkit.Eventually(t, "every event is queued", func() bool {
		pending := s.Deliveries("status=PENDING")
		for _, d := range pending {
			queued[d.EventID] = true
		}
		return len(pending) >= events
	})
	require.Len(t, queued, events)
	require.Len(t, s.Deliveries(""), events)
	require.Empty(t, s.Receiver.Requests())
}

func TestAFilteredReplayOfManyEventsCountsInTheBackground(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "tolerant")
	for from := 0; from < 3000; from += 1000 {
		publishNumbered(tenant, from, from+1000)
	}
	s := sceneOf(tenant, nil, JSON{"filter": "data.n % 500 == 499"})
	endpoint := "/endpoints/" + s.Target.ID
	answer := testkit.Expect[struct {
		Queued   int
		Counting bool
		ReplayID string
	}](s.API, http.StatusAccepted, "POST "+endpoint+"/replay", always)
	require.True(t, answer.Counting)
	require.Equal(t, 4, answer.Queued)

	type progress struct {
		Queued     int
		FinishedAt time.Time
	}
	var last progress
	testkit.Eventually(t, "the replay has finished", func() bool {
		last = testkit.Expect[progress](s.API, http.StatusOK, "GET "+endpoint+"/replays/"+answer.ReplayID, nil)
		return !last.FinishedAt.IsZero()
	})
	require.Equal(t, 6, last.Queued)
	s.Settle()
	require.ElementsMatch(t, []int{499, 999, 1499, 1999, 2499, 2999}, s.numbers())

	other := newScene(t, "tolerant", nil)
	other.Refused(http.StatusNotFound, "GET "+endpoint+"/replays/"+answer.ReplayID, nil)
	other.Refused(http.StatusNotFound, "GET /endpoints/"+other.Target.ID+"/replays/"+answer.ReplayID, nil)
}

func TestReplayNeedsAPeriod(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "tolerant")
	tenant.Publish("a", "{}")
	s := sceneOf(tenant, nil)
	for body, field := range map[string]string{
		``: "since", `{"until":"2999-01-01"}`: "since", `{"since":"last week"}`: "since",
		`{"since":"2021-01-01","until":"2020-01-01"}`: "until", `{"from":"2020-01-01"}`: "from",
	} {
		require.Equal(t, field, s.Refused(http.StatusBadRequest, "POST /endpoints/"+s.Target.ID+"/replay", body).Details.Field)
	}
	require.Empty(t, s.Deliveries(""))
}
