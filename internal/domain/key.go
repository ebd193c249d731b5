package domain

import (
	"slices"
	"time"
)

// Scopes that any key can have. A profile's catalog may name more.
const (
	ScopeManage  = "webhooks:manage"
	ScopePublish = "events:publish"
	ScopeRead    = "events:read"
	// ScopeManageAlias is another spelling of ScopeManage.
	ScopeManageAlias = "manage:webhooks"
)

// Scopes that only a service key can have.
const (
	ScopeTenants = "tenants:manage"
	ScopeCatalog = "catalog:manage"
	ScopeMetrics = "metrics:read"
	// ScopeAdmin includes every other scope.
	ScopeAdmin = "admin"
)

// Key is an API key. Only its hash is stored.
type Key struct {
	ID string
	// TenantUID is empty for a service key, which works for every tenant.
	TenantUID   string
	Name        string
	Hint        string
	Scopes      []string
	Integration string
	CreatedAt   time.Time
	// ExpiresAt is zero for a key that lasts until it is revoked. LastUsedAt is up to a minute behind.
	ExpiresAt, LastUsedAt time.Time
}

// IsService reports whether the key belongs to no tenant.
func (k Key) IsService() bool { return k.TenantUID == "" }

// IsAdmin is false for every tenant's key, even if its profile's catalog names a scope "admin".
func (k Key) IsAdmin() bool { return k.IsService() && slices.Contains(k.Scopes, ScopeAdmin) }

// Has reports whether the key carries a scope.
func (k Key) Has(scope string) bool {
	if scope == ScopeManage || scope == ScopeManageAlias {
		return k.IsAdmin() || slices.Contains(k.Scopes, ScopeManage) || slices.Contains(k.Scopes, ScopeManageAlias)
	}
	return k.IsAdmin() || slices.Contains(k.Scopes, scope)
}

// HasExpired reports whether the key's time has run out.
func (k Key) HasExpired(now time.Time) bool { return !k.ExpiresAt.IsZero() && !now.Before(k.ExpiresAt) }

// Session is a dashboard link or a signed-in browser. Only its token's hash is stored.
type Session struct {
	Link bool
	// TenantUID is empty for the operator.
	TenantUID string
	// KeyID names the key that made the session. Revoking the key ends it.
	KeyID     string
	ReadOnly  bool
	ExpiresAt time.Time
	// LinkHash is that of the link that began the session, if one did.
	LinkHash string
	// User is who a link was made for, as its maker names them.
	User string
	Display
}

// Display is how a link's maker wants the dashboard shown.
type Display struct {
	// Embed says that the pages go in a frame on another site.
	Embed bool
	// Theme is "light", "dark", or empty to follow the reader's system.
	Theme     string
	ReturnURL string
}
