package native

import (
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type tenantInput struct {
	Name     rest.Field[string]   `json:"name,omitempty"`
	Profile  rest.Field[string]   `json:"profile,omitempty" doc:"standard by default"`
	Features rest.Field[[]string] `json:"features,omitempty"`
	Contacts rest.Field[[]string] `json:"contacts,omitempty" doc:"Up to 10 mail addresses, for notices about its endpoints"`
}

type tenant struct {
	ID        string    `json:"id"`
	Name      string    `json:"name"`
	Profile   string    `json:"profile"`
	Features  []string  `json:"features"`
	Contacts  []string  `json:"contacts"`
	CreatedAt rest.Time `json:"createdAt"`
}

func viewTenant(t domain.Tenant) tenant {
	return tenant{t.ID, t.Name, t.Profile, t.Features, append([]string{}, t.Contacts...), rest.Time(t.CreatedAt)}
}

type keyInput struct {
	Name        string   `json:"name,omitempty"`
	Scopes      []string `json:"scopes" doc:"webhooks:manage, events:publish, events:read, or one that a catalog names"`
	Integration string   `json:"integration,omitempty" doc:"Becomes managedBy on the endpoints that the key makes"`
}

type key struct {
	ID          string    `json:"id"`
	Key         string    `json:"key,omitempty" doc:"Shown once, at creation"`
	Hint        string    `json:"hint" doc:"The key's prefix and last four characters"`
	Name        string    `json:"name"`
	Scopes      []string  `json:"scopes"`
	Integration *string   `json:"integration"`
	CreatedAt   rest.Time `json:"createdAt"`
}

func viewKey(k domain.Key) key {
	return key{ID: k.ID, Hint: k.Hint, Name: k.Name, Scopes: k.Scopes, Integration: rest.OrNull(k.Integration), CreatedAt: rest.Time(k.CreatedAt)}
}

func registerTenants(a *rest.API) {
	const tag = "Tenants"
	rest.Handle(a, rest.Op{Route: "PUT " + tenantPath, ID: "putTenant", Tag: tag, Summary: "Create a tenant, or change the fields given (admin)"},
		func(c *rest.Call, in tenantInput) (tenant, error) {
			t, created, err := c.Service.PutTenant(c, c.Caller, c.Path("tenant"),
				service.TenantChange{Name: in.Name.Optional, Profile: in.Profile.Optional, Features: in.Features.Optional, Contacts: in.Contacts.Optional})
			if created {
				c.Status = http.StatusCreated
			}
			return viewTenant(t), err
		})
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath, ID: "getTenant", Tag: tag, Summary: "Read a tenant (admin)"},
		func(c *rest.Call, _ rest.None) (tenant, error) {
			return viewTenant(c.Scope.Tenant), c.Caller.NeedAdmin()
		})
	rest.Handle(a, rest.Op{Route: "DELETE " + tenantPath, ID: "deleteTenant", Tag: tag, Summary: "Delete a tenant and all it has (admin)", Status: http.StatusNoContent},
		func(c *rest.Call, none rest.None) (rest.None, error) { return none, c.Scope.DeleteTenant(c) })
	rest.Handle(a, rest.Op{Route: "GET " + tenantsPath, ID: "listTenants", Tag: tag, Summary: "List tenants (admin)", Params: rest.Paging},
		paged(viewTenant, func(c *rest.Call, page domain.Page) (domain.List[domain.Tenant], error) {
			return c.Service.Tenants(c, c.Caller, "", page)
		}))

	rest.Handle(a, rest.Op{Route: "POST " + tenantPath + "/keys", ID: "createKey", Tag: tag, Summary: "Make a key (admin)", Status: http.StatusCreated},
		func(c *rest.Call, in keyInput) (key, error) {
			k, token, err := c.Scope.CreateKey(c, domain.Key{Name: in.Name, Scopes: in.Scopes, Integration: in.Integration})
			view := viewKey(k)
			view.Key = token
			return view, err
		})
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/keys", ID: "listKeys", Tag: tag, Summary: "List keys (admin)", Params: rest.Paging},
		paged(viewKey, func(c *rest.Call, page domain.Page) (domain.List[domain.Key], error) { return c.Scope.Keys(c, page) }))
	rest.Handle(a, rest.Op{Route: "DELETE " + tenantPath + "/keys/{id}", ID: "deleteKey", Tag: tag, Summary: "Revoke a key (admin)", Status: http.StatusNoContent},
		func(c *rest.Call, none rest.None) (rest.None, error) { return none, c.Scope.DeleteKey(c, c.Path("id")) })
}
