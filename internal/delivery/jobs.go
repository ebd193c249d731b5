package delivery

import (
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/jobs"
	"github.com/hookline/hookline/internal/store"
)

// turnStep does a batch of a job in a turn of its endpoint, and moves its cursor on.
type turnStep func(*turn, *domain.Job) (done bool, err error)

func (c *Core) handleJobs(r *jobs.Runner) {
	r.Handle(domain.JobFanOut, c.readyFanOut)
	r.Handle(domain.JobFilter, c.readyFilters)
	r.Handle(domain.JobFailPending, jobs.Always(c.inTurn((*turn).failSome)))
	r.Handle(domain.JobRedeliver, jobs.Always(c.inTurn((*turn).redeliverSome)))
	r.Handle(domain.JobRedeliverPending, jobs.Always(c.inTurn((*turn).redeliverSomePending)))
	r.Handle(domain.JobCatchUp, jobs.Always(c.inTurn((*turn).catchUpSome)))
	r.Handle(domain.JobReplay, func(ctx context.Context, job domain.Job) (jobs.Step, error) {
		step, err := c.readyReplay(ctx, job)
		return c.inTurn(step), err
	})
	r.Handle(domain.JobPurgeEndpoint, jobs.Always(purgeSomeDeliveries))
	r.Handle(domain.JobPurgeTenant, jobs.Always(purgeSomeEvents))
	r.Handle(domain.JobEraseEvent, jobs.Always(c.eraseSomeOfEvent))
}

func (c *Core) inTurn(step turnStep) jobs.Step {
	return func(tx *store.Tx, job *domain.Job) (done bool, err error) {
		e, err := tx.LockEndpoint(job.EndpointID)
		if err != nil {
			return false, err
		}
		err = c.change(tx, &e, func(t *turn) (err error) {
			done, err = step(t, job)
			// An ordered endpoint has waited for the job to end.
			t.joinedQueue = t.joinedQueue || done
			return err
		})
		return done, err
	}
}

func (t *turn) newJob(kind domain.JobKind) domain.Job {
	return domain.NewJob(kind, t.endpoint.TenantUID, t.endpoint.ID)
}

// startJob puts a job at the end of the endpoint's line. If that is also the front, it takes the first step in this turn.
func (t *turn) startJob(job domain.Job, first turnStep) error {
	return jobs.Start(t.tx, job, func(_ *store.Tx, job *domain.Job) (bool, error) { return first(t, job) })
}
