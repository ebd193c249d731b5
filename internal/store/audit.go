package store

import (
	"cmp"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const auditColumns = `id, made_at, actor, actor_name, via, action, tenant_uid, tenant_id, target, details, own_name, managed`

func auditFields(e *domain.AuditEntry) []any {
	return []any{
		&e.ID, millis{&e.At}, &e.Actor, &e.ActorName, (*string)(&e.Via), (*string)(&e.Action), &e.TenantUID, &e.TenantID, &e.Target,
		asJSON{&e.Details}, flag{&e.OwnName}, flag{&e.Managed},
	}
}

// AddAuditEntry stores an entry.
func (tx *Tx) AddAuditEntry(e domain.AuditEntry) error {
	return tx.exec(insertInto("audit", auditColumns), auditFields(&e)...)
}

// SetAuditDetails is for the entry of work that goes on after its request.
func (tx *Tx) SetAuditDetails(id string, details domain.AuditDetails) error {
	return tx.exec(`UPDATE audit SET details = ? WHERE id = ?`, asJSON{details}, id)
}

// AuditFilter narrows the audit log. Empty fields match everything.
type AuditFilter struct {
	TenantID, TenantUID, Actor, Target string
	Action, ExceptAction               domain.Action
	Period                             domain.Period
	HideManaged                        bool
}

// Audit lists entries, newest first.
func (q *Queries) Audit(f AuditFilter, page domain.Page) (list domain.List[domain.AuditEntry], err error) {
	before, err := page.Before()
	if err != nil {
		return list, err
	}
	from, to := f.Period.IDs()
	where, args, index := `id > ? AND id < ?`, []any{from, min(to, before)}, ""
	// The later an index stands here, the fewer entries share one of its values.
	for _, c := range []struct{ condition, value, index string }{
		{`tenant_uid = ?`, f.TenantUID, ""}, {`action <> ?`, string(f.ExceptAction), ""}, {`actor = ?`, f.Actor, "audit_by_actor"},
		{`action = ?`, string(f.Action), "audit_by_action"}, {`tenant_id = ?`, f.TenantID, "audit_by_tenant"}, {`target = ?`, f.Target, "audit_by_target"},
	} {
		if c.value != "" {
			where, args, index = where+` AND `+c.condition, append(args, c.value), cmp.Or(c.index, index)
		}
	}
	if f.HideManaged {
		where += ` AND managed = 0`
	}
	if index != "" {
		index = q.indexedBy(index)
	}
	entries, err := all(q, auditFields, `SELECT `+auditColumns+` FROM audit `+index+` WHERE `+where+` ORDER BY id DESC LIMIT ?`, append(args, page.Limit+1)...)
	return domain.Paginate(entries, page.Limit, func(e domain.AuditEntry) string { return e.ID }), err
}

// DeleteAuditEntries removes some of the entries from before a time, and returns how many.
func (tx *Tx) DeleteAuditEntries(before time.Time, limit int) (int64, error) {
	return tx.affect(`DELETE FROM audit WHERE id IN (SELECT id FROM audit WHERE id < ? ORDER BY id LIMIT ?)`, domain.FirstIDAt(before), limit)
}
