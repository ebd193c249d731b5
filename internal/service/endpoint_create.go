package service

import (
	"cmp"
	"context"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// CreateEndpoint registers an endpoint and returns it with its secret, or for Ed25519 its public key. An empty secret is generated.
func (sc *Scope) CreateEndpoint(ctx context.Context, ch EndpointChange, secret string) (domain.Endpoint, string, error) {
	if err := sc.MayManage(); err != nil {
		return domain.Endpoint{}, "", err
	}
	var made struct {
		Endpoint domain.Endpoint
		Secret   string
	}
	err := sc.once(ctx, &made, func(keep keepResult) error {
		fresh, err := sc.newEndpoint(ctx, ch, secret)
		if err != nil {
			return err
		}
		return sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error {
			n, err := tx.CountEndpoints(t.UID)
			if err = cmp.Or(err, sc.checkRoom(int(n)), checkExternalID(tx, fresh.Endpoint)); err != nil {
				return err
			}
			err = sc.add(tx, &fresh, ch.Status.Value)
			made.Endpoint, made.Secret = fresh.Endpoint, verifyingSecret(fresh.Endpoint, fresh.Credentials)
			return cmp.Or(err, keep(tx))
		})
	})
	return made.Endpoint, made.Secret, err
}

// Unsealed is an endpoint with its credentials in the clear.
type Unsealed struct {
	domain.Endpoint
	Credentials domain.Credentials
}

// WholeURL returns the URL with nothing masked.
func (u Unsealed) WholeURL() string {
	return domain.WithPassword(domain.WithPath(u.URL, u.Credentials.URLPath), u.Credentials.URLPassword)
}

// newEndpoint validates an endpoint.
func (sc *Scope) newEndpoint(ctx context.Context, ch EndpointChange, secret string) (Unsealed, error) {
	e := domain.Endpoint{TenantUID: sc.Tenant.UID, TenantID: sc.Tenant.ID, Profile: sc.Tenant.Profile, Status: domain.Active}
	e.ID, e.CreatedAt = domain.NewID()
	e.UpdatedAt = e.CreatedAt
	// What a person adds in the dashboard must not vanish from it, whatever key signed them in.
	if sc.Caller.Key != nil && !sc.Caller.HideManaged {
		e.ManagedBy = sc.Caller.Key.Integration
	}
	ch.URL.Set, ch.EventTypes.Set = true, true
	if err := sc.checkExpressions(ctx, e.Controls, ch); err != nil {
		return Unsealed{}, err
	}
	var creds domain.Credentials
	err := sc.edit(&e, &creds, ch)
	if err == nil {
		err = sc.takeSecret(&e, &creds, secret, ch.Signing.Value)
	}
	return Unsealed{e, creds}, err
}

// add stores a new endpoint of the locked tenant.
func (sc *Scope) add(tx *store.Tx, e *Unsealed, status domain.EndpointStatus) error {
	if err := sc.svc.seal(tx, &e.Endpoint, e.Credentials); err != nil {
		return err
	}
	err := cmp.Or(tx.AddEndpoint(e.Endpoint), sc.auditEndpoint(tx, domain.EndpointCreate, e.Endpoint, "", domain.AuditDetails{}))
	if err != nil || status != domain.Disabled {
		return err
	}
	return sc.svc.core.Disable(tx, &e.Endpoint)
}

func (s *Service) seal(tx *store.Tx, e *domain.Endpoint, creds domain.Credentials) error {
	key, err := s.keys.Sealing(tx)
	if err != nil {
		return err
	}
	return key.SetCredentials(e, creds)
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
	return errExternalIDTaken(other.ID)
}

func errExternalIDTaken(endpointID string) error {
	return domain.Conflicting("externalId", "endpoint %s has this externalId already; change that one, or choose another externalId", endpointID)
}
