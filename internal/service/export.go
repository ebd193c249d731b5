package service

import (
	"context"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Export returns all of the tenant's endpoints, oldest first, and their credentials if asked. Only an admin gets secrets, since no other route gives them all.
func (sc *Scope) Export(ctx context.Context, secrets bool) ([]Unsealed, error) {
	err := sc.Caller.NeedService(domain.ScopeTenants, domain.ScopeManage)
	if secrets {
		err = sc.Caller.NeedAdmin()
	}
	if err != nil {
		return nil, err
	}
	endpoints, err := sc.AllEndpoints(ctx)
	slices.Reverse(endpoints)
	exported := make([]Unsealed, len(endpoints))
	for i, e := range endpoints {
		if exported[i].Endpoint = e; secrets && err == nil {
			exported[i].Credentials, err = sc.svc.keys.Credentials(e)
		}
	}
	if err != nil {
		return nil, err
	}
	return exported, sc.writeBulk(ctx, func(tx *store.Tx) error {
		return sc.audit(tx, domain.TenantExport, sc.Tenant.ID, domain.AuditDetails{Secrets: secrets, Count: new(int64(len(exported)))})
	})
}
