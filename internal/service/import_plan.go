package service

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// importPlan is what an import will do, provided that the tenant's endpoints have not changed by then.
type importPlan struct {
	in Import
	// scope has the tenant as it will be.
	scope   *Scope
	report  ImportReport
	created map[string]domain.Endpoint
}

func (s *Service) planImport(ctx context.Context, c Caller, id string, in Import) (p importPlan, err error) {
	p = importPlan{in: in, created: map[string]domain.Endpoint{}}
	var t domain.Tenant
	var existing []domain.Endpoint
	err = s.store.Snapshot(ctx, func(q *store.Queries) (err error) {
		if t, p.report.Tenant.Outcome, err = s.planTenant(q, id, in); err == nil && p.report.Tenant.Outcome != Created {
			existing, err = q.AllEndpoints(store.Owner{TenantUID: t.UID})
		}
		return err
	})
	if p.report.Tenant.ID = id; domain.Is(err, domain.BadRequest) || domain.Is(err, domain.Conflict) {
		p.report.Tenant.Outcome, p.report.Tenant.Fault = Refused, err
		return p, nil
	}
	if err == nil {
		p.scope, err = s.scope(ctx, c, t)
	}
	if err != nil {
		return p, err
	}
	slices.Reverse(existing)
	externalIDs := map[string]bool{}
	for i, match := range matchEndpoints(in.Endpoints, existing) {
		row := in.Endpoints[i]
		planned := Imported{Fault: row.Fault}
		switch name := row.ExternalID.Value; {
		case planned.Fault != nil:
		case name != "" && externalIDs[name]:
			planned.Fault = domain.Invalid("externalId", "an earlier endpoint of this tenant has the same externalId; give each its own")
		case match == nil:
			planned = p.planCreate(row, len(existing))
		default:
			planned = p.planChange(row, *match)
		}
		if externalIDs[row.ExternalID.Value] = true; planned.Fault != nil {
			planned.Outcome = Refused
		}
		p.report.Endpoints = append(p.report.Endpoints, planned)
	}
	return p, nil
}

// planTenant returns the tenant as it will be.
func (s *Service) planTenant(q *store.Queries, id string, in Import) (t domain.Tenant, _ Outcome, err error) {
	if err := s.checkTenant(id, in.Tenant); err != nil {
		return t, Refused, err
	}
	before, err := q.Tenant(id)
	if domain.Is(err, domain.NotFound) {
		t = newTenant(id)
		in.Tenant.apply(&t)
		t.CatalogVersion, err = q.CatalogVersion()
		return t, Created, err
	}
	t = before
	switch in.Tenant.apply(&t); {
	case err != nil || len(changedOfTenant(before, t)) == 0:
		return t, Unchanged, err
	case t.Profile == before.Profile && !in.Update:
		return before, Differs, nil
	case t.Profile == before.Profile:
		return t, Updated, nil
	case !in.Update:
		// Its endpoints would get another format than the file asks for.
		return t, Refused, domain.Conflicting("profile", "the tenant exists with the profile %s; give that one, or ask for an update", before.Profile)
	}
	return t, Updated, s.checkProfileChange(q, before, t.Profile)
}

func (p *importPlan) planCreate(in ImportedEndpoint, existing int) Imported {
	e, _, err := p.scope.newEndpoint(in.EndpointChange, in.Secret)
	if err = cmp.Or(err, domain.CheckText("managedBy", in.ManagedBy, maxNameLength), p.scope.checkRoom(existing+len(p.created))); err != nil {
		return Imported{Fault: err}
	}
	e.ManagedBy = in.ManagedBy
	p.created[e.ID] = e
	return Imported{Outcome: Created, ID: e.ID}
}

func (p *importPlan) planChange(in ImportedEndpoint, before domain.Endpoint) Imported {
	sc, e := p.scope, before
	credsBefore, err := sc.svc.box.Credentials(before)
	creds := credsBefore
	if err = cmp.Or(err, sc.edit(&e, &creds, in.EndpointChange)); err == nil && in.Secret != "" {
		creds.Secret, err = sc.newSecret(in.Secret)
	}
	sameStatus := !in.Status.Set || in.Status.Value == domain.Disabled == before.Refusing()
	switch {
	case err != nil:
		return Imported{Fault: err}
	case sameStatus && len(changedOfEndpoint(before, e, credsBefore, creds)) == 0:
		return Imported{Outcome: Unchanged, ID: e.ID}
	case p.in.Update:
		return Imported{Outcome: Updated, ID: e.ID}
	}
	return Imported{Outcome: Differs, ID: e.ID}
}

// matchEndpoints finds each row's endpoint, if it exists, by the surest sign first. No endpoint serves two rows.
// The last sign is the URL alone, so that a customer's change of event types does not earn it a second endpoint.
func matchEndpoints(rows []ImportedEndpoint, existing []domain.Endpoint) []*domain.Endpoint {
	signsOf := func(externalID, id, url string, types []string) [4]string {
		target, _ := domain.ParseTarget("url", url) // A bad URL gives no sign, and is refused later.
		if target.Text == "" {
			return [4]string{externalID, id}
		}
		return [4]string{externalID, id, target.Text + " " + strings.Join(slices.Sorted(slices.Values(types)), " "), target.Text}
	}
	var bySign [4]map[string][]*domain.Endpoint
	for kind := range bySign {
		bySign[kind] = map[string][]*domain.Endpoint{}
	}
	for i, e := range existing {
		for kind, sign := range signsOf(e.ExternalID, e.ID, e.URL, e.EventTypes) {
			bySign[kind][sign] = append(bySign[kind][sign], &existing[i])
		}
	}
	signs := make([][4]string, len(rows))
	for i, row := range rows {
		signs[i] = signsOf(row.ExternalID.Value, strings.ToLower(row.ID), row.URL.Value, row.EventTypes.Value)
	}
	matches, taken := make([]*domain.Endpoint, len(rows)), map[*domain.Endpoint]bool{}
	for kind := range bySign {
		for i, row := range rows {
			if matches[i] != nil || signs[i][kind] == "" {
				continue
			}
			for _, e := range bySign[kind][signs[i][kind]] {
				// Two external IDs mean two endpoints, whatever their URLs.
				if namedApart := kind > 1 && e.ExternalID != "" && row.ExternalID.Value != ""; !taken[e] && !namedApart {
					matches[i], taken[e] = e, true
					break
				}
			}
		}
	}
	return matches
}
