// Package lanes shares among tenants the processor time that their expressions take.
package lanes

import (
	"context"
	"runtime"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
	"github.com/hookline/hookline/internal/fair"
)

// slice is how long a caller with several expressions keeps its lane while others wait.
const slice = 20 * time.Millisecond

// Lanes leave part of the processor to other work. Large events have their own, because one expression on
// such an event may take a thousand times as long, and the decoded event takes many times its size in memory.
type Lanes struct{ small, large *fair.Pool }

// New returns lanes that suit the machine.
func New() *Lanes {
	processors := runtime.GOMAXPROCS(0)
	return &Lanes{
		small: fair.NewPool(fair.Limits{Size: max(1, processors/2) + 1, Reserve: 1}),
		large: fair.NewPool(fair.Limits{Size: max(1, processors/4) + 1, Reserve: 1}),
	}
}

// Lane is the right to run expressions, one at a time.
type Lane struct {
	pool    *fair.Pool
	entered time.Time
	// Leave gives the lane back.
	Leave func()
}

// Enter waits for the turn of the context's tenant to run expressions on an event. With none, it is for compiling.
func (l *Lanes) Enter(ctx context.Context, event *domain.Event) (Lane, error) {
	pool := l.small
	if event == nil || expr.IsLarge(event) {
		pool = l.large
	}
	leave, err := pool.Acquire(ctx, 1)
	return Lane{pool: pool, entered: time.Now(), Leave: leave}, err
}

// Run does work in a lane.
func (l *Lanes) Run(ctx context.Context, event *domain.Event, work func() error) error {
	lane, err := l.Enter(ctx, event)
	if err != nil {
		return err
	}
	defer lane.Leave()
	return work()
}

// IsWanted reports whether the lane should go to another caller before the next expression.
func (l Lane) IsWanted() bool { return time.Since(l.entered) > slice && l.pool.Waiting() > 0 }
