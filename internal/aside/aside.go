// Package aside keeps one bad item from stopping the loop that meets it.
package aside

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
)

const (
	// An item stays where it is stored, and is looked at again after a wait that grows. So a repair takes effect with
	// no restart, and a fault that lasts keeps its alert firing.
	firstWait   = 5 * time.Second
	longestWait = 10 * time.Minute
	// listBytes has room for about 8,000 items.
	listBytes = 2 << 20
)

// List holds the items that one loop of this process has set aside. It is safe for concurrent use.
type List struct {
	loop    metrics.Loop
	metrics *metrics.Metrics
	log     *slog.Logger
	items   *cache.Cache[string, stay]
}

type stay struct {
	until time.Time
	wait  time.Duration
}

// New returns an empty list.
func New(loop metrics.Loop, m *metrics.Metrics, log *slog.Logger) *List {
	return &List{loop: loop, metrics: m, log: log, items: cache.New[string, stay](listBytes)}
}

// CanPass reports whether an error is that of an outage or a shutdown, so that the same call may work later.
func CanPass(err error) bool {
	return domain.Is(err, domain.Unavailable) || errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

// Try does the work on an item, unless it is set aside. It returns only an error that can pass.
// Any other, and a panic, sets the item aside. done says that the work succeeded.
func (l *List) Try(id string, work func() error) (done bool, err error) {
	if l.Has(id) {
		return false, nil
	}
	err = recovering(work)
	switch {
	case err == nil:
		l.items.Remove(id)
		return true, nil
	case CanPass(err):
		return false, err
	}
	l.Add(id, err)
	return false, nil
}

func recovering(work func() error) (err error) {
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("panic: %v\n%s", p, debug.Stack())
		}
	}()
	return work()
}

// Add sets an item aside, and counts and logs that.
func (l *List) Add(id string, cause error) {
	earlier, _ := l.items.Get(id)
	wait := min(max(2*earlier.wait, firstWait), longestWait)
	l.items.Put(id, stay{time.Now().Add(wait), wait}, len(id))
	l.metrics.SetAside(l.loop)
	l.log.Error("an item is set aside, and the rest go on", "loop", l.loop, "id", id, "retryIn", wait, "error", cause)
}

// Has reports whether an item is set aside now.
func (l *List) Has(id string) bool {
	found, ok := l.items.Get(id)
	return ok && time.Now().Before(found.until)
}

// Len is the most items that may be set aside now. A loop reads that many more than it means to work on.
func (l *List) Len() int { return l.items.Len() }
