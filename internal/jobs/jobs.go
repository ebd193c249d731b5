// Package jobs does background work in small transactions. It knows how a job is stored, advanced and shared out.
// What a kind of job does is up to its handler. Any process may advance any job.
package jobs

import (
	"context"
	"fmt"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/store"
)

// Step does a batch of a job and moves its cursor on. The job is locked, and so is its tenant if that still exists.
// It may run more than once.
type Step func(tx *store.Tx, job *domain.Job) (done bool, err error)

// Handler readies a job's next step. It holds no lock, so whatever is slow belongs here.
// NotFound, from it or from the step, means that the job has lost its subject, and ends the job.
type Handler func(ctx context.Context, job domain.Job) (Step, error)

// Always is the handler of a kind whose steps need no readying.
func Always(step Step) Handler {
	return func(context.Context, domain.Job) (Step, error) { return step, nil }
}

// Start stores a job in the caller's transaction, which has its tenant locked. Unless other jobs are ahead of it,
// it takes the first step at once, so that a small job is complete when its request is answered.
func Start(tx *store.Tx, job domain.Job, first Step) error {
	ahead, err := tx.JobsInLine(job.TenantUID, job.Line())
	if err != nil {
		return err
	}
	if len(ahead) == 0 {
		if err := take(tx, &job, first); err != nil {
			return err
		}
	}
	if job.Done() && !job.Kind.IsWatched() {
		return nil
	}
	return tx.AddJobs(&job)
}

func take(tx *store.Tx, job *domain.Job, step Step) error {
	done, err := step(tx, job)
	if done && err == nil {
		job.FinishedAt = domain.Now()
	}
	return err
}

// Handle says what a kind of job does. All calls must come before the runner is used.
func (r *Runner) Handle(kind domain.JobKind, h Handler) { r.handlers[kind] = h }

// Advance takes one step of a job, and returns the job as it then is. It does not wait for the job's turn,
// so a caller may use it only on one that it has just asked for, and whose place in line does not matter.
func (r *Runner) Advance(ctx context.Context, job domain.Job) (domain.Job, error) {
	if job.Done() {
		return job, nil
	}
	handler, known := r.handlers[job.Kind]
	if !known {
		return job, fmt.Errorf("job %s is of the unknown kind %q", job.ID, job.Kind)
	}
	ctx = fair.For(ctx, job.TenantUID)
	step, err := handler(ctx, job)
	if err == nil {
		job, err = r.commit(ctx, job, step)
	}
	if domain.Is(err, domain.NotFound) {
		return r.commit(ctx, job, func(*store.Tx, *domain.Job) (bool, error) { return true, nil })
	}
	return job, err
}

// Finish is Advance up to the job's end. If it fails, the workers do the rest.
func (r *Runner) Finish(ctx context.Context, job domain.Job) (err error) {
	for !job.Done() && err == nil {
		job, err = r.Advance(ctx, job)
	}
	return err
}

func (r *Runner) commit(ctx context.Context, seen domain.Job, step Step) (job domain.Job, err error) {
	err = r.store.WriteBulk(ctx, seen.TenantUID, func(tx *store.Tx) (err error) {
		// A purge outlives its tenant.
		if _, err := tx.LockTenant(seen.TenantUID); domain.UnlessMissing(err) != nil {
			return err
		}
		job, err = tx.LockJob(seen)
		if domain.Is(err, domain.NotFound) {
			job = seen
			job.FinishedAt = domain.Now()
			return nil
		}
		// The step was readied for the cursor as it was seen, and another worker may have taken it since.
		if err != nil || job.Done() || job.Cursor != seen.Cursor {
			return err
		}
		if err := take(tx, &job, step); err != nil {
			return err
		}
		return tx.SaveJob(job)
	})
	if err != nil {
		return seen, err
	}
	return job, nil
}
