package delivery

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/store"
)

// outcomesPerRead keeps the result of one activity small.
const outcomesPerRead = 200

// book counts the end of a delivery on its endpoint. givenUp says that it had failed already, while a request was in flight.
func (s *state) book(d domain.Delivery, givenUp bool) {
	e, failed := s.endpoint, d.Status == domain.Failed
	if givenUp {
		e.FailureCount--
	}
	if failed {
		e.FailureCount++
	}
	if outcome, counts := d.Outcome(); counts && (failed || e.ConsecutiveFailures > 0 || e.Alarmed) {
		if outcome == domain.OutcomeFailed && s.streakIsYoung() {
			outcome = domain.OutcomeFailedEarly
		}
		s.logOutcome(outcome)
		if e.Status == domain.Active && s.health.Trips(outcome, e.ConsecutiveFailures) {
			e.Tripped = true
		}
	}
	if isNews(d) {
		s.notify(notice{
			kind: domain.NoticeDeliveryFailed, ConsecutiveFailures: e.ConsecutiveFailures,
			DeliveryID: d.ID, EventID: d.EventID, EventType: d.EventType, FailureReason: d.FailureReason, AttemptCount: &d.AttemptCount,
		})
	}
}

func (s *state) streakIsYoung() bool {
	since := s.endpoint.FailingSince
	return s.health.MinOutage > 0 && (since.IsZero() || s.now.Sub(since) < s.health.MinOutage)
}

// logOutcome counts an outcome and hands it to the health workflow.
func (s *state) logOutcome(o domain.Outcome) {
	e := s.endpoint
	e.LastOutcome++
	s.outcomes = append(s.outcomes, store.LoggedOutcome{Number: e.LastOutcome, Outcome: o, CountBefore: e.ConsecutiveFailures})
	e.ConsecutiveFailures = o.Count(e.ConsecutiveFailures)
}

// Enable makes an endpoint active with a clean count. It and its tenant must be locked.
func (c *Core) Enable(tx *store.Tx, e *domain.Endpoint) error { return c.change(tx, e, (*turn).enable) }

func (t *turn) enable() error {
	e := t.endpoint
	if e.Status == domain.Active && e.ConsecutiveFailures == 0 {
		return nil
	}
	// Failures from before the enabling must not disable it again, even if the workflow has read them already.
	_, err := t.tx.DropOutcomes(e.ID, e.LastOutcome)
	e.Status, e.Tripped, e.UpdatedAt = domain.Active, false, domain.Now()
	e.DisabledAt, e.DisabledUntil, e.DisabledReason = time.Time{}, time.Time{}, ""
	t.endStreak()
	t.release()
	t.tx.WakeEndpoint(store.WakeQueue, e)
	t.logOutcome(domain.OutcomeEnabled)
	return err
}

// Disable stops an endpoint on request, and fails what is pending. It and its tenant must be locked.
func (c *Core) Disable(tx *store.Tx, e *domain.Endpoint) error {
	if e.Refusing() {
		return nil
	}
	return c.change(tx, e, func(t *turn) error {
		t.logOutcome(domain.OutcomeDisabled)
		return t.disable("Disabled on request", 0)
	})
}

// disable stops an endpoint: for a cooldown, or for good, which fails what is pending.
func (t *turn) disable(reason string, cooldown time.Duration) error {
	e := t.endpoint
	e.Status, e.Tripped, e.UpdatedAt = domain.Disabled, false, t.now
	e.DisabledAt, e.DisabledUntil, e.DisabledReason = t.now, time.Time{}, reason
	e.Hold = domain.Hold{}
	t.tx.OnCommit(func() {
		t.core.cfg.Log.Warn("endpoint disabled", "endpointId", e.ID, "tenantId", e.TenantID, "reason", reason)
	})
	if cooldown > 0 {
		e.DisabledUntil = t.now.Add(cooldown)
		return nil
	}
	return t.startJob(t.newJob(domain.JobFailPending), (*turn).failSome)
}

