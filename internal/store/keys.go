package store

import (
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	keyColumns     = `id, tenant_uid, name, hint, scopes, integration, created_at`
	selectKeys     = `SELECT ` + keyColumns + ` FROM api_keys `
	sessionColumns = `link, tenant_uid, key_id, read_only, expires_at`
)

func keyFields(k *domain.Key) []any {
	return []any{&k.ID, &k.TenantUID, &k.Name, &k.Hint, asJSON{&k.Scopes}, &k.Integration, millis{&k.CreatedAt}}
}

// OwnedKey is a key with its tenant.
type OwnedKey struct {
	domain.Key
	Tenant domain.Tenant
}

var selectOwnedKey = `SELECT k.` + strings.ReplaceAll(keyColumns, ", ", ", k.") + `, t.` + strings.ReplaceAll(tenantColumns, ", ", ", t.") +
	` FROM api_keys k JOIN tenants t ON t.uid = k.tenant_uid WHERE k.hash = ?`

// KeyByHash finds a key by the hash of its token. Every request needs the tenant next, so one query brings both.
func (q *Queries) KeyByHash(hash string) (OwnedKey, error) {
	return one(q, "key", func(k *OwnedKey) []any { return append(keyFields(&k.Key), tenantFields(&k.Tenant)...) }, selectOwnedKey, hash)
}

// Key finds a key by its ID.
func (q *Queries) Key(id string) (domain.Key, error) {
	return one(q, "key", keyFields, selectKeys+`WHERE id = ?`, id)
}

// Keys lists a tenant's keys, newest first.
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

// DeleteKey removes one of a tenant's keys.
func (tx *Tx) DeleteKey(tenantUID, id string) error {
	n, err := tx.affect(`DELETE FROM api_keys WHERE tenant_uid = ? AND id = ?`, tenantUID, id)
	if err == nil && n == 0 {
		return domain.Missing("key")
	}
	return err
}

func sessionFields(s *domain.Session) []any {
	return []any{flag{&s.Link}, &s.TenantUID, &s.KeyID, flag{&s.ReadOnly}, millis{&s.ExpiresAt}}
}

// Session finds a session that has not expired.
func (q *Queries) Session(hash string, now time.Time) (domain.Session, error) {
	return one(q, "session", sessionFields, `SELECT `+sessionColumns+` FROM sessions WHERE hash = ? AND expires_at > ?`, hash, now.UnixMilli())
}

// AddSession stores a session under the hash of its token.
func (tx *Tx) AddSession(s domain.Session, hash string) error {
	return tx.exec(insertInto("sessions", sessionColumns+", hash"), append(sessionFields(&s), hash)...)
}

// DeleteSession ends a session.
func (tx *Tx) DeleteSession(hash string) error {
	return tx.exec(`DELETE FROM sessions WHERE hash = ?`, hash)
}
