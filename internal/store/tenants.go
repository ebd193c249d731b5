package store

import (
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	tenantColumns = `id, uid, name, profile, features, created_at, sequence, routing, contacts, metadata, retention_ms, external_id, updated_at`
	selectTenants = `SELECT ` + tenantColumns + `, ` + catalogVersion + ` FROM tenants `
)

func storedTenantFields(t *domain.Tenant) []any {
	return []any{
		&t.ID, &t.UID, &t.Name, &t.Profile, asJSON{&t.Features}, millis{&t.CreatedAt}, &t.Sequence, &t.Routing, words{&t.Contacts}, metadata{&t.Metadata},
		span{&t.Retention}, &t.ExternalID, millis{&t.UpdatedAt},
	}
}

func tenantFields(t *domain.Tenant) []any { return append(storedTenantFields(t), &t.CatalogVersion) }

// Tenant finds a tenant by the ID that its creator chose.
func (q *Queries) Tenant(id string) (domain.Tenant, error) {
	return one(q, "tenant", tenantFields, selectTenants+`WHERE id = ?`, id)
}

// TenantByUID finds a tenant by its UID.
func (q *Queries) TenantByUID(uid string) (domain.Tenant, error) {
	return one(q, "tenant", tenantFields, selectTenants+`WHERE uid = ?`, uid)
}

// TenantByExternalID finds a tenant by its second name.
func (q *Queries) TenantByExternalID(externalID string) (domain.Tenant, error) {
	return one(q, "tenant", tenantFields, selectTenants+`WHERE external_id = ? AND external_id <> ''`, externalID)
}

// LockTenant reads a tenant and keeps other writers off it.
func (tx *Tx) LockTenant(uid string) (domain.Tenant, error) {
	return one(&tx.Queries, "tenant", tenantFields, selectTenants+`WHERE uid = ?`+tx.locking(), uid)
}

// TenantFilter narrows the list of tenants. Empty fields match everything.
type TenantFilter struct {
	// Search is looked for in the ID, the external ID and the name.
	Search   string
	Profiles []string
}

// Tenants lists tenants by their age.
func (q *Queries) Tenants(f TenantFilter, page domain.Page) (domain.List[domain.Tenant], error) {
	after, before, err := page.Range()
	if err != nil {
		return domain.List[domain.Tenant]{}, err
	}
	like := "%" + strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(f.Search) + "%"
	where := `WHERE uid > ? AND uid < ? AND (lower(id) LIKE lower(?) ESCAPE '!' OR lower(external_id) LIKE lower(?) ESCAPE '!' OR lower(name) LIKE lower(?) ESCAPE '!')`
	args := []any{after, before, like, like, like}
	if len(f.Profiles) > 0 {
		where += ` AND profile IN (?` + strings.Repeat(", ?", len(f.Profiles)-1) + `)`
	}
	for _, name := range f.Profiles {
		args = append(args, name)
	}
	tenants, err := all(q, tenantFields, selectTenants+where+ordered(page, "uid")+` LIMIT ?`, append(args, page.Limit+1)...)
	return domain.Paginate(tenants, page.Limit, func(t domain.Tenant) string { return t.UID }), err
}

// TenantPerProfile returns one tenant for each profile in use, with only its ID and profile: it runs before the migrations.
func (q *Queries) TenantPerProfile() ([]domain.Tenant, error) {
	return all(q, func(t *domain.Tenant) []any { return []any{&t.ID, &t.Profile} }, `SELECT min(id), profile FROM tenants GROUP BY profile`)
}

// ShortestRetention is zero where no tenant has one of its own.
func (q *Queries) ShortestRetention() (time.Duration, error) {
	return one(q, "retention", func(d *time.Duration) []any { return []any{span{d}} }, `SELECT min(retention_ms) FROM tenants WHERE retention_ms > 0`)
}

// AddTenant stores a tenant, and reports false if its ID or its external ID is taken.
func (tx *Tx) AddTenant(t domain.Tenant) (bool, error) {
	n, err := tx.affect(insertInto("tenants", tenantColumns)+` ON CONFLICT DO NOTHING`, storedTenantFields(&t)...)
	return n > 0, err
}

// SaveTenant stores all that a caller can change of a tenant.
func (tx *Tx) SaveTenant(t domain.Tenant) error {
	return tx.exec(`UPDATE tenants SET name = ?, profile = ?, features = ?, contacts = ?, metadata = ?, retention_ms = ?, external_id = ?, updated_at = ? WHERE uid = ?`,
		t.Name, t.Profile, asJSON{t.Features}, words{&t.Contacts}, metadata{&t.Metadata}, span{&t.Retention}, t.ExternalID, millis{&t.UpdatedAt}, t.UID)
}

// SaveSequence stores the number of a locked tenant's latest event.
func (tx *Tx) SaveSequence(t domain.Tenant) error {
	return tx.exec(`UPDATE tenants SET sequence = ? WHERE uid = ?`, t.Sequence, t.UID)
}

// reroute makes publishers reload a tenant's endpoints. A counter would not do: a
// rolled-back change could leave its number in a cache for the next change to reuse.
func (tx *Tx) reroute(tenantUID string) error {
	routing, _ := domain.NewID()
	return tx.exec(`UPDATE tenants SET routing = ? WHERE uid = ?`, routing, tenantUID)
}

// DeleteTenant removes a tenant with its keys, sessions, mails and jobs. Its endpoints and events are the caller's to remove.
func (tx *Tx) DeleteTenant(uid string) error {
	for _, query := range []string{
		`DELETE FROM tenants WHERE uid = ?`, `DELETE FROM api_keys WHERE tenant_uid = ?`, `DELETE FROM sessions WHERE tenant_uid = ?`,
		`DELETE FROM mails WHERE tenant_uid = ?`, `DELETE FROM erasures WHERE tenant_uid = ?`,
	} {
		if err := tx.exec(query, uid); err != nil {
			return err
		}
	}
	return tx.deleteJobs(uid, "")
}
