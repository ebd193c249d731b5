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
	if err = cmp.Or(err, sc.svc.box.SetCredentials(&e, creds)); err != nil {
		return e, "", err
	}
	return e, creds.Secret, sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error {
		n, err := tx.CountEndpoints(t.UID)
		if err != nil {
			return err
		}
		if limit := sc.Profile.MaxEndpoints; n >= int64(limit) {
			full := domain.Errorf(domain.Conflict, "the limit of %d endpoints is reached; delete one first", limit)
			full.Details.Limit = limit
			return full
		}
		return tx.AddEndpoint(e)
	})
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
	s := sc.svc
	return sc.writeEndpoint(ctx, id, func(tx *store.Tx, e *domain.Endpoint) error {
		creds, err := s.box.Credentials(*e)
		if err != nil {
			return err
		}
		before := *e
		if err := sc.edit(e, &creds, ch); err != nil {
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
		switch {
		case !ch.Status.Set:
		case ch.Status.Value == domain.Active:
			err = s.core.Enable(tx, e)
		case ch.Status.Value == domain.Disabled:
			err = s.core.Disable(tx, e)
		default:
			err = domain.Invalid("status", "status must be ACTIVE or DISABLED")
		}
		if err = cmp.Or(err, s.box.SetCredentials(e, creds)); err != nil {
			return err
		}
		e.UpdatedAt = domain.Now()
		return tx.SaveEndpoint(*e)
	})
}

// DeleteEndpoint removes an endpoint and discards its deliveries. It returns the endpoint as it was.
func (sc *Scope) DeleteEndpoint(ctx context.Context, id string) (domain.Endpoint, error) {
	return sc.writeEndpoint(ctx, id, func(tx *store.Tx, e *domain.Endpoint) error { return delivery.DiscardEndpoint(tx, *e) })
}
