package delivery

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Perform does what the health workflow has decided about an outage, unless the outage has moved on since.
func (c *Core) Perform(ctx context.Context, endpointID string, duty domain.Duty) error {
	return c.writeHealth(ctx, endpointID, func(t *turn) error {
		e := t.endpoint
		if due := healthOf(*e, t.health).NextDuty(); due.Kind != duty.Kind || !due.At.Equal(duty.At) {
			return nil
		}
		switch duty.Kind {
		case domain.DutyAnnounce:
			e.Announced, e.Alarmed = true, true
			return t.announce(notice{kind: domain.NoticeFailing, ConsecutiveFailures: e.ConsecutiveFailures})
		case domain.DutyProbe:
			t.allowProbe(duty.ProbeGap)
		case domain.DutyCatchUp:
			job := t.newJob(domain.JobCatchUp)
			job.Period = domain.Period{Since: e.CatchUpFrom, Until: t.now}
			e.CatchUpFrom = time.Time{}
			return t.startJob(job, (*turn).catchUpSome)
		}
		return nil
	})
}

// catchUpSome needs no cursor: a delivery leaves the list as it is dealt with.
func (t *turn) catchUpSome(job *domain.Job) (done bool, err error) {
	missed, err := t.tx.Missed(t.endpoint.ID, job.Period, store.StepRows)
	for i := 0; i < len(missed) && err == nil; i++ {
		err = t.apply(missed[i], t.catchUp)
	}
	return len(missed) < store.StepRows, err
}

// planDuty notes when the health workflow must next act, and tells it if that is sooner than it knows.
func (t *turn) planDuty() {
	e := t.endpoint
	was := e.DutyAt
	if e.DutyAt = healthOf(*e, t.health).NextDuty().At; !e.DutyAt.IsZero() && (was.IsZero() || e.DutyAt.Before(was)) {
		t.tx.WakeEndpoint(store.WakeHealth, e)
	}
}

// Edited lets an endpoint's deliveries follow a change to it. redirected says that its receiver is reached another way.
// It and its tenant must be locked.
func (c *Core) Edited(tx *store.Tx, e *domain.Endpoint, before domain.Endpoint, redirected bool) error {
	return c.change(tx, e, func(t *turn) error {
		resumed := before.Paused && !e.Paused
		if resumed {
			e.ResumedAt = t.now
		}
		if resumed || redirected {
			t.probeNow()
		}
		t.joinedQueue = true
		return nil
	})
}
