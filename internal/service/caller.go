package service

import (
	"context"
	"crypto/subtle"
	"runtime"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/charset"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
)

// lastUseStep is how far behind a key's last use may be, which bounds the writes that requests cause.
const lastUseStep = time.Minute

// Caller is who asks for an operation.
type Caller struct {
	// Admin may do anything: it has the admin key, or a service key with the scope admin.
	Admin bool
	// TenantUID is the one tenant that the caller may reach, or empty for all.
	TenantUID string
	// Key is nil for the admin key, and for a dashboard link or session that was made with that.
	Key      *domain.Key
	ReadOnly bool
	// HideManaged keeps the endpoints that integrations made out of sight.
	HideManaged bool
	// Via is empty for the API. Name is the user of a link, or the ID of a workflow.
	Via  domain.Via
	Name string
	// Idempotency is set for a request that the caller may send again.
	Idempotency *Idempotency

	token string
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
		return Caller{Admin: true, token: token}, nil
	}
	var key store.OwnedKey
	err := s.limits.lookUp(ctx, hash, func() (err error) {
		switch key, err = s.findKey(ctx, token, hash); {
		case domain.Is(err, domain.NotFound):
			return domain.Errorf(domain.Unauthorized, "the key is unknown or revoked; check that it was copied whole")
		case err == nil && key.HasExpired(domain.Now()):
			return domain.Errorf(domain.Unauthorized, "the key expired at %s; ask the operator for a new one", domain.FormatTime(key.ExpiresAt))
		}
		return err
	})
	if err != nil {
		return Caller{}, err
	}
	s.noteUse(ctx, key.Key)
	c := Caller{Admin: key.IsAdmin(), TenantUID: key.TenantUID, Key: &key.Key, token: token}
	if !key.IsService() {
		c.tenant = &key.Tenant
	}
	return c, nil
}

// findKey lets requests that arrive together share a query. It begins after the last of them has arrived, so a revoked key never passes.
func (s *Service) findKey(ctx context.Context, token, hash string) (key store.OwnedKey, err error) {
	err = s.keyLookups.Do(hash, &key, 1, func(take func() []*store.OwnedKey) (err error) {
		// Requests that have arrived but not yet run can then join.
		runtime.Gosched()
		places := take()
		if len(places) > 1 {
			ctx = context.WithoutCancel(ctx)
		}
		var found store.OwnedKey
		q, mayBeService := s.store.Read(ctx), strings.HasPrefix(token, serviceKeyPrefix)
		if mayBeService {
			found.Key, err = q.ServiceKeyByHash(hash)
		}
		// A profile may give its tenants' keys the same prefix.
		if !mayBeService || domain.Is(err, domain.NotFound) {
			found, err = q.KeyByHash(hash)
		}
		for _, place := range places {
			*place = found
		}
		return err
	})
	return key, err
}

func (s *Service) noteUse(ctx context.Context, key domain.Key) {
	now := domain.Now()
	if now.Sub(key.LastUsedAt) < lastUseStep || !s.limits.firstUseInStep(key.ID, now) {
		return
	}
	// A store that cannot be written is no reason to refuse a read.
	_ = s.store.WriteUnsynced(ctx, key.ID, func(tx *store.Tx) error { return tx.NoteKeyUse(key.ID, now) })
}

// NeedAdmin refuses a caller that may not do everything.
func (c Caller) NeedAdmin() error { return c.NeedService(domain.ScopeAdmin) }

// NeedService refuses all but the admin key, and service keys that have the scopes.
// A dashboard link belongs to one tenant, whatever the key that made it may do.
func (c Caller) NeedService(scopes ...string) error {
	if c.TenantUID != "" || !c.Admin && c.Key == nil {
		return domain.Errorf(domain.Forbidden, "only the operator may do this; use the admin key or a service key")
	}
	return c.Need(scopes...)
}

// Need refuses a key that lacks one of the scopes.
func (c Caller) Need(scopes ...string) error {
	for _, scope := range scopes {
		if c.Key != nil && !c.Key.Has(scope) {
			err := domain.Errorf(domain.Forbidden, "this key lacks the scope %s; ask the operator for one that has it", scope)
			err.Details.RequiredScope = scope
			return err
		}
	}
	return nil
}

// reaches reports whether a tenant exists for the caller.
func (c Caller) reaches(t domain.Tenant) bool { return c.TenantUID == t.UID || c.NeedService() == nil }
