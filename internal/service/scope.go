package service

import (
	"context"
	"slices"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

// Scope is one tenant as one caller may use it.
type Scope struct {
	Tenant  domain.Tenant
	Profile *profile.Profile
	// Catalog is the profile's or, where that has none, the deployment's.
	Catalog *catalog.Catalog
	Caller  Caller
	svc     *Service
}

// Tenant opens a tenant by ID. To a caller of another tenant it does not exist.
func (s *Service) Tenant(ctx context.Context, c Caller, id string) (*Scope, error) {
	if domain.CheckTenantID(id) != nil {
		return nil, domain.Missing("tenant")
	}
	if c.tenant != nil && c.tenant.ID == id {
		return s.scope(ctx, c, *c.tenant)
	}
	t, err := s.store.Read(ctx).Tenant(id)
	if err != nil {
		return nil, err
	}
	return s.scope(ctx, c, t)
}

// TenantNamed opens a tenant by its external ID.
func (s *Service) TenantNamed(ctx context.Context, c Caller, externalID string) (*Scope, error) {
	if domain.CheckText("", externalID, maxNameLength) != nil {
		return nil, domain.Missing("tenant")
	}
	t, err := s.store.Read(ctx).TenantByExternalID(externalID)
	if err != nil {
		return nil, err
	}
	return s.scope(ctx, c, t)
}

// OwnTenant opens the tenant that the caller belongs to.
func (s *Service) OwnTenant(ctx context.Context, c Caller) (*Scope, error) {
	if c.TenantUID == "" {
		return nil, domain.Errorf(domain.Forbidden, "these routes take the tenant from the key; use a tenant's key, not the admin key or a service key")
	}
	t, err := s.store.Read(ctx).TenantByUID(c.TenantUID)
	if err != nil {
		return nil, err
	}
	return s.scope(ctx, c, t)
}

func (s *Service) scope(ctx context.Context, c Caller, t domain.Tenant) (*Scope, error) {
	if !c.reaches(t) {
		return nil, domain.Missing("tenant")
	}
	p, err := s.profiles.For(t.ID, t.Profile)
	if err != nil {
		return nil, err
	}
	sc := &Scope{Tenant: t, Profile: p, Catalog: p.Catalog, Caller: c, svc: s}
	if len(p.Catalog.Entries) == 0 {
		shared, err := s.catalogAt(ctx, t.CatalogVersion)
		if err != nil {
			return nil, err
		}
		sc.Catalog = shared.offered
	}
	return sc, nil
}

func (sc *Scope) owner() store.Owner {
	return store.Owner{TenantUID: sc.Tenant.UID, HideManaged: sc.Caller.HideManaged}
}

// share marks what is done with the context as the tenant's, so that it takes only the tenant's turns.
func (sc *Scope) share(ctx context.Context) context.Context { return fair.For(ctx, sc.Tenant.UID) }

func (sc *Scope) read(ctx context.Context) *store.Queries { return sc.svc.store.Read(sc.share(ctx)) }

func (sc *Scope) snapshot(ctx context.Context, read func(*store.Queries) error) error {
	return sc.svc.store.Snapshot(sc.share(ctx), read)
}

func (sc *Scope) write(ctx context.Context, key string, fn func(*store.Tx) error) error {
	return sc.svc.store.Write(sc.share(ctx), key, fn)
}

func (sc *Scope) writeBulk(ctx context.Context, fn func(*store.Tx) error) error {
	return sc.svc.store.WriteBulk(sc.share(ctx), sc.Tenant.UID, fn)
}

// Need refuses a key that lacks one of the scopes.
func (sc *Scope) Need(scopes ...string) error { return sc.Caller.Need(scopes...) }

// MayInspect refuses a caller that may not see endpoints and deliveries.
func (sc *Scope) MayInspect() error {
	if err := sc.Need(domain.ScopeManage); err != nil {
		return err
	}
	ownKey := sc.Caller.Key != nil && !sc.Caller.Key.IsService()
	if feature := sc.Profile.RequireFeature; feature != "" && ownKey && !slices.Contains(sc.Tenant.Features, feature) {
		err := domain.Errorf(domain.Forbidden, "this tenant lacks the feature %s; ask the operator to turn it on", feature)
		err.Details.RequiredFeature = feature
		return err
	}
	return nil
}

// MayManage refuses a caller that may not change endpoints and deliveries, or see secrets.
func (sc *Scope) MayManage() error {
	if sc.Caller.ReadOnly {
		return domain.Errorf(domain.Forbidden, "this link is read-only; ask for one that allows changes")
	}
	return sc.MayInspect()
}
