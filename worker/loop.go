package worker

import (
	"context"
	"time"
)

// wakeup remembers one notification until it is received.
type wakeup chan struct{}

func newWakeup() wakeup { return make(wakeup, 1) }

func (w wakeup) notify() {
	select {
	case w <- struct{}{}:
	default:
	}
}

// repeat runs step until it has no more to do, and again at each interval or wakeup. Of a run of failures it logs the first.
func (w *worker) repeat(ctx context.Context, name string, interval time.Duration, early wakeup, step func(context.Context) (more bool, err error)) {
	for failing := false; ctx.Err() == nil; {
		more, err := step(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			w.cfg.Log.Warn("a background loop is failing and will keep trying", "loop", name, "error", err)
		}
		if failing = err != nil; failing {
			pause(ctx, time.Second, nil)
		} else if !more {
			pause(ctx, interval, early)
		}
	}
}

func pause(ctx context.Context, d time.Duration, early wakeup) {
	select {
	case <-ctx.Done():
	case <-early:
	case <-time.After(d):
	}
}
