package store

import (
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	keyColumns = `id, tenant_uid, name, hint, scopes, integration, created_at, expires_at, last_used_at`
	selectKeys = `SELECT ` + keyColumns + ` FROM api_keys `
)

func keyFields(k *domain.Key) []any {
	return []any{&k.ID, &k.TenantUID, &k.Name, &k.Hint, asJSON{&k.Scopes}, &k.Integration, millis{&k.CreatedAt}, millis{&k.ExpiresAt}, millis{&k.LastUsedAt}}
}

// OwnedKey is a key with its tenant.
type OwnedKey struct {
	domain.Key
	Tenant domain.Tenant
}

var selectOwnedKey = `SELECT k.` + strings.ReplaceAll(keyColumns, ", ", ", k.") + `, t.` + strings.ReplaceAll(tenantColumns, ", ", ", t.") +
	`, ` + catalogVersion + ` FROM api_keys k JOIN tenants t ON t.uid = k.tenant_uid WHERE k.hash = ?`

// KeyByHash finds a tenant's key by the hash of its token. Every request needs the tenant next, so one query brings both.
func (q *Queries) KeyByHash(hash string) (OwnedKey, error) {
	return one(q, "key", func(k *OwnedKey) []any { return append(keyFields(&k.Key), tenantFields(&k.Tenant)...) }, selectOwnedKey, hash)
}

// ServiceKeyByHash finds a service key by the hash of its token.
func (q *Queries) ServiceKeyByHash(hash string) (domain.Key, error) {
	return one(q, "key", keyFields, selectKeys+`WHERE hash = ? AND tenant_uid = ''`, hash)
}

// Key finds a key by its ID.
func (q *Queries) Key(id string) (domain.Key, error) {
	return one(q, "key", keyFields, selectKeys+`WHERE id = ?`, id)
}

// Keys lists a tenant's keys, or with no tenant the service keys, newest first.
func (q *Queries) Keys(tenantUID string, page domain.Page) (domain.List[domain.Key], error) {
	before, err := page.Before()
	if err != nil {
		return domain.List[domain.Key]{}, err
	}
	keys, err := all(q, keyFields, selectKeys+`WHERE tenant_uid = ? AND id < ? ORDER BY id DESC LIMIT ?`, tenantUID, before, page.Limit+1)
	return domain.Paginate(keys, page.Limit, func(k domain.Key) string { return k.ID }), err
}

// AddKey stores a key under the hash of its token.
func (tx *Tx) AddKey(k domain.Key, hash string) error {
	return tx.exec(insertInto("api_keys", keyColumns+", hash"), append(keyFields(&k), hash)...)
}

// NoteKeyUse stores when a key was last used.
func (tx *Tx) NoteKeyUse(id string, at time.Time) error {
	return tx.exec(`UPDATE api_keys SET last_used_at = ? WHERE id = ?`, at.UnixMilli(), id)
}

// DeleteKey removes one of the keys that Keys lists.
func (tx *Tx) DeleteKey(tenantUID, id string) error {
	n, err := tx.affect(`DELETE FROM api_keys WHERE tenant_uid = ? AND id = ?`, tenantUID, id)
	if err == nil && n == 0 {
		return domain.Missing("key")
	}
	return err
}
