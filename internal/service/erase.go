package service

import (
	"cmp"
	"context"
	"strings"

	"github.com/hookline/hookline/internal/domain"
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
	return sc.writeTenant(ctx, func(tx *store.Tx, _ domain.Tenant) error {
		if _, erased, err := sc.svc.core.Erase(tx, []string{event.ID}); err != nil || erased == 0 {
			return err
		}
		return sc.audit(tx, domain.EventErase, event.ID, domain.AuditDetails{})
	})
}

// EraseResponse drops what a receiver answered to one of an event's attempts.
func (sc *Scope) EraseResponse(ctx context.Context, eventID string, ref domain.AttemptRef) error {
	a, err := sc.Attempt(ctx, eventID, ref)
	if err = cmp.Or(sc.MayErase(), err); err != nil {
		return err
	}
	return sc.svc.store.Write(ctx, a.Endpoint.ID, func(tx *store.Tx) error {
		return cmp.Or(tx.EraseResponse(ref), sc.auditEndpoint(tx, domain.ResponseErase, a.Endpoint, ref.DeliveryID, domain.AuditDetails{}))
	})
}

// EraseEvents erases, or only counts, the events that match and have been published by now. A job that takes long goes on in the background.
func (sc *Scope) EraseEvents(ctx context.Context, eq EventQuery, dryRun bool) (job domain.Erasure, err error) {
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
			return cmp.Or(err, keep(tx), tx.AddErasure(domain.Erasure{
				ID: id, TenantUID: t.UID, DryRun: dryRun, Type: eq.Type, Sealed: key.Seal(id, []byte(eq.Text)), After: after, Before: last + 1,
			}))
		})
	})
	if err == nil {
		job, err = sc.read(ctx).Erasure(sc.Tenant.UID, id)
	}
	if err != nil {
		return job, err
	}
	// The job is stored, so from here on the workers make up for any failure, at the latest when they next poll.
	if job, _ = s.Eraser().Advance(ctx, job); !job.Done() {
		_ = s.store.Write(ctx, id, func(tx *store.Tx) error {
			tx.Wake(store.WakeErasures, "")
			return nil
		})
	}
	return job, nil
}

// Erasure says how far one of the tenant's erasures has come.
func (sc *Scope) Erasure(ctx context.Context, id string) (domain.Erasure, error) {
	if err := sc.MayErase(); err != nil {
		return domain.Erasure{}, err
	}
	return sc.read(ctx).Erasure(sc.Tenant.UID, domain.CanonicalID(id))
}
