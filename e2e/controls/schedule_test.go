package controls

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestAnEndpointsOwnDelaysReplaceTheProfiles(t *testing.T) {
	t.Parallel()
	s := newScene(t, "tolerant", testkit.Status(500), delays("200ms", "1200ms"))
	require.Equal(t, "EXHAUSTED", s.Finished(s.PublishOne()).FailureReason)
	got := s.Receiver.Requests()
	require.Len(t, got, 3)
	require.GreaterOrEqual(t, got[1].At.Sub(got[0].At), 199*time.Millisecond)
	require.GreaterOrEqual(t, got[2].At.Sub(got[1].At), 1199*time.Millisecond)

	s.patch(delays())
	require.Equal(t, 1, s.Finished(s.PublishOne()).AttemptCount)
	s.patch(JSON{"retry": nil})
	require.Equal(t, 2, s.Finished(s.PublishOne()).AttemptCount)
}

func TestARetryTakesTheTimeoutAsItIsThen(t *testing.T) {
	t.Parallel()
	release := make(chan struct{})
	s := newScene(t, "bounded", func(w http.ResponseWriter, r testkit.Request) {
		if r.N > 1 {
			testkit.Hang(w, r)
		}
		testkit.Hold(r, release)
		w.WriteHeader(http.StatusInternalServerError)
	}, JSON{"timeout": "3s"})
	event := s.PublishOne()
	s.Receiver.Await(1)
	s.patch(JSON{"timeout": "4s"})
	close(release)
	d := s.Finished(event)
	require.Len(t, d.Attempts, 2)
	require.Equal(t, "TIMEOUT", d.Attempts[1].ErrorKind)
	require.GreaterOrEqual(t, d.Attempts[1].DurationMs, 4000)
}

func TestAShortTimeoutFailsAReplyThatTheProfileWouldWaitFor(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", func(_ http.ResponseWriter, r testkit.Request) {
		select {
		case <-r.Gone:
		case <-time.After(10 * time.Second):
		}
	}, JSON{"timeout": "100ms"}, delays())
	require.Equal(t, "TIMEOUT", s.Finished(s.PublishOne()).Attempts[0].ErrorKind)
}

func TestSchedulesOutsideTheProfilesBoundsAreRefused(t *testing.T) {
	t.Parallel()
	s := newScene(t, "bounded", nil, JSON{"timeout": "5s"}, delays("1s", "1m"))
	for _, timeout := range []any{"999ms", "6s", "0s", "-1s", "", "soon", 3} {
		s.refuses("timeout", JSON{"timeout": timeout})
	}
	for _, texts := range [][]string{{"999ms"}, {"1s", "61s"}, {"1s", "1s", "1s"}, {"later"}} {
		s.refuses("retry.delays", delays(texts...))
	}
	s.refuses("retry.delays", JSON{"retry": JSON{}})
	s.refuses("retry.delays[0]", JSON{"retry": JSON{"delays": []int{5}}})
	s.refuses("retry.jitter", JSON{"retry": JSON{"delays": []string{}, "jitter": "1s"}})
	s.refuses("retry", JSON{"retry": []string{"1s"}})
}

func TestAnAtMostOnceProfileAllowsNoRetries(t *testing.T) {
	t.Parallel()
	s := newScene(t, "h", testkit.Status(http.StatusInternalServerError), delays())
	require.Contains(t, s.refuses("retry.delays", delays("1s")).Error, "at most once")
}
