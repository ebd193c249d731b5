package service

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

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
		domain.CheckText("externalId", ch.ExternalID.Value, maxNameLength),
		domain.CheckContacts(ch.Contacts.Value), domain.CheckMetadata(ch.Metadata.Value))
	if err == nil && ch.Retention.Given() && ch.Retention.Value < time.Second {
		return domain.Invalid("retention", "retention must be 1s or more; clear it for the profile's")
	}
	if err == nil && ch.Profile.Given() {
		_, err = s.profiles.Get(ch.Profile.Value)
	}
	return err
}

// checkRetention refuses a new retention that would have no effect.
func (s *Service) checkRetention(t domain.Tenant, before time.Duration) error {
	p, err := s.profiles.For(t.ID, t.Profile)
	if err == nil && t.Retention != before && t.Retention > time.Duration(p.Retention) {
		return domain.Invalid("retention", "retention can only shorten that of the tenant's profile, which is %s", p.Retention)
	}
	return err
}

// addTenant reports false if the ID is taken.
func (s *Service) addTenant(tx *store.Tx, c Caller, t domain.Tenant) (added bool, err error) {
	added, err = tx.AddTenant(t)
	if err = cmp.Or(err, s.checkTenantNames(&tx.Queries, t)); !added || err != nil {
		return false, err
	}
	if t.Retention > 0 {
		tx.Wake(store.Wake{Kind: store.WakeRetention})
	}
	return true, cmp.Or(s.checkRetention(t, 0), tx.AddAuditEntry(c.entry(t, domain.TenantCreate, t.ID, domain.AuditDetails{})))
}

// addNewTenant is addTenant for an ID that was free a moment ago.
func (s *Service) addNewTenant(tx *store.Tx, c Caller, t domain.Tenant) error {
	if added, err := s.addTenant(tx, c, t); err != nil || added {
		return err
	}
	return errOvertaken
}

// checkTenantNames gives a clash of external IDs its reason. It locks nothing, so two at the same moment are told apart by the index.
func (s *Service) checkTenantNames(q *store.Queries, t domain.Tenant) error {
	if t.ExternalID != "" {
		other, err := q.TenantByExternalID(t.ExternalID)
		if err == nil && other.ID != t.ID {
			err = domain.Conflicting("externalId", "tenant %s has this externalId already; change that one, or choose another externalId", other.ID)
		}
		if domain.UnlessMissing(err) != nil {
			return err
		}
	}
	// Svix's routes take either name in a path, so among their tenants one's ID must not be another's external ID.
	applications := s.profiles.Serving(profile.Svix)
	if !slices.Contains(applications, t.Profile) {
		return nil
	}
	hides := func(other domain.Tenant, err error) error {
		if err == nil && other.ID != t.ID && slices.Contains(applications, other.Profile) {
			return domain.Conflicting("externalId", "Svix's API could not tell this tenant from %s, since one's ID is the other's externalId (uid); change one", other.ID)
		}
		return domain.UnlessMissing(err)
	}
	return cmp.Or(hides(q.Tenant(t.ExternalID)), hides(q.TenantByExternalID(t.ID)))
}

func (s *Service) changeTenant(tx *store.Tx, c Caller, uid string, ch TenantChange) (domain.Tenant, error) {
	t, err := tx.LockTenant(uid)
	if err != nil {
		return t, err
	}
	before := t
	ch.apply(&t)
	fields := changedOfTenant(before, t)
	if err := cmp.Or(s.checkRetention(t, before.Retention), s.checkTenantNames(&tx.Queries, t)); err != nil || len(fields) == 0 {
		return t, err
	}
	if t.Profile != before.Profile {
		if err := cmp.Or(s.checkProfileChange(&tx.Queries, before, t.Profile), tx.MoveEndpoints(t)); err != nil {
			return t, err
		}
	}
	if t.Retention != before.Retention {
		tx.Wake(store.Wake{Kind: store.WakeRetention})
	}
	t.UpdatedAt = domain.Now()
	return t, cmp.Or(tx.SaveTenant(t), tx.AddAuditEntry(c.entry(t, domain.TenantUpdate, t.ID, domain.AuditDetails{Fields: fields})))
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
