package service

import (
	"cmp"
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Import is a tenant with some of its endpoints, as a file describes them. It deletes nothing.
type Import struct {
	Tenant    TenantChange
	Endpoints []ImportedEndpoint
	// Update changes what exists and differs. Without it, that is left alone.
	Update, DryRun bool
}

// ImportedEndpoint is an endpoint to create, unless the tenant has it already.
type ImportedEndpoint struct {
	EndpointChange
	// ID is the one in an export. It finds the endpoint on the server that it came from, and is never given to a new one.
	ID, Secret, ManagedBy string
	// FormerID is its ID at another sender. It finds the endpoint too, and a new one keeps it.
	FormerID string
	// Fault is set where the caller's text could not be read.
	Fault error
}

// Outcome is what an import does with a tenant or an endpoint.
type Outcome string

// The outcomes of an import.
const (
	Created   Outcome = "created"
	Unchanged Outcome = "unchanged"
	Differs   Outcome = "differs"
	Updated   Outcome = "updated"
	Refused   Outcome = "refused"
)

// Imported is the outcome for a tenant or an endpoint. Fault says why it is refused.
type Imported struct {
	Outcome Outcome
	ID      string
	Fault   error
}

// ImportReport has the endpoints in the order of the request. It has none if the tenant is refused.
type ImportReport struct {
	Tenant    Imported
	Endpoints []Imported
}

var errOvertaken = domain.Errorf(domain.Unavailable, "the tenant was changed during its import; try again")

// Import stores a tenant and its endpoints, all or none. A dry run reports every fault, and a real one fails with the first.
func (s *Service) Import(ctx context.Context, c Caller, id string, in Import) (report ImportReport, err error) {
	if err := s.mayWriteTenant(ctx, c, id, domain.ScopeManage); err != nil {
		return report, err
	}
	err = s.once(ctx, c, "", &report, func(keep keepResult) error {
		// Filters compile before the transaction, which others wait for.
		plan, err := s.planImport(ctx, c, id, in)
		if report = plan.report; err != nil || in.DryRun {
			return err
		}
		if err := report.firstFault(); err != nil {
			return err
		}
		return plan.scope.writeBulk(ctx, func(tx *store.Tx) error { return cmp.Or(plan.store(tx), keep(tx)) })
	})
	return report, err
}

func (r ImportReport) firstFault() error {
	for i, e := range r.Endpoints {
		if e.Fault != nil {
			return inImport(i, e.Fault)
		}
	}
	return r.Tenant.Fault
}

func inImport(index int, err error) error {
	return inList("endpoints", index, err, "nothing was imported")
}

func (p *importPlan) store(tx *store.Tx) error {
	if err := p.storeTenant(tx); err != nil {
		return err
	}
	for i, in := range p.in.Endpoints {
		if err := p.storeEndpoint(tx, p.report.Endpoints[i], in); err != nil {
			return inImport(i, err)
		}
	}
	return nil
}

func (p *importPlan) storeTenant(tx *store.Tx) error {
	planned := p.scope.Tenant
	if p.report.Tenant.Outcome == Created {
		return p.scope.svc.addNewTenant(tx, p.scope.Caller, planned)
	}
	t, err := tx.LockTenant(planned.UID)
	switch {
	case domain.Is(err, domain.NotFound) || err == nil && t.Routing != planned.Routing:
		return errOvertaken
	case err == nil && p.report.Tenant.Outcome == Updated:
		_, err = p.scope.svc.changeTenant(tx, p.scope.Caller, t.UID, p.in.Tenant)
	}
	return err
}

func (p *importPlan) storeEndpoint(tx *store.Tx, planned Imported, in ImportedEndpoint) error {
	sc := p.scope
	switch planned.Outcome {
	case Created:
		e := p.created[planned.ID]
		return sc.add(tx, &e, in.Status.Value)
	case Updated:
		e, err := tx.LockEndpoint(planned.ID)
		if err == nil && in.Secret != "" {
			_, err = sc.rotate(tx, &e, in.Secret, domain.Optional[time.Duration]{})
		}
		if err != nil {
			return err
		}
		return sc.update(tx, &e, in.EndpointChange)
	default:
		return nil
	}
}
