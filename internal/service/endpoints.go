package service

import (
	"cmp"
	"context"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// CreateEndpoint registers an endpoint and returns it with its secret. An empty secret is generated.
func (sc *Scope) CreateEndpoint(ctx context.Context, ch EndpointChange, secret string) (domain.Endpoint, string, error) {
	if err := sc.MayManage(); err != nil {
		return domain.Endpoint{}, "", err
	}
	var made struct {
		Endpoint domain.Endpoint
		Secret   string
	}
	err := sc.once(ctx, &made, func(keep keepResult) (err error) {
		if made.Endpoint, made.Secret, err = sc.newEndpoint(ch, secret); err != nil {
			return err
		}
		return sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error {
			n, err := tx.CountEndpoints(t.UID)
			if err = cmp.Or(err, sc.checkRoom(int(n)), checkExternalID(tx, made.Endpoint)); err != nil {
				return err
			}
			return cmp.Or(tx.AddEndpoint(made.Endpoint), keep(tx))
		})
	})
	return made.Endpoint, made.Secret, err
}

// newEndpoint validates an endpoint, and returns it with its secret.
func (sc *Scope) newEndpoint(ch EndpointChange, secret string) (domain.Endpoint, string, error) {
	e := domain.Endpoint{TenantUID: sc.Tenant.UID, TenantID: sc.Tenant.ID, Profile: sc.Tenant.Profile, Status: domain.Active}
	e.ID, e.CreatedAt = domain.NewID()
	e.UpdatedAt = e.CreatedAt
	// What a person adds in the dashboard must not vanish from it, whatever key signed them in.
	if sc.Caller.Key != nil && !sc.Caller.HideManaged {
		e.ManagedBy = sc.Caller.Key.Integration
	}
	ch.URL.Set, ch.EventTypes.Set = true, true
	var creds domain.Credentials
	err := sc.edit(&e, &creds, ch)
	if err == nil {
		creds.Secret, err = sc.newSecret(secret)
	}
	err = cmp.Or(err, sc.svc.box.SetCredentials(&e, creds))
	return e, creds.Secret, err
}

// checkRoom refuses one more endpoint for a tenant that has so many.
func (sc *Scope) checkRoom(endpoints int) error {
	if limit := sc.Profile.MaxEndpoints; endpoints >= limit {
		full := domain.Errorf(domain.Conflict, "the limit of %d endpoints is reached; delete one first", limit)
		full.Details.Limit = limit
		return full
	}
	return nil
}

// checkExternalID needs the tenant locked.
func checkExternalID(tx *store.Tx, e domain.Endpoint) error {
	if e.ExternalID == "" {
		return nil
	}
	other, err := tx.EndpointByExternalID(e.TenantUID, e.ExternalID)
	if err != nil || other.ID == e.ID {
		return domain.UnlessMissing(err)
	}
	return domain.Conflicting("externalId", "endpoint %s has this externalId already; change that one, or choose another externalId", other.ID)
}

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

// Endpoints lists a page of the tenant's endpoints, newest first.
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
	return sc.writeEndpoint(ctx, id, func(tx *store.Tx, e *domain.Endpoint) error { return sc.update(tx, e, ch) })
}

// update needs the endpoint and its tenant locked.
func (sc *Scope) update(tx *store.Tx, e *domain.Endpoint, ch EndpointChange) error {
	s := sc.svc
	creds, err := s.box.Credentials(*e)
	if err != nil {
		return err
	}
	before := *e
	if err := sc.edit(e, &creds, ch); err != nil {
		return err
	}
	if err := checkExternalID(tx, *e); err != nil {
		return err
	}
	if err := s.core.Edited(tx, e, before); err != nil {
		return err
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
	if err = cmp.Or(err, s.box.SetCredentials(e, creds)); err != nil {
		return err
	}
	e.UpdatedAt = domain.Now()
	return tx.SaveEndpoint(*e)
}

// DeleteEndpoint removes an endpoint and discards its deliveries. It returns the endpoint as it was.
func (sc *Scope) DeleteEndpoint(ctx context.Context, id string) (domain.Endpoint, error) {
	return sc.writeEndpoint(ctx, id, func(tx *store.Tx, e *domain.Endpoint) error { return delivery.DiscardEndpoint(tx, *e) })
}
