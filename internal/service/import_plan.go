package service

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// importPlan is what an import will do, provided that the tenant's endpoints have not changed by then.
type importPlan struct {
	in Import
	// scope has the tenant as it will be.
	scope   *Scope
	report  ImportReport
	created map[string]Unsealed
	// named holds the endpoints' IDs by their external IDs, as they will be after the rows planned so far.
	named map[string]string
}

func (s *Service) planImport(ctx context.Context, c Caller, id string, in Import) (p importPlan, err error) {
	p = importPlan{in: in, created: map[string]Unsealed{}, named: map[string]string{}}
	var t domain.Tenant
	var existing []domain.Endpoint
	err = s.store.Snapshot(ctx, func(q *store.Queries) (err error) {
		if t, p.report.Tenant.Outcome, err = s.planTenant(q, id, &p.in); err == nil && p.report.Tenant.Outcome != Created {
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
	for _, e := range existing {
		p.named[e.ExternalID] = e.ID
	}
	urls, err := s.comparableURLs(existing)
	if err != nil {
		return p, err
	}
	externalIDs, ids, formerIDs := map[string]bool{}, map[string]bool{}, map[string]bool{}
	for i, match := range matchEndpoints(in.Endpoints, existing, urls) {
		row := in.Endpoints[i]
		planned := Imported{Fault: row.Fault}
		switch name := row.ExternalID.Value; {
		case planned.Fault != nil:
		case name != "" && externalIDs[name]:
			planned.Fault = domain.Invalid("externalId", "an earlier endpoint of this tenant has the same externalId; give each its own")
		case row.ID != "" && ids[row.ID]:
			planned.Fault = domain.Invalid("id", "an earlier endpoint of this tenant has the same id; empty it in a row that was copied")
		case row.FormerID != "" && formerIDs[row.FormerID]:
			planned.Fault = domain.Invalid("formerId", "an earlier endpoint of this tenant has the same formerId; empty it in a row that was copied")
		case match == nil:
			planned = p.planCreate(ctx, row, len(existing))
		default:
			p.in.Endpoints[i] = row.over(*match)
			planned = p.planChange(ctx, p.in.Endpoints[i], *match)
		}
		if externalIDs[row.ExternalID.Value], ids[row.ID], formerIDs[row.FormerID] = true, true, true; planned.Fault != nil {
			planned.Outcome = Refused
		}
		p.report.Endpoints = append(p.report.Endpoints, planned)
	}
	return p, nil
}

// planTenant returns the tenant as it will be.
func (s *Service) planTenant(q *store.Queries, id string, in *Import) (t domain.Tenant, _ Outcome, err error) {
	if err := s.checkTenant(id, in.Tenant); err != nil {
		return t, Refused, err
	}
	before, err := q.Tenant(id)
	if domain.Is(err, domain.NotFound) {
		t = newTenant(id)
		in.Tenant.apply(&t)
		t.CatalogVersion, err = q.CatalogVersion()
		return t, Created, cmp.Or(err, s.checkRetention(t, 0), s.checkTenantNames(q, t))
	}
	t, in.Tenant.Metadata = before, merged(before.Metadata, in.Tenant.Metadata)
	switch in.Tenant.apply(&t); {
	case err != nil || len(changedOfTenant(before, t)) == 0:
		return t, Unchanged, err
	case t.Profile == before.Profile && !in.Update:
		return before, Differs, nil
	case t.Profile == before.Profile:
		return t, Updated, cmp.Or(s.checkRetention(t, before.Retention), s.checkTenantNames(q, t))
	case !in.Update:
		// Its endpoints would get another format than the file asks for.
		return t, Refused, domain.Conflicting("profile", "the tenant exists with the profile %s; give that one, or ask for an update", before.Profile)
	}
	return t, Updated, cmp.Or(s.checkProfileChange(q, before, t.Profile), s.checkRetention(t, before.Retention), s.checkTenantNames(q, t))
}

func (p *importPlan) planCreate(ctx context.Context, in ImportedEndpoint, existing int) Imported {
	e, err := p.scope.newEndpoint(ctx, in.EndpointChange, in.Secret)
	err = cmp.Or(err, domain.CheckText("managedBy", in.ManagedBy, maxNameLength), domain.CheckText("formerId", in.FormerID, maxNameLength))
	if err = cmp.Or(err, p.scope.checkRoom(existing+len(p.created))); err == nil {
		err = p.rename(e.ID, "", e.ExternalID)
	}
	if err != nil {
		return Imported{Fault: err}
	}
	e.ManagedBy, e.FormerID = in.ManagedBy, in.FormerID
	p.created[e.ID] = e
	return Imported{Outcome: Created, ID: e.ID}
}

func (p *importPlan) planChange(ctx context.Context, in ImportedEndpoint, before domain.Endpoint) Imported {
	sc, e := p.scope, before
	if err := sc.checkExpressions(ctx, before.Controls, in.EndpointChange); err != nil {
		return Imported{Fault: err}
	}
	credsBefore, err := sc.svc.keys.Credentials(before)
	creds := credsBefore
	if err = cmp.Or(err, sc.edit(&e, &creds, in.EndpointChange)); err == nil && in.Secret != "" {
		err = sc.takeSecret(&e, &creds, in.Secret, in.Signing.Value)
	}
	if err == nil {
		sc.switchSigning(&e, &creds, in.Signing)
	}
	sameStatus := !in.Status.Set || in.Status.Value == domain.Disabled == before.Refusing()
	switch {
	case err != nil:
		return Imported{Fault: err}
	case in.ManagedBy != "" && in.ManagedBy != before.ManagedBy:
		return Imported{Fault: domain.Conflicting("managedBy", "the endpoint exists, and its managedBy cannot change; empty that cell")}
	case sameStatus && len(changedOfEndpoint(before, e, credsBefore, creds)) == 0:
		return Imported{Outcome: Unchanged, ID: e.ID}
	case p.in.Update:
		return Imported{Outcome: Updated, ID: e.ID, Fault: p.rename(e.ID, before.ExternalID, e.ExternalID)}
	}
	return Imported{Outcome: Differs, ID: e.ID}
}

// rename finds the clash that storing a row would meet, which would undo the tenant's other rows too.
func (p *importPlan) rename(id, from, to string) error {
	if other := p.named[to]; to != "" && other != "" && other != id {
		return errExternalIDTaken(other)
	}
	delete(p.named, from)
	p.named[to] = id
	return nil
}

// over makes a row keep the headers and the metadata of an endpoint that it does not name.
func (in ImportedEndpoint) over(e domain.Endpoint) ImportedEndpoint {
	in.KeepOtherHeaders, in.Metadata = in.Headers.Given(), merged(e.Metadata, in.Metadata)
	return in
}

func merged(stored map[string]string, given domain.Optional[map[string]string]) domain.Optional[map[string]string] {
	if !given.Given() || len(stored) == 0 {
		return given
	}
	all := maps.Clone(stored)
	maps.Copy(all, given.Value)
	return domain.Some(all)
}
