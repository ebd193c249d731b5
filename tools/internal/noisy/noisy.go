// Package noisy plays a tenant that takes all it can of a server, for the benchmark and the fault run. It has only its
// own key and receiver. It goes on when it is refused, told to wait or cut off, so any release can be its server.
package noisy

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

// Size says how much noise each kind makes.
type Size struct {
	// Tenants is how many join in a kind that takes several.
	Tenants int
	// Endpoints is how many a kind has, except for the one that has a Crowd.
	Endpoints, Crowd int
	// Burst is how many events a kind publishes at once, and Erased how many an erasure covers.
	Burst, Erased int
	// Lines is the length of the list that a dear filter goes through.
	Lines   int
	Retries int
	// Callers make a kind's requests side by side, each with a Gap between two of its own.
	Callers int
	Gap     time.Duration
}

var (
	// Full is for one kind at a time. Its Lines nearly fill the largest event.
	Full = Size{
		Tenants: 4, Endpoints: 100, Crowd: 2000, Burst: 16, Erased: 220, Lines: 520_000, Retries: 30,
		Callers: 4, Gap: 20 * time.Millisecond,
	}
	// Small lets all kinds run at once and leaves most of two cores to others.
	Small = Size{
		Tenants: 2, Endpoints: 3, Crowd: 12, Burst: 2, Erased: 80, Lines: 10_000, Retries: 3,
		Callers: 1, Gap: 2 * time.Second,
	}
)

const profileName = "noisy"

// The profile has room for the crowd, and never disables an endpoint, which would end its noise.
const profile = "name: " + profileName + `
maxEndpoints: 5000
retry: {delays: [1s, 2s, 5s, 10s, 10s, 10s, 30s, 30s, 1m]}
health: {disableAfter: 0}
`

// WriteProfile puts the tenant's profile in the folder that the server gets as --profiles.
func WriteProfile(dir string) error {
	return os.WriteFile(filepath.Join(dir, profileName+".yaml"), []byte(profile), 0o600)
}

// Neighbour is the noisy tenant, with its receiver and any tenants that join it.
type Neighbour struct {
	size     Size
	admin    rig.Client
	tenant   *tenant
	receiver *receiver
	answers  answers
	// tasks are what Start runs.
	tasks   []func(context.Context)
	running sync.WaitGroup
	cancel  context.CancelFunc
}

// Prepare makes the tenant and all that the kinds need, and no noise yet.
func Prepare(ctx context.Context, admin rig.Client, size Size, kinds ...Kind) (_ *Neighbour, err error) {
	n := &Neighbour{size: size, admin: admin, receiver: newReceiver(), cancel: func() {}}
	defer func() {
		if err != nil {
			n.Close()
		}
	}()
	if n.tenant, err = n.addTenant(ctx, "noisy"); err != nil {
		return nil, err
	}
	for _, kind := range kinds {
		if err := kind.prepare(n, ctx); err != nil {
			return nil, fmt.Errorf("preparing the noise %q: %w", kind.Name, err)
		}
	}
	return n, nil
}

// Start begins the noise.
func (n *Neighbour) Start(ctx context.Context) {
	ctx, n.cancel = context.WithCancel(ctx)
	for _, task := range n.tasks {
		n.running.Go(func() { task(ctx) })
	}
}

// Stop ends the tenant's requests, and lets go of those that hang at its receiver. Deliveries go on arriving.
func (n *Neighbour) Stop() {
	n.cancel()
	n.running.Wait()
	n.receiver.release()
}

// Close stops the noise and the receiver.
func (n *Neighbour) Close() {
	n.Stop()
	n.receiver.close()
}

// once adds a task. Its error is of no use to a tenant that carries on regardless, and answers has any wrong reply.
func (n *Neighbour) once(task func(context.Context) error) {
	n.tasks = append(n.tasks, func(ctx context.Context) { _ = task(ctx) })
}

// repeat has some callers take a step again and again.
func (n *Neighbour) repeat(callers int, step func(context.Context) error) {
	for range callers {
		n.tasks = append(n.tasks, func(ctx context.Context) {
			for ctx.Err() == nil {
				_ = step(ctx) // As in once.
				pause(ctx, n.size.Gap)
			}
		})
	}
}

func pause(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
