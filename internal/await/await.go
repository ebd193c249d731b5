// Package await lets a process that is starting wait for what it needs, so that processes can start in any order.
package await

import (
	"context"
	"errors"
	"log/slog"
	"time"
)

const gap = 500 * time.Millisecond

type hopeless struct{ error }

// GiveUp marks a fault that waiting will not mend. It returns nil for nil.
func GiveUp(err error) error {
	if err == nil {
		return nil
	}
	return hopeless{err}
}

// Until calls try until it succeeds or gives up, or ctx ends. It logs each new reason for the wait.
func Until(ctx context.Context, log *slog.Logger, what string, try func() error) error {
	for logged := ""; ; {
		err := try()
		if final, ok := errors.AsType[hopeless](err); err == nil || ok {
			return final.error
		}
		if err.Error() != logged && ctx.Err() == nil {
			logged = err.Error()
			log.Warn("waiting for "+what, "error", err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(gap):
		}
	}
}
