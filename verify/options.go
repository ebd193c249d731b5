package verify

import (
	"errors"
	"fmt"
	"time"
)

const (
	defaultTolerance = 5 * time.Minute

	// Hookline accepts events of 1 MiB, but the lms profile writes numbers as
	// JavaScript does, and a list of 1e20 grows more than fourfold that way.
	defaultMaxBodyBytes = 5 << 20
)

// Option changes a default of [New].
type Option struct {
	apply func(*Verifier) error
}

// WithTolerance sets how far a request's timestamp may lie before or after the
// present. The default is five minutes. It must be positive.
func WithTolerance(d time.Duration) Option {
	return Option{func(v *Verifier) error {
		if d <= 0 {
			return fmt.Errorf("tolerance must be positive, not %s", d)
		}
		v.tolerance = d
		return nil
	}}
}

// WithClock replaces [time.Now], for tests or for checking stored requests.
func WithClock(now func() time.Time) Option {
	return Option{func(v *Verifier) error {
		if now == nil {
			return errors.New("clock must not be nil")
		}
		v.now = now
		return nil
	}}
}

// WithMaxBodyBytes sets the largest body that [Verifier.Middleware] reads. The
// default is 5 MiB. It must be positive.
func WithMaxBodyBytes(n int64) Option {
	return Option{func(v *Verifier) error {
		if n <= 0 {
			return fmt.Errorf("body limit must be positive, not %d", n)
		}
		v.maxBodyBytes = n
		return nil
	}}
}
