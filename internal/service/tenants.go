package service

import (
	"cmp"
	"context"
	"time"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

const (
	maxNameLength = 256
	maxListLength = 100
)

// TenantChange holds the fields to set. The others keep their value.
type TenantChange struct {
	Name, Profile, ExternalID domain.Optional[string]
	Features, Contacts        domain.Optional[[]string]
	Metadata                  domain.Optional[map[string]string]
	Retention                 domain.Optional[time.Duration]
}

func newTenant(id string) domain.Tenant {
	uid, now := domain.NewID()
	return domain.Tenant{ID: id, UID: uid, Profile: profile.Default, Features: []string{}, CreatedAt: now, UpdatedAt: now}
}

func (ch TenantChange) apply(t *domain.Tenant) {
	ch.Name.Apply(&t.Name)
	ch.ExternalID.Apply(&t.ExternalID)
	if ch.Profile.Given() {
		t.Profile = ch.Profile.Value
	}
	ch.Features.Apply(&t.Features)
	ch.Contacts.Apply(&t.Contacts)
	ch.Metadata.Apply(&t.Metadata)
	ch.Retention.Apply(&t.Retention)
	t.Features, t.Contacts = domain.Unique(t.Features), domain.Unique(t.Contacts)
}

func checkWords(field string, words []string) error {
	if len(words) > maxListLength {
		return domain.Invalid(field, "%s may hold at most %d entries; remove some", field, maxListLength)
	}
	for _, word := range words {
		if word == "" {
			return domain.Invalid(field, "%s holds an empty entry; remove it", field)
		}
		if err := domain.CheckText(field, word, maxNameLength); err != nil {
			return err
		}
	}
	return nil
}

// PutTenant creates or changes a tenant.
func (s *Service) PutTenant(ctx context.Context, c Caller, id string, ch TenantChange) (t domain.Tenant, created bool, err error) {
	if err := cmp.Or(s.mayWriteTenant(ctx, c, id), s.checkTenant(id, ch)); err != nil {
		return t, false, err
	}
	err = s.store.Write(ctx, id, func(tx *store.Tx) (err error) {
		t = newTenant(id)
		ch.apply(&t)
		if created, err = s.addTenant(tx, c, t); created || err != nil {
			return err
		}
		if t, err = tx.Tenant(id); err != nil {
			return err
		}
		t, err = s.changeTenant(tx, c, t.UID, ch)
		return err
	})
	return t, created, err
}

// CreateTenant creates a tenant whose ID is the prefix and a KSUID.
func (s *Service) CreateTenant(ctx context.Context, c Caller, prefix string, ch TenantChange) (t domain.Tenant, err error) {
	fresh := newTenant("")
	fresh.ID = prefix + domain.KSUID(fresh.UID)
	ch.apply(&fresh)
	if err := cmp.Or(c.NeedService(domain.ScopeTenants), s.checkTenant(fresh.ID, ch)); err != nil {
		return t, err
	}
	err = s.once(ctx, c, "", &t, func(keep keepResult) error {
		return s.store.Write(ctx, fresh.ID, func(tx *store.Tx) error {
			t = fresh
			return cmp.Or(s.addNewTenant(tx, c, t), keep(tx))
		})
	})
	return t, err
}

// Change is PutTenant for a tenant that must not come back if it has just been deleted.
func (sc *Scope) Change(ctx context.Context, ch TenantChange) (t domain.Tenant, err error) {
	if err := cmp.Or(sc.Caller.NeedService(domain.ScopeTenants), sc.svc.checkTenant(sc.Tenant.ID, ch)); err != nil {
		return t, err
	}
	return sc.change(ctx, ch)
}

func (sc *Scope) change(ctx context.Context, ch TenantChange) (t domain.Tenant, err error) {
	err = sc.write(ctx, sc.Tenant.UID, func(tx *store.Tx) (err error) {
		t, err = sc.svc.changeTenant(tx, sc.Caller, sc.Tenant.UID, ch)
		return err
	})
	return t, err
}

// SetContacts is the one change that a tenant may make to itself.
func (sc *Scope) SetContacts(ctx context.Context, contacts []string) error {
	if err := cmp.Or(sc.MayManage(), domain.CheckContacts(contacts)); err != nil {
		return err
	}
	_, err := sc.change(ctx, TenantChange{Contacts: domain.Some(contacts)})
	return err
}

// TenantFilter narrows the list of tenants.
type TenantFilter = store.TenantFilter

// Tenants lists tenants by their age.
func (s *Service) Tenants(ctx context.Context, c Caller, f TenantFilter, page domain.Page) (domain.List[domain.Tenant], error) {
	if err := cmp.Or(c.NeedService(domain.ScopeTenants), domain.CheckText("search", f.Search, maxNameLength)); err != nil {
		return domain.List[domain.Tenant]{}, err
	}
	return s.store.Read(ctx).Tenants(f, page)
}

// DeleteTenant removes the tenant at once, and its events and deliveries in the background.
func (sc *Scope) DeleteTenant(ctx context.Context) error {
	if err := sc.Caller.NeedService(domain.ScopeTenants); err != nil {
		return err
	}
	if sc.Tenant.ID == domain.SystemTenant {
		return domain.Errorf(domain.Conflict, "%s is reserved and cannot be deleted; delete its endpoints to stop the notices", domain.SystemTenant)
	}
	// The count may be long, and so is not made under the lock.
	pending, err := sc.read(ctx).CountPendingOf(sc.Tenant.UID)
	if err != nil {
		return err
	}
	return sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error {
		endpoints, err := tx.AllEndpoints(sc.owner())
		if err != nil {
			return err
		}
		for _, e := range endpoints {
			if err := delivery.DiscardEndpoint(tx, e); err != nil {
				return err
			}
		}
		if err := tx.DeleteTenant(t.UID); err != nil {
			return err
		}
		if err := delivery.DiscardEvents(tx, t.UID); err != nil {
			return err
		}
		return sc.audit(tx, domain.TenantDelete, t.ID, domain.AuditDetails{Pending: &pending})
	})
}

// writeTenant runs fn with the tenant locked.
func (sc *Scope) writeTenant(ctx context.Context, fn func(*store.Tx, domain.Tenant) error) error {
	return sc.write(ctx, sc.Tenant.UID, func(tx *store.Tx) error {
		t, err := tx.LockTenant(sc.Tenant.UID)
		if err = cmp.Or(err, t.CheckProfile(sc.Tenant.Profile)); err != nil {
			return err
		}
		return fn(tx, t)
	})
}
