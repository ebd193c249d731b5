package controls

import (
	"net/http"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

// failEachOnce fails an event's first request, so that first attempts and retries compete.
func failEachOnce() testkit.Answer {
	var seen sync.Map
	return func(w http.ResponseWriter, r testkit.Request) {
		if _, again := seen.LoadOrStore(number(r), true); !again {
			w.WriteHeader(http.StatusInternalServerError)
		}
	}
}

// requireTwoAttemptsEach checks that each of n deliveries succeeded on the second of its two attempts, so that waiting used up none.
func (s scene) requireTwoAttemptsEach(n int) {
	s.Settle()
	succeeded := s.Deliveries("status=SUCCEEDED")
	require.Len(s.T, succeeded, n)
	for _, d := range succeeded {
		require.Equal(s.T, 2, d.AttemptCount)
	}
	require.Len(s.T, s.Receiver.Requests(), 2*n)
}

func TestRateLimitCoversFirstAttemptsAndRetries(t *testing.T) {
	t.Parallel()
	const interval = 100 * time.Millisecond
	s := newScene(t, "tolerant", failEachOnce(), JSON{"rateLimit": 10})
	began := time.Now()
	publishNumbered(s.Tenant, 0, 20)
	s.requireTwoAttemptsEach(20)
	// A busy machine can delay one request toward the next, but can make none early.
	for i, r := range s.Receiver.Requests() {
		require.GreaterOrEqual(t, r.At.Sub(began), time.Duration(i)*interval-time.Millisecond, "request %d", r.N)
	}
}

func TestRaisingARateLimitFreesTheQueue(t *testing.T) {
	t.Parallel()
	s := newScene(t, "tolerant", testkit.Status(500, 200), JSON{"rateLimit": 0.001, "timeout": "10s"})
	events := publishNumbered(s.Tenant, 0, 3)
	s.Attempted(events[0], 1)
	testkit.LetTheDispatcherPass(t, server(t))
	require.Equal(t, []int{0}, s.numbers())
	s.patch(JSON{"rateLimit": 100})
	s.Settle()
	require.ElementsMatch(t, []int{0, 0, 1, 2}, s.numbers())
}

func TestMaxConcurrencyCoversFirstAttemptsAndRetries(t *testing.T) {
	t.Parallel()
	const limit, events = 3, 24
	var mu sync.Mutex
	var open []int
	inFlight, full, answer := 0, make(chan struct{}), failEachOnce()
	s := newScene(t, "tolerant", func(w http.ResponseWriter, r testkit.Request) {
		mu.Lock()
		inFlight++
		open = append(open, inFlight)
		mu.Unlock()
		testkit.Hold(r, full)
		time.Sleep(150 * time.Millisecond) // A slow receiver, so that retries fall due while its slots are taken.
		answer(w, r)
		mu.Lock()
		inFlight--
		mu.Unlock()
	}, JSON{"maxConcurrency": limit, "timeout": "60s"})
	publishNumbered(s.Tenant, 0, events)
	s.Receiver.Await(limit)
	testkit.LetTheDispatcherPass(t, server(t))
	close(full)
	s.requireTwoAttemptsEach(events)
	mu.Lock()
	defer mu.Unlock()
	require.Equal(t, limit, slices.Max(open))
}

func TestConcurrencyIsSixteenUntilItIsRaised(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	s := newScene(t, "tolerant", func(_ http.ResponseWriter, r testkit.Request) { testkit.Hold(r, release) }, JSON{"timeout": "60s"})
	publishNumbered(s.Tenant, 0, 22)
	s.Receiver.Await(16)
	testkit.LetTheDispatcherPass(t, server(t))
	require.Len(t, s.Receiver.Requests(), 16)
	s.patch(JSON{"maxConcurrency": 20})
	s.Receiver.Await(20)
	testkit.LetTheDispatcherPass(t, server(t))
	require.Len(t, s.Receiver.Requests(), 20)
	close(release)
	s.Settle()
	require.ElementsMatch(t, span(0, 22), s.numbers())
}

func TestLimitsOutOfRangeAreRefused(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil)
	for field, values := range map[string][]any{
		"ordered":        {"yes", 1},
		"rateLimit":      {0, -1, 0.0001, 10001, "10/s"},
		"maxConcurrency": {0, -1, 257, 1.5, "2"},
	} {
		for _, value := range values {
			s.refuses(field, JSON{field: value})
		}
	}
}

func TestControlsReadBackAndNullClearsThem(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil)
	set := JSON{"ordered": true, "rateLimit": 0.5, "maxConcurrency": 2.0, "filter": "true", "timeout": "900ms", "retry": JSON{"delays": []any{"5s", "2d"}}}
	cleared := JSON{}
	for field := range set {
		cleared[field] = nil
	}
	route := "PATCH /endpoints/" + s.Target.ID
	s.patch(set)
	require.Subset(t, testkit.Expect[JSON](s.API, http.StatusOK, route, JSON{"description": "the rest stays"}), set)
	view := testkit.Expect[JSON](s.API, http.StatusOK, route, cleared)
	cleared["ordered"] = false
	require.Subset(t, view, cleared)
}
