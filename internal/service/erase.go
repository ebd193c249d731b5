package service

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/search"
	"github.com/hookline/hookline/internal/store"
)

// MayErase refuses a caller that may not both read events and change things. The count of a search would tell what events hold.
func (sc *Scope) MayErase() error { return cmp.Or(sc.MayManage(), sc.Need(domain.ScopeRead)) }

// EraseEvent drops one event's content. Doing so again changes nothing.
func (sc *Scope) EraseEvent(ctx context.Context, id string) error {
	if err := sc.MayErase(); err != nil {
		return err
	}
	event, err := sc.findEvent(sc.read(ctx), id)
	if err != nil {
		return err
	}
	var rest *domain.Job
	err = sc.writeTenant(ctx, func(tx *store.Tx, _ domain.Tenant) (err error) {
		var found bool
		if rest, found, err = sc.svc.core.StartErasing(tx, event); err != nil || !found {
			return err
		}
		return sc.audit(tx, domain.EventErase, event.ID, domain.AuditDetails{})
	})
	if err != nil || rest == nil {
		return err
	}
	return sc.svc.jobs.Finish(ctx, *rest)
}

// EraseResponse drops what a receiver answered to one of an event's attempts.
func (sc *Scope) EraseResponse(ctx context.Context, eventID string, ref domain.AttemptRef) error {
	a, err := sc.Attempt(ctx, eventID, ref)
	if err = cmp.Or(sc.MayErase(), err); err != nil {
		return err
	}
	return sc.write(ctx, a.Endpoint.ID, func(tx *store.Tx) error {
		return cmp.Or(tx.EraseResponse(ref), sc.auditEndpoint(tx, domain.ResponseErase, a.Endpoint, ref.DeliveryID, domain.AuditDetails{}))
	})
}

// EraseEvents erases, or only counts, the events that match and have been published by now. A job that takes long goes on in the background.
func (sc *Scope) EraseEvents(ctx context.Context, eq EventQuery, dryRun bool) (job domain.Job, err error) {
	_, period, err := eq.parse()
	if err = cmp.Or(sc.MayErase(), err); err != nil {
		return job, err
	}
	if strings.TrimSpace(eq.Text) == "" && (eq.Text != "" || eq.Type == "" && period == domain.Period{}) {
		// A script's unset variable must not erase everything.
		return job, domain.Invalid("q", "say which events to erase, with at least one of q, type, since and until; q must not be blank")
	}
	s := sc.svc
	var id string
	err = sc.once(ctx, &id, func(keep keepResult) error {
		after, last, err := sc.read(ctx).Sequences(sc.Tenant, period)
		if err != nil {
			return err
		}
		return sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error {
			key, err := s.keys.Sealing(tx)
			if err != nil {
				return err
			}
			// The job shares its ID with its entry, whose count it keeps up.
			entry := sc.Caller.entry(t, domain.EventsErase, "", domain.AuditDetails{Count: new(int64)})
			if id, entry.Target = entry.ID, entry.ID; !dryRun {
				err = tx.AddAuditEntry(entry)
			}
			job := domain.Job{ID: id, Kind: domain.JobErase, TenantUID: t.UID, CreatedAt: domain.Now(), DryRun: dryRun, Type: eq.Type}
			job.Sealed = key.Seal(id, []byte(eq.Text))
			job.AfterSequence, job.LastSequence = after, last
			return cmp.Or(err, keep(tx), tx.AddJobs(&job))
		})
	})
	if err != nil {
		return job, err
	}
	if job, err = sc.Erasure(ctx, id); err != nil {
		return job, err
	}
	// The job is stored, so from here on the workers make up for any failure.
	for began := time.Now(); !job.Done() && err == nil && time.Since(began) < search.Patience; {
		job, err = s.jobs.Advance(ctx, job)
	}
	return job, nil
}

// Erasure says how far one of the tenant's erasures has come.
func (sc *Scope) Erasure(ctx context.Context, id string) (domain.Job, error) {
	if err := sc.MayErase(); err != nil {
		return domain.Job{}, err
	}
	return sc.job(ctx, "erasure", id, func(job domain.Job) bool {
		return job.Kind == domain.JobErase && job.TenantUID == sc.Tenant.UID
	})
}