func (t *turn) failSome(job *domain.Job) (done bool, err error) {
	if !t.endpoint.Refusing() {
		return true, nil
	}
	_, end := domain.Period{}.IDs()
	pending, err := t.tx.DeliveriesAfter(t.endpoint.ID, domain.Pending, job.AfterID, end, store.StepRows)
	for _, d := range pending {
		if job.AfterID = d.ID; d.RefusedBy(*t.endpoint) && err == nil {
			err = t.apply(d, func(d *domain.Delivery) { t.failAndSignal(d, domain.EndpointDisabled) })
		}
	}
	return len(pending) < store.StepRows, err
}

func healthOf(e domain.Endpoint, rule domain.HealthRule) domain.HealthLog {
	return domain.HealthLog{Rule: rule, Outage: e.Outage, Paused: e.Paused, State: domain.HealthState{
		ConsecutiveFailures: e.ConsecutiveFailures, Status: e.Status, DisabledUntil: e.DisabledUntil, Alarmed: e.Alarmed,
		FailingSince: e.FailingSince, HeldUntil: e.HeldUntil,
	}}
}

// HealthLog returns the outcomes that an endpoint's health workflow has yet to judge.
func (c *Core) HealthLog(ctx context.Context, endpointID string) (log domain.HealthLog, err error) {
	err = c.cfg.Store.Snapshot(ctx, func(q *store.Queries) error {
		e, err := q.Endpoint(endpointID)
		if err != nil {
			return err
		}
		p, err := c.cfg.Profiles.For(e.TenantID, e.Profile)
		if err != nil {
			return err
		}
		log = healthOf(e, p.HealthRule())
		unread, err := q.Outcomes(e.ID, outcomesPerRead)
		for i, entry := range unread {
			if i == 0 {
				log.State.ConsecutiveFailures = entry.CountBefore
			}
			log.Outcomes, log.Through = append(log.Outcomes, entry.Outcome), entry.Number
		}
		return err
	})
	log.Deleted = domain.Is(err, domain.NotFound)
	return log, domain.UnlessMissing(err)
}

// writeHealth runs a turn for the health workflow. A deleted endpoint needs nothing.
func (c *Core) writeHealth(ctx context.Context, endpointID string, fn func(*turn) error) error {
	found, err := c.cfg.Store.Read(ctx).Endpoint(endpointID)
	if err == nil {
		err = c.cfg.Store.Write(fair.For(ctx, found.TenantUID), found.TenantUID, func(tx *store.Tx) error {
			return c.changeWithTenant(tx, found.TenantUID, endpointID, fn)
		})
	}
	return domain.UnlessMissing(err)
}

// ApplyVerdict carries out a verdict, unless its outcomes were judged already or an enabling voided them.
func (c *Core) ApplyVerdict(ctx context.Context, v domain.Verdict) error {
	return c.writeHealth(ctx, v.EndpointID, func(t *turn) error {
		e := t.endpoint
		if fresh, err := t.tx.DropOutcomes(e.ID, v.Through); !fresh {
			return err
		}
		e.Alarmed, e.Announced = v.State.Alarmed, v.Announced
		if e.Tripped && v.Through == e.LastOutcome {
			e.Tripped = false
			t.tx.WakeEndpoint(store.WakeQueue, e)
		}
		for _, action := range v.Actions {
			if action.Notice == domain.NoticeDisabled {
				if e.Status != domain.Active {
					continue
				}
				if err := t.disable(action.Reason, action.Cooldown); err != nil {
					return err
				}
			}
			if err := t.announce(notice{kind: action.Notice, ConsecutiveFailures: action.Count, Reason: action.Reason}); err != nil {
				return err
			}
		}
		return nil
	})
}

// EndCooldown enables an endpoint if the cooldown that ends at until is still its present one.
func (c *Core) EndCooldown(ctx context.Context, endpointID string, until time.Time) error {
	return c.writeHealth(ctx, endpointID, func(t *turn) error {
		if !t.endpoint.DisabledUntil.Equal(until) {
			return nil
		}
		return t.enable()
	})
}
