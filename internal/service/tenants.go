package service

import (
	"cmp"
	"context"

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
	Name, Profile      domain.Optional[string]
	Features, Contacts domain.Optional[[]string]
	Metadata           domain.Optional[map[string]string]
}

func newTenant(id string) domain.Tenant {
	uid, now := domain.NewID()
	return domain.Tenant{ID: id, UID: uid, Profile: profile.Default, Features: []string{}, CreatedAt: now}
}

func (ch TenantChange) apply(t *domain.Tenant) {
	ch.Name.Apply(&t.Name)
	if ch.Profile.Given() {
		t.Profile = ch.Profile.Value
	}
	ch.Features.Apply(&t.Features)
	ch.Contacts.Apply(&t.Contacts)
	ch.Metadata.Apply(&t.Metadata)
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
		if created, err = tx.AddTenant(t); created || err != nil {
			return err
		}
		if t, err = tx.Tenant(id); err != nil {
			return err
		}
		t, err = s.changeTenant(tx, t.UID, ch)
		return err
	})
	return t, created, err
}

// mayWriteTenant refuses a caller that may not create or change a tenant, or that lacks a further scope.
func (s *Service) mayWriteTenant(ctx context.Context, c Caller, id string, scopes ...string) error {
	if c.TenantUID != "" {
		// Another tenant does not exist for it.
		if _, err := s.Tenant(ctx, c, id); err != nil {
			return err
		}
	}
	return cmp.Or(c.NeedService(domain.ScopeTenants), c.Need(scopes...))
}

func (s *Service) checkTenant(id string, ch TenantChange) error {
	err := cmp.Or(domain.CheckTenantID(id), domain.CheckText("name", ch.Name.Value, maxNameLength), checkWords("features", ch.Features.Value),
		domain.CheckContacts(ch.Contacts.Value), domain.CheckMetadata(ch.Metadata.Value))
	if err == nil && ch.Profile.Given() {
		_, err = s.profiles.Get(ch.Profile.Value)
	}
	return err
}

func (s *Service) changeTenant(tx *store.Tx, uid string, ch TenantChange) (domain.Tenant, error) {
	t, err := tx.LockTenant(uid)
	if err != nil {
		return t, err
	}
	before := t
	if ch.apply(&t); t.Profile != before.Profile {
		if err := cmp.Or(s.checkProfileChange(&tx.Queries, before, t.Profile), tx.MoveEndpoints(t)); err != nil {
			return t, err
		}
	}
	return t, tx.SaveTenant(t)
}

// checkProfileChange refuses a profile whose requests the tenant's receivers would not understand.
func (s *Service) checkProfileChange(q *store.Queries, t domain.Tenant, name string) error {
	if t.ID == domain.SystemTenant {
		return domain.Conflicting("profile", "notices are always sent in the standard format; leave profile out")
	}
	next, err := s.profiles.Get(name)
	if err != nil || next.SameFormat(t.Profile) {
		return err
	}
	if n, err := q.CountEndpoints(t.UID); err != nil || n == 0 {
		return err
	}
	return domain.Conflicting("profile", "the tenant's receivers expect the body, headers and signature of %s, and those of %s differ; "+
		"choose a profile with the same format, or delete its endpoints first", t.Profile, name)
}

// SetContacts is the one change that a tenant may make to itself.
func (sc *Scope) SetContacts(ctx context.Context, contacts []string) error {
	if err := cmp.Or(sc.MayManage(), domain.CheckContacts(contacts)); err != nil {
		return err
	}
	return sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error {
		TenantChange{Contacts: domain.Some(contacts)}.apply(&t)
		return tx.SaveTenant(t)
	})
}

// Tenants lists the tenants whose ID or name holds search, newest first.
func (s *Service) Tenants(ctx context.Context, c Caller, search string, page domain.Page) (domain.List[domain.Tenant], error) {
	if err := cmp.Or(c.NeedService(domain.ScopeTenants), domain.CheckText("search", search, maxNameLength)); err != nil {
		return domain.List[domain.Tenant]{}, err
	}
	return s.store.Read(ctx).Tenants(search, page)
}

// DeleteTenant removes the tenant at once, and its events and deliveries in the background.
func (sc *Scope) DeleteTenant(ctx context.Context) error {
	if err := sc.Caller.NeedService(domain.ScopeTenants); err != nil {
		return err
	}
	if sc.Tenant.ID == domain.SystemTenant {
		return domain.Errorf(domain.Conflict, "%s is reserved and cannot be deleted; delete its endpoints to stop the notices", domain.SystemTenant)
	}
	return sc.writeTenant(ctx, func(tx *store.Tx, t domain.Tenant) error {
		endpoints, err := tx.AllEndpoints(sc.owner())
		for _, e := range endpoints {
			if err := delivery.DiscardEndpoint(tx, e); err != nil {
				return err
			}
		}
		return cmp.Or(err, tx.DeleteTenant(t.UID), delivery.DiscardEvents(tx, t.UID))
	})
}

// writeTenant runs fn with the tenant locked.
func (sc *Scope) writeTenant(ctx context.Context, fn func(*store.Tx, domain.Tenant) error) error {
	return sc.svc.store.Write(ctx, sc.Tenant.UID, func(tx *store.Tx) error {
		t, err := tx.LockTenant(sc.Tenant.UID)
		if err = cmp.Or(err, t.CheckProfile(sc.Tenant.Profile)); err != nil {
			return err
		}
		return fn(tx, t)
	})
}
