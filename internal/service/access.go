package service

import (
	"context"
	"crypto/subtle"
	"runtime"
	"slices"

	"github.com/hookline/hookline/internal/charset"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

// Caller is who asks for an operation.
type Caller struct {
	Admin bool
	// TenantUID is the one tenant that a caller other than the operator may reach.
	TenantUID string
	// Key is nil for the operator, and for a dashboard link that the operator made.
	Key      *domain.Key
	ReadOnly bool
	// HideManaged keeps the endpoints that integrations made out of sight.
	HideManaged bool
	// tenant is a key's tenant, as read with the key for this request.
	tenant *domain.Tenant
}

// Operator is the caller that may do anything.
var Operator = Caller{Admin: true}

// Authenticate finds the caller behind a bearer key.
func (s *Service) Authenticate(ctx context.Context, token string) (Caller, error) {
	token = charset.Setting(token)
	hash := seal.Hash(token)
	if token != "" && subtle.ConstantTimeCompare([]byte(hash), []byte(s.adminHash)) == 1 {
		return Operator, nil
	}
	var key store.OwnedKey
	err := s.limits.lookUp(ctx, hash, func() (err error) {
		if key, err = s.findKey(ctx, hash); domain.Is(err, domain.NotFound) {
			return domain.Errorf(domain.Unauthorized, "the key is unknown or revoked; check that it was copied whole")
		}
		return err
	})
	if err != nil {
		return Caller{}, err
	}
	return Caller{TenantUID: key.TenantUID, Key: &key.Key, tenant: &key.Tenant}, nil
}

// findKey lets requests that arrive together share a query. It begins after the last of them has arrived, so a revoked key never passes.
func (s *Service) findKey(ctx context.Context, hash string) (key store.OwnedKey, err error) {
	err = s.keyLookups.Do(hash, &key, 1, func(take func() []*store.OwnedKey) error {
		// Requests that have arrived but not yet run can then join.
		runtime.Gosched()
		places := take()
		if len(places) > 1 {
			ctx = context.WithoutCancel(ctx)
		}
		found, err := s.store.Read(ctx).KeyByHash(hash)
		for _, place := range places {
			*place = found
		}
		return err
	})
	return key, err
}

// NeedAdmin refuses everyone but the operator.
func (c Caller) NeedAdmin() error {
	if !c.Admin {
		return domain.Errorf(domain.Forbidden, "only the operator may do this; use the admin key")
	}
	return nil
}

// Scope is one tenant as one caller may use it.
type Scope struct {
	Tenant  domain.Tenant
	Profile *profile.Profile
	Caller  Caller
	svc     *Service
}

// Tenant opens a tenant by ID. To a caller of another tenant it does not exist.
func (s *Service) Tenant(ctx context.Context, c Caller, id string) (*Scope, error) {
	if domain.CheckTenantID(id) != nil {
		return nil, domain.Missing("tenant")
	}
	if c.tenant != nil && c.tenant.ID == id {
		return s.scope(c, *c.tenant)
	}
	t, err := s.store.Read(ctx).Tenant(id)
	if err != nil {
		return nil, err
	}
	return s.scope(c, t)
}

// OwnTenant opens the tenant that the caller belongs to.
func (s *Service) OwnTenant(ctx context.Context, c Caller) (*Scope, error) {
	if c.Admin {
		return nil, domain.Errorf(domain.Forbidden, "these routes take the tenant from the key; use a tenant's key, not the admin key")
	}
	t, err := s.store.Read(ctx).TenantByUID(c.TenantUID)
	if err != nil {
		return nil, err
	}
	return s.scope(c, t)
}

func (s *Service) scope(c Caller, t domain.Tenant) (*Scope, error) {
	if !c.Admin && c.TenantUID != t.UID {
		return nil, domain.Missing("tenant")
	}
	p, err := s.profiles.For(t.ID, t.Profile)
	if err != nil {
		return nil, err
	}
	return &Scope{Tenant: t, Profile: p, Caller: c, svc: s}, nil
}

func (sc *Scope) owner() store.Owner {
	return store.Owner{TenantUID: sc.Tenant.UID, HideManaged: sc.Caller.HideManaged}
}

func (sc *Scope) read(ctx context.Context) *store.Queries { return sc.svc.store.Read(ctx) }

// Need refuses a key that lacks one of the scopes.
func (sc *Scope) Need(scopes ...string) error {
	for _, scope := range scopes {
		if key := sc.Caller.Key; key != nil && !key.Has(scope) {
			err := domain.Errorf(domain.Forbidden, "this key lacks the scope %s; ask the operator for one that has it", scope)
			err.Details.RequiredScope = scope
			return err
		}
	}
	return nil
}

// MayInspect refuses a caller that may not see endpoints and deliveries.
func (sc *Scope) MayInspect() error {
	if err := sc.Need(domain.ScopeManage); err != nil {
		return err
	}
	if feature := sc.Profile.RequireFeature; feature != "" && sc.Caller.Key != nil && !slices.Contains(sc.Tenant.Features, feature) {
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
