package jobs

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/store"
)

const (
	// tenantsAtOnce is how many tenants can each have a step under way. A step may wait long for its tenant's
	// share of the processor, so there are enough that a few such tenants keep no other waiting.
	tenantsAtOnce = 32
	// retryAfter is the pause after an error that can pass.
	retryAfter = time.Second
)

// Runner gives tenants a step each in turn, and within a tenant each line of jobs.
type Runner struct {
	store    *store.Store
	log      *slog.Logger
	handlers map[domain.JobKind]Handler
	tenants  *fair.Queue
	aside    *aside.List

	mu sync.Mutex
	// lastLine is where each busy tenant had its last step.
	lastLine map[string]string
}

// New returns a runner that knows no kind of job yet.
func New(s *store.Store, m *metrics.Metrics, log *slog.Logger) *Runner {
	return &Runner{
		store:    s,
		log:      log,
		handlers: map[domain.JobKind]Handler{},
		tenants:  fair.NewQueue(1, nil),
		aside:    aside.New(metrics.LoopJobs, m, log),
		lastLine: map[string]string{},
	}
}

// Wake says that a tenant may have a job. It does not block.
func (r *Runner) Wake(tenantUID string) { r.tenants.Add(fair.Item{Tenant: tenantUID, ID: tenantUID}) }

// Poll wakes every tenant that has a job.
func (r *Runner) Poll(ctx context.Context) error {
	tenants, err := r.store.Read(ctx).TenantsWithJobs()
	for _, uid := range tenants {
		r.Wake(uid)
	}
	return err
}

// Serve runs the jobs of the tenants that are woken, until ctx ends.
func (r *Runner) Serve(ctx context.Context) {
	var servers sync.WaitGroup
	for range tenantsAtOnce {
		servers.Go(func() {
			for tenant, ok := r.tenants.Take(ctx); ok; tenant, ok = r.tenants.Take(ctx) {
				r.serve(ctx, tenant)
			}
		})
	}
	servers.Wait()
}

func (r *Runner) serve(ctx context.Context, tenant fair.Item) {
	defer r.tenants.Done(tenant)
	found, err := r.turn(ctx, tenant.Tenant)
	if err != nil {
		r.log.Debug("a background job waits for the store", "error", err)
		r.tenants.AddAt(tenant, time.Now().Add(retryAfter))
	} else if found {
		r.tenants.Add(tenant)
	}
}

// Round gives each tenant that has a job one turn, and reports whether any could use it.
// It is for a caller that wants to see the work between its steps.
func (r *Runner) Round(ctx context.Context) (more bool, err error) {
	tenants, err := r.store.Read(ctx).TenantsWithJobs()
	if err != nil {
		return false, err
	}
	for _, uid := range tenants {
		found, err := r.turn(ctx, uid)
		if err != nil {
			return false, err
		}
		more = more || found
	}
	return more, nil
}

// turn takes one step of a tenant's next job, and reports whether there was one.
func (r *Runner) turn(ctx context.Context, tenantUID string) (found bool, err error) {
	job, err := r.next(fair.For(ctx, tenantUID), tenantUID)
	if err != nil {
		return false, domain.UnlessMissing(err)
	}
	_, err = r.aside.Try(job.ID, func() error {
		_, err := r.Advance(ctx, job)
		return err
	})
	return true, err
}

// next goes round the tenant's lines. A job that is set aside holds up its own line, whose order it must keep, and no other.
func (r *Runner) next(ctx context.Context, tenantUID string) (domain.Job, error) {
	r.mu.Lock()
	line := r.lastLine[tenantUID]
	delete(r.lastLine, tenantUID)
	r.mu.Unlock()

	for fromFirst := line == ""; ; {
		job, err := r.store.Read(ctx).NextJob(tenantUID, line)
		switch {
		case domain.Is(err, domain.NotFound) && !fromFirst:
			line, fromFirst = "", true
		case err != nil:
			return job, err
		case r.aside.Has(job.ID):
			line = job.Line()
		default:
			r.mu.Lock()
			r.lastLine[tenantUID] = job.Line()
			r.mu.Unlock()
			return job, nil
		}
	}
}
