package aside

import (
	"errors"
	"log/slog"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
)

func TestOnlyAnErrorThatCanPassIsLeftToTheLoop(t *testing.T) {
	l := New(metrics.LoopJobs, metrics.New(), slog.New(slog.DiscardHandler))
	outage := domain.Errorf(domain.Unavailable, "down")
	tries := map[string]int{}
	for range 3 {
		for id, work := range map[string]func() error{
			"good":   func() error { return nil },
			"outage": func() error { return outage },
			"bad":    func() error { return errors.New("broken") },
			"panics": func() error { panic("broken") },
		} {
			done, err := l.Try(id, func() error {
				tries[id]++
				return work()
			})
			require.Equal(t, id == "good", done, id)
			require.Equal(t, id == "outage", err != nil, id)
		}
	}
	require.Equal(t, map[string]int{"good": 3, "outage": 3, "bad": 1, "panics": 1}, tries)
}

func TestAnItemIsLookedAtAgainEverLessOftenUntilItIsMended(t *testing.T) {
	l := New(metrics.LoopJobs, metrics.New(), slog.New(slog.DiscardHandler))
	var waits []time.Duration
	for range 9 {
		_, _ = l.Try("a", func() error { return errors.New("broken") })
		found, _ := l.items.Get("a")
		waits = append(waits, found.wait)
		l.items.Put("a", stay{wait: found.wait}, 1)
	}
	require.Equal(t, []time.Duration{firstWait, 2 * firstWait}, waits[:2])
	require.Equal(t, longestWait, waits[8])
	done, _ := l.Try("a", func() error { return nil })
	require.True(t, done)
	require.Zero(t, l.Len())
}
