package service

import (
	"cmp"
	"context"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Endpoint returns one of the tenant's endpoints.
func (sc *Scope) Endpoint(ctx context.Context, id string) (domain.Endpoint, error) {
	if err := sc.MayInspect(); err != nil {
		return domain.Endpoint{}, err
	}
	return sc.visible(sc.read(ctx).Endpoint(domain.CanonicalID(id)))
}

func (sc *Scope) visible(e domain.Endpoint, err error) (domain.Endpoint, error) {
	if err == nil && !sc.owner().Sees(e) {
		return domain.Endpoint{}, domain.Missing("endpoint")
	}
	return e, err
}

// Endpoints lists a page of the tenant's endpoints, by their age.
func (sc *Scope) Endpoints(ctx context.Context, page domain.Page) (domain.List[domain.Endpoint], error) {
	if err := sc.MayInspect(); err != nil {
		return domain.List[domain.Endpoint]{}, err
	}
	return sc.read(ctx).Endpoints(sc.owner(), page)
}

// EndpointsNamed lists the one endpoint that has an external ID, or none.
func (sc *Scope) EndpointsNamed(ctx context.Context, externalID string) (list domain.List[domain.Endpoint], err error) {
	if err := cmp.Or(sc.MayInspect(), domain.CheckText("externalId", externalID, maxNameLength)); err != nil {
		return list, err
	}
	e, err := sc.visible(sc.read(ctx).EndpointByExternalID(sc.Tenant.UID, externalID))
	if err == nil {
		list.Items = []domain.Endpoint{e}
	}
	return list, domain.UnlessMissing(err)
}

// EndpointFormerly returns the endpoint that had an ID at the sender from which it was imported.
func (sc *Scope) EndpointFormerly(ctx context.Context, formerID string) (domain.Endpoint, error) {
	if err := cmp.Or(sc.MayInspect(), domain.CheckText("formerId", formerID, maxNameLength)); err != nil {
		return domain.Endpoint{}, err
	}
	return sc.visible(sc.read(ctx).EndpointByFormerID(sc.Tenant.UID, formerID))
}

// AllEndpoints lists every one of the tenant's endpoints, newest first.
func (sc *Scope) AllEndpoints(ctx context.Context) ([]domain.Endpoint, error) {
	if err := sc.MayInspect(); err != nil {
		return nil, err
	}
	return sc.read(ctx).AllEndpoints(sc.owner())
}

// writeEndpoint runs fn with the tenant and one of its endpoints locked, for a caller that may manage it.
func (sc *Scope) writeEndpoint(ctx context.Context, id string, fn func(*store.Tx, *domain.Endpoint) error) (e domain.Endpoint, err error) {
	// Reading first keeps one tenant from taking locks on another's endpoint.
	found, err := sc.managed(ctx, id)
	if err != nil {
		return e, err
	}
	err = sc.writeTenant(ctx, func(tx *store.Tx, _ domain.Tenant) (err error) {
		if e, err = tx.LockEndpoint(found.ID); err != nil {
			return err
		}
		return fn(tx, &e)
	})
	return e, err
}

// managed reads an endpoint for a caller that may manage it.
func (sc *Scope) managed(ctx context.Context, id string) (domain.Endpoint, error) {
	if err := sc.MayManage(); err != nil {
		return domain.Endpoint{}, err
	}
	return sc.Endpoint(ctx, id)
}

// UpdateEndpoint changes the fields that are set. Setting the status to active also clears the count of failures.
func (sc *Scope) UpdateEndpoint(ctx context.Context, id string, ch EndpointChange) (domain.Endpoint, error) {
	stored, err := sc.managed(ctx, id)
	if err != nil {
		return domain.Endpoint{}, err
	}
	if err := sc.checkExpressions(ctx, stored.Controls, ch); err != nil {
		return domain.Endpoint{}, err
	}
	return sc.writeEndpoint(ctx, id, func(tx *store.Tx, e *domain.Endpoint) error { return sc.update(tx, e, ch) })
}

// update needs the endpoint and its tenant locked.
func (sc *Scope) update(tx *store.Tx, e *domain.Endpoint, ch EndpointChange) error {
	s := sc.svc
	creds, err := s.keys.Credentials(*e)
	if err != nil {
		return err
	}
	before, credsBefore := *e, creds
	if err := sc.edit(e, &creds, ch); err != nil {
		return err
	}
	if err := checkExternalID(tx, *e); err != nil {
		return err
	}
	sc.switchSigning(e, &creds, ch.Signing)
	redirected := e.URL != before.URL || creds.URLPath != credsBefore.URLPath || !sameTLS(e.Controls, before.Controls)
	if err := s.core.Edited(tx, e, before, redirected); err != nil {
		return err
	}
	// The URL was in the clear until now. A bare slash is no secret, and is found in any text.
	if len(creds.URLPath) > 1 && credsBefore.URLPath == "" {
		if err := tx.MaskAttempts(*e, creds.URLPath); err != nil {
			return err
		}
	}
	if e.Controls.Filter != before.Controls.Filter {
		if err := tx.ClearOverruns(e); err != nil {
			return err
		}
	}
	switch ch.Status.Value {
	case domain.Active:
		err = s.core.Enable(tx, e)
	case domain.Disabled:
		err = s.core.Disable(tx, e)
	}
	if err = cmp.Or(err, s.seal(tx, e, creds)); err != nil {
		return err
	}
	e.UpdatedAt = domain.Now()
	if err := tx.SaveEndpoint(*e); err != nil {
		return err
	}
	return sc.auditUpdate(tx, before, *e, changedOfEndpoint(before, *e, credsBefore, creds))
}

// DeleteEndpoint removes an endpoint and discards its deliveries. It returns the endpoint as it was.
func (sc *Scope) DeleteEndpoint(ctx context.Context, id string) (domain.Endpoint, error) {
	found, err := sc.managed(ctx, id)
	if err != nil {
		return domain.Endpoint{}, err
	}
	// The count may be long, and so is not made under the lock.
	pending, err := sc.read(ctx).CountDeliveries(found.ID, domain.Pending, domain.Period{})
	if err != nil {
		return domain.Endpoint{}, err
	}
	return sc.writeEndpoint(ctx, found.ID, func(tx *store.Tx, e *domain.Endpoint) error {
		if err := delivery.DiscardEndpoint(tx, *e); err != nil {
			return err
		}
		return sc.auditEndpoint(tx, domain.EndpointDelete, *e, "", domain.AuditDetails{Pending: &pending})
	})
}
