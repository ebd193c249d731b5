package service

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

// KeyScopes lists the scopes that mean something for this tenant.
func (sc *Scope) KeyScopes() []string {
	return domain.Unique(append([]string{domain.ScopeManage, domain.ScopePublish, domain.ScopeRead}, sc.Profile.ScopesFor("*")...))
}

// knownScope takes any catalog's scopes, so that keys can be made ahead of a change of profile.
func (s *Service) knownScope(scope string) bool {
	known := []string{domain.ScopeManage, domain.ScopeManageAlias, domain.ScopePublish, domain.ScopeRead}
	for _, p := range s.profiles.All() {
		known = append(known, p.ScopesFor("*")...)
	}
	return slices.Contains(known, scope)
}

// CreateKey makes a key from the name, scopes and integration of spec. The token is not stored.
func (sc *Scope) CreateKey(ctx context.Context, spec domain.Key) (key domain.Key, token string, err error) {
	err = cmp.Or(sc.Caller.NeedAdmin(), domain.CheckText("name", spec.Name, maxNameLength),
		domain.CheckText("integration", spec.Integration, maxNameLength), checkWords("scopes", spec.Scopes))
	if err != nil {
		return key, "", err
	}
	choices := strings.Join(sc.KeyScopes(), ", ")
	if len(spec.Scopes) == 0 {
		return key, "", domain.Invalid("scopes", "choose at least one of the scopes %s", choices)
	}
	for _, scope := range spec.Scopes {
		if !sc.svc.knownScope(scope) {
			return key, "", domain.Invalid("scopes", "there is no scope %q; choose from %s", scope, choices)
		}
	}
	token = seal.NewToken(sc.Profile.KeyPrefix)
	key = domain.Key{
		TenantUID: sc.Tenant.UID, Name: spec.Name, Scopes: domain.Unique(spec.Scopes), Integration: spec.Integration,
		Hint: sc.Profile.KeyPrefix + "…" + token[len(token)-4:],
	}
	key.ID, key.CreatedAt = domain.NewID()
	return key, token, sc.writeTenant(ctx, func(tx *store.Tx, _ domain.Tenant) error { return tx.AddKey(key, seal.Hash(token)) })
}

// Keys lists the tenant's keys, newest first.
func (sc *Scope) Keys(ctx context.Context, page domain.Page) (domain.List[domain.Key], error) {
	if err := sc.Caller.NeedAdmin(); err != nil {
		return domain.List[domain.Key]{}, err
	}
	return sc.read(ctx).Keys(sc.Tenant.UID, page)
}

// DeleteKey revokes a key, and with it the links and sessions that rest on it.
func (sc *Scope) DeleteKey(ctx context.Context, id string) error {
	if err := sc.Caller.NeedAdmin(); err != nil {
		return err
	}
	return sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error { return tx.DeleteKey(t.UID, domain.CanonicalID(id)) })
}
