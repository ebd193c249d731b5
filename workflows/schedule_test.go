package workflows_test

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

const (
	second = time.Second
	minute = time.Minute
	hour   = time.Hour
	day    = domain.Day
)

func TestEachProfileKeepsItsSchedule(t *testing.T) {
	t.Parallel()
	none := func(time.Duration) time.Duration { return 0 }
	for name, want := range map[string]struct {
		timeout time.Duration
		delays  []time.Duration
		jitter  func(delay time.Duration) time.Duration
	}{
		"standard": {
			15 * second, []time.Duration{5 * second, 5 * minute, 30 * minute, 2 * hour, 5 * hour, 10 * hour, 14 * hour, 20 * hour, 24 * hour},
			func(delay time.Duration) time.Duration { return delay / 10 },
		},
		"trainar":           {15 * second, []time.Duration{10 * second, 60 * second}, func(time.Duration) time.Duration { return 5 * second }},
		"lms":               {10 * second, []time.Duration{5 * second, minute, 5 * minute, 30 * minute, 2 * hour, 5 * hour, 10 * hour}, none},
		"opentrain":         {10 * second, []time.Duration{minute, 5 * minute, 30 * minute, 120 * minute}, none},
		"opentrain-partner": {10 * second, []time.Duration{minute, 5 * minute, 30 * minute, 120 * minute}, none},
		"h":                 {10 * second, nil, none},
		"svix": {
			30 * second, []time.Duration{5 * second, 5 * minute, 30 * minute, 2 * hour, 5 * hour, 10 * hour, 10 * hour},
			func(delay time.Duration) time.Duration { return delay / 10 },
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, name, testkit.Status(500))
			var totals []time.Duration
			const deliveries = 3
			for range deliveries {
				run := w.queue()
				require.Equal(t, want.timeout, run.Timeout)
				d := w.prepare().deliver(run)
				require.Equal(t, domain.Exhausted, d.FailureReason)
				require.Len(t, d.Attempts, len(want.delays)+1)
				for i, gap := range gaps(d) {
					require.GreaterOrEqual(t, gap, want.delays[i])
					require.LessOrEqual(t, gap, want.delays[i]+want.jitter(want.delays[i]))
				}
				totals = append(totals, d.FinishedAt.Sub(d.Attempts[0].StartedAt))
			}
			require.Len(t, w.receiver.Requests(), deliveries*(len(want.delays)+1))
			require.Equal(t, want.jitter(hour) > 0, len(slices.Compact(totals)) > 1, "only jitter makes deliveries differ: %v", totals)
			require.Equal(t, deliveries, w.endpoint().ConsecutiveFailures)
		})
	}
}

func TestARetryIsSignedAfreshOverTheSameBody(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "standard", testkit.Status(500, 500, 500, 204))
	d := w.deliver()
	secret, err := w.scope.Secret(t.Context(), w.endpointID)
	require.NoError(t, err)
	requests := w.receiver.Requests()
	require.Len(t, requests, 4)
	for i, got := range requests {
		verifier, err := verify.New(verify.Standard, []string{secret}, verify.WithTolerance(2*second), verify.WithClock(func() time.Time { return d.Attempts[i].StartedAt }))
		require.NoError(t, err)
		event, err := verifier.Verify(got.Header, got.Body)
		require.NoError(t, err)
		require.Equal(t, d.EventID, event.ID)
		require.Equal(t, requests[0].Body, got.Body)
	}
}

// The test environment gives up on an activity after ten attempts, so this also shows that the workflow picks up from the store.
func TestAnEndpointsLongScheduleIsKept(t *testing.T) {
	t.Parallel()
	d := newWorld(t, "opentrain", testkit.Status(500), slices.Repeat([]string{"90m"}, 30)).deliver()
	require.Equal(t, domain.Exhausted, d.FailureReason)
	require.Equal(t, slices.Repeat([]time.Duration{90 * minute}, 30), gaps(d))
}

func TestRetryAfter(t *testing.T) {
	t.Parallel()
	for name, row := range map[string]struct {
		profile, hint string
		least, most   time.Duration
	}{
		"longer than the delay":   {"standard", "7200", 2 * hour, 2 * hour},
		"shorter than the delay":  {"standard", "120", 10 * minute, 11 * minute},
		"a date":                  {"standard", time.Now().Add(20 * hour).UTC().Format(http.TimeFormat), 19 * hour, 20 * hour},
		"capped at a day":         {"standard", "99999999999", day, day},
		"nonsense":                {"standard", "soon", 10 * minute, 11 * minute},
		"a profile that has none": {"lms", "7200", 10 * minute, 10 * minute},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			// The workflow's timer waits out the first delay, and the retry policy the second.
			d := newWorld(t, row.profile, func(w http.ResponseWriter, _ testkit.Request) {
				w.Header().Set("Retry-After", row.hint)
				w.WriteHeader(http.StatusTooManyRequests)
			}, []string{"10m", "10m"}).deliver()
			require.Len(t, d.Attempts, 3)
			for _, gap := range gaps(d) {
				require.GreaterOrEqual(t, gap, row.least)
				require.LessOrEqual(t, gap, row.most+time.Millisecond)
			}
		})
	}
}

func TestOnlyStandardStopsAtGone(t *testing.T) {
	t.Parallel()
	for name, attempts := range map[string]int{"standard": 1, "trainar": 3, "lms": 8, "opentrain": 5, "opentrain-partner": 5, "h": 1, "svix": 8} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			d := newWorld(t, name, testkit.Status(http.StatusGone)).deliver()
			require.Len(t, d.Attempts, attempts)
			require.Equal(t, name == "standard", d.FailureReason == domain.Gone)
		})
	}
}

func TestLMSDeliveryExpiresInMidSchedule(t *testing.T) {
	t.Parallel()
	d := newWorld(t, "lms", testkit.Status(500), []string{"3d", "3d", "3d"}).deliver()
	require.Equal(t, domain.Expired, d.FailureReason)
	require.Equal(t, []time.Duration{3 * day, 3 * day}, gaps(d))
	require.Equal(t, 7*day, d.FinishedAt.Sub(d.CreatedAt))
}
