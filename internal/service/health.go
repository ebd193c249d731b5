package service

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// outcomesPerRead keeps the result of one activity small.
const outcomesPerRead = 200

// logOutcome counts an outcome on a locked endpoint and hands it to the health workflow. The caller saves the endpoint.
func logOutcome(tx *store.Tx, e *domain.Endpoint, o domain.Outcome) error {
	e.LastOutcome++
	entry := store.LoggedOutcome{Number: e.LastOutcome, Outcome: o, CountBefore: e.ConsecutiveFailures}
	e.ConsecutiveFailures = o.Count(e.ConsecutiveFailures)
	return tx.AddOutcome(e.ID, entry)
}

// enable makes an endpoint active with a clean count. The caller saves it.
func enable(tx *store.Tx, e *domain.Endpoint) error {
	if e.Status == domain.Active && e.ConsecutiveFailures == 0 {
		return nil
	}
	// Failures from before the enabling must not disable it again, even if the workflow has read them already.
	if _, err := tx.DropOutcomes(e.ID, e.LastOutcome); err != nil {
		return err
	}
	e.Status, e.Tripped, e.UpdatedAt = domain.Active, false, domain.Now()
	e.DisabledAt, e.DisabledUntil, e.DisabledReason = time.Time{}, time.Time{}, ""
	tx.Wake(store.WakeQueue, e.ID)
	return logOutcome(tx, e, domain.OutcomeEnabled)
}

// disable stops an endpoint: for a cooldown, or for good, which fails what is pending. The caller saves it.
func (s *Service) disable(tx *store.Tx, e *domain.Endpoint, reason string, cooldown time.Duration) error {
	now := s.now()
	e.Status, e.Tripped, e.UpdatedAt = domain.Disabled, false, now
	e.DisabledAt, e.DisabledUntil, e.DisabledReason = now, time.Time{}, reason
	tx.OnCommit(func() { s.log.Warn("endpoint disabled", "endpointId", e.ID, "tenantId", e.TenantID, "reason", reason) })
	if cooldown > 0 {
		e.DisabledUntil = now.Add(cooldown)
		return nil
	}
	return startChore(tx, e, newChore(domain.ChoreFailPending, *e), s.failSome)
}

// HealthLog returns the outcomes that an endpoint's health workflow has yet to judge.
func (s *Service) HealthLog(ctx context.Context, endpointID string) (log domain.HealthLog, err error) {
	err = s.store.Snapshot(ctx, func(q *store.Queries) error {
		e, err := q.Endpoint(endpointID)
		if err != nil {
			return err
		}
		p, err := s.profiles.For(e.TenantID, e.Profile)
		if err != nil {
			return err
		}
		log.Rule = p.HealthRule()
		log.State = domain.HealthState{ConsecutiveFailures: e.ConsecutiveFailures, Status: e.Status, DisabledUntil: e.DisabledUntil, Alarmed: e.Alarmed}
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
	return log, unlessMissing(err)
}

// writeHealth runs fn with an endpoint and its tenant locked. A deleted endpoint needs nothing.
func (s *Service) writeHealth(ctx context.Context, endpointID string, fn func(*store.Tx, *domain.Endpoint) error) error {
	found, err := s.store.Read(ctx).Endpoint(endpointID)
	if err != nil {
		return unlessMissing(err)
	}
	return unlessMissing(s.store.Write(ctx, found.TenantUID, func(tx *store.Tx) error {
		e, err := lockBoth(tx, found.TenantUID, endpointID)
		if err != nil {
			return err
		}
		return fn(tx, &e)
	}))
}

// ApplyVerdict carries out a verdict, unless its outcomes were judged already or an enabling voided them.
func (s *Service) ApplyVerdict(ctx context.Context, v domain.Verdict) error {
	return s.writeHealth(ctx, v.EndpointID, func(tx *store.Tx, e *domain.Endpoint) error {
		if fresh, err := tx.DropOutcomes(e.ID, v.Through); !fresh {
			return err
		}
		e.Alarmed = v.State.Alarmed
		if e.Tripped && v.Through == e.LastOutcome {
			e.Tripped = false
			tx.Wake(store.WakeQueue, e.ID)
		}
		save := tx.SaveTraffic
		for _, action := range v.Actions {
			if action.Notice == domain.NoticeDisabled {
				if e.Status != domain.Active {
					continue
				}
				if err := s.disable(tx, e, action.Reason, action.Cooldown); err != nil {
					return err
				}
				save = tx.SaveEndpoint
			}
			if err := s.notify(tx, *e, action.Notice, notice{ConsecutiveFailures: action.Count, Reason: action.Reason}); err != nil {
				return err
			}
		}
		return save(*e)
	})
}

// EndCooldown enables an endpoint if the cooldown that ends at until is still its present one.
func (s *Service) EndCooldown(ctx context.Context, endpointID string, until time.Time) error {
	return s.writeHealth(ctx, endpointID, func(tx *store.Tx, e *domain.Endpoint) error {
		if !e.DisabledUntil.Equal(until) {
			return nil
		}
		if err := enable(tx, e); err != nil {
			return err
		}
		return tx.SaveEndpoint(*e)
	})
}
