package service

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

const serviceKeyPrefix = "hk_service_"

var (
	tenantScopes  = []string{domain.ScopeManage, domain.ScopePublish, domain.ScopeRead}
	serviceScopes = []string{domain.ScopeTenants, domain.ScopeCatalog, domain.ScopeMetrics, domain.ScopeAdmin}
)

// Keyring is the keys of one tenant, or the service keys, for a caller that may manage them.
type Keyring struct {
	// Scopes are those that mean something for its keys.
	Scopes []string

	svc    *Service
	caller Caller
	// tenant is nil for the service keys.
	tenant *Scope
}

// ServiceKeys opens the keys that work for every tenant.
func (s *Service) ServiceKeys(c Caller) (*Keyring, error) {
	if err := c.NeedAdmin(); err != nil {
		return nil, err
	}
	return &Keyring{Scopes: domain.Unique(slices.Concat(tenantScopes, serviceScopes, s.catalogScopes())), svc: s, caller: c}, nil
}

// Keys opens the tenant's keys.
func (sc *Scope) Keys() (*Keyring, error) {
	if err := sc.Caller.NeedService(domain.ScopeTenants); err != nil {
		return nil, err
	}
	return &Keyring{Scopes: domain.Unique(slices.Concat(tenantScopes, sc.Catalog.ScopesFor("*"))), svc: sc.svc, caller: sc.Caller, tenant: sc}, nil
}

// catalogScopes lists the scopes of every profile, so that keys can be made ahead of a change of profile.
func (s *Service) catalogScopes() (scopes []string) {
	for _, p := range s.profiles.All() {
		scopes = append(scopes, p.Catalog.ScopesFor("*")...)
	}
	return scopes
}

func (k *Keyring) tenantUID() string {
	if k.tenant == nil {
		return ""
	}
	return k.tenant.Tenant.UID
}

func (k *Keyring) write(ctx context.Context, fn func(*store.Tx) error) error {
	if k.tenant == nil {
		return k.svc.store.Write(ctx, "", fn)
	}
	return k.tenant.writeTenant(ctx, func(tx *store.Tx, _ domain.Tenant) error { return fn(tx) })
}

// NewKey is a key with its token, which only its maker ever sees.
type NewKey struct {
	domain.Key
	Token string
}

// Create makes a key from the name, scopes, expiry and integration of spec.
func (k *Keyring) Create(ctx context.Context, spec domain.Key) (made NewKey, err error) {
	err = k.svc.once(ctx, k.caller, k.tenantUID(), &made, func(keep keepResult) error {
		if err := k.check(&spec); err != nil {
			return err
		}
		prefix := serviceKeyPrefix
		if k.tenant != nil {
			prefix = k.tenant.Profile.KeyPrefix
		}
		made.Token = seal.NewToken(prefix)
		made.Key = domain.Key{
			TenantUID: k.tenantUID(), Name: spec.Name, Scopes: domain.Unique(spec.Scopes), Integration: spec.Integration, ExpiresAt: spec.ExpiresAt,
			Hint: prefix + "…" + made.Token[len(made.Token)-4:],
		}
		made.ID, made.CreatedAt = domain.NewID()
		return k.write(ctx, func(tx *store.Tx) error {
			return cmp.Or(tx.AddKey(made.Key, seal.Hash(made.Token)), k.audit(tx, domain.KeyCreate, made.ID, made.Scopes), keep(tx))
		})
	})
	return made, err
}

// check validates a new key, and keeps it from being stronger than its maker: it gets no other scope, and lasts no longer.
func (k *Keyring) check(spec *domain.Key) error {
	err := cmp.Or(domain.CheckText("name", spec.Name, maxNameLength), domain.CheckText("integration", spec.Integration, maxNameLength), checkWords("scopes", spec.Scopes))
	if err != nil {
		return err
	}
	choices, known := strings.Join(k.Scopes, ", "), slices.Concat(k.Scopes, k.svc.catalogScopes(), []string{domain.ScopeManageAlias})
	if len(spec.Scopes) == 0 {
		return domain.Invalid("scopes", "choose at least one of the scopes %s", choices)
	}
	for _, scope := range spec.Scopes {
		if !slices.Contains(known, scope) {
			return domain.Invalid("scopes", "there is no scope %q for this kind of key; choose from %s", scope, choices)
		}
	}
	if spec.ExpiresAt = spec.ExpiresAt.Truncate(time.Millisecond); spec.HasExpired(domain.Now()) {
		return domain.Invalid("expiresAt", "expiresAt is in the past; give a later time, or leave it out")
	}
	if maker := k.caller.Key; maker != nil && !maker.ExpiresAt.IsZero() {
		if spec.ExpiresAt.After(maker.ExpiresAt) {
			err := domain.Errorf(domain.Forbidden, "a key cannot outlast the one that makes it, which expires at %s; give an earlier expiresAt", domain.FormatTime(maker.ExpiresAt))
			err.Details.Field = "expiresAt"
			return err
		}
		spec.ExpiresAt = cmp.Or(spec.ExpiresAt, maker.ExpiresAt)
	}
	return k.caller.Need(spec.Scopes...)
}

// List returns a page of the keys, newest first.
func (k *Keyring) List(ctx context.Context, page domain.Page) (domain.List[domain.Key], error) {
	return k.svc.store.Read(ctx).Keys(k.tenantUID(), page)
}

// Revoke deletes a key, which also ends the links and sessions that it made.
func (k *Keyring) Revoke(ctx context.Context, id string) error {
	return k.write(ctx, func(tx *store.Tx) error {
		if err := tx.DeleteKey(k.tenantUID(), domain.CanonicalID(id)); err != nil {
			return err
		}
		return k.audit(tx, domain.KeyRevoke, domain.CanonicalID(id), nil)
	})
}

func (k *Keyring) audit(tx *store.Tx, action domain.Action, id string, scopes []string) error {
	if k.tenant == nil {
		return k.caller.audit(tx, action, id, domain.AuditDetails{Scopes: scopes})
	}
	return k.tenant.audit(tx, action, id, domain.AuditDetails{Scopes: scopes})
}
