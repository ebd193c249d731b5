package service

import (
	"context"
	"slices"

	"github.com/hookline/hookline/internal/domain"
)

// Exported is an endpoint with its credentials, which are zero unless secrets were asked for.
type Exported struct {
	domain.Endpoint
	Credentials domain.Credentials
}

// Export returns all of the tenant's endpoints, oldest first. Only an admin gets secrets, since no other route gives them all.
func (sc *Scope) Export(ctx context.Context, secrets bool) ([]Exported, error) {
	err := sc.Caller.NeedService(domain.ScopeTenants, domain.ScopeManage)
	if secrets {
		err = sc.Caller.NeedAdmin()
	}
	if err != nil {
		return nil, err
	}
	endpoints, err := sc.AllEndpoints(ctx)
	slices.Reverse(endpoints)
	exported := make([]Exported, len(endpoints))
	for i, e := range endpoints {
		if exported[i].Endpoint = e; secrets && err == nil {
			exported[i].Credentials, err = sc.svc.box.Credentials(e)
		}
	}
	return exported, err
}
