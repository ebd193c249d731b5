package native

import (
	"net/http"
	"time"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// TenantInput is exported for the same reason as Settings.
type TenantInput struct {
	Name       rest.Field[string]            `json:"name,omitempty"`
	ExternalID rest.Field[string]            `json:"externalId,omitempty" doc:"A second name, which is unique and can change"`
	Profile    rest.Field[string]            `json:"profile,omitempty" doc:"standard by default"`
	Features   rest.Field[[]string]          `json:"features,omitempty"`
	Contacts   rest.Field[[]string]          `json:"contacts,omitempty" doc:"Up to 10 mail addresses, for notices about its endpoints"`
	Metadata   rest.Field[map[string]string] `json:"metadata,omitempty" doc:"Your own notes; replaces all entries"`
	Retention  rest.Field[string]            `json:"retention,omitempty" doc:"Such as 7d. It can only shorten the profile's"`
}

func (in TenantInput) change() (ch service.TenantChange, err error) {
	ch = service.TenantChange{
		Name: in.Name.Optional, Profile: in.Profile.Optional, Features: in.Features.Optional, Contacts: in.Contacts.Optional, Metadata: in.Metadata.Optional,
		ExternalID: in.ExternalID.Optional,
	}
	if in.Retention.Set {
		if ch.Retention, err = rest.Span(in.Retention.Value).Parse("retention"); !ch.Retention.Set {
			ch.Retention = domain.Null[time.Duration]()
		}
	}
	return ch, err
}

type tenant struct {
	ID         string            `json:"id"`
	Name       string            `json:"name"`
	ExternalID *string           `json:"externalId"`
	Profile    string            `json:"profile"`
	Features   []string          `json:"features"`
	Contacts   []string          `json:"contacts"`
	Metadata   map[string]string `json:"metadata"`
	Retention  *string           `json:"retention" doc:"Null for the profile's"`
	CreatedAt  rest.Time         `json:"createdAt"`
}

func viewTenant(t domain.Tenant) tenant {
	return tenant{t.ID, t.Name, rest.OrNull(t.ExternalID), t.Profile, t.Features, append([]string{}, t.Contacts...), rest.OrEmpty(t.Metadata), rest.OrNull(retentionOf(t)), rest.Time(t.CreatedAt)}
}

func retentionOf(t domain.Tenant) string {
	if t.Retention == 0 {
		return ""
	}
	return domain.FormatDuration(t.Retention)
}

func registerTenants(a *rest.API) {
	const tag = "Tenants"
	rest.Handle(a, rest.Op{Route: "PUT " + tenantPath, ID: "putTenant", Tag: tag, Summary: "Create a tenant, or change the fields given", MakesTenant: true},
		func(c *rest.Call, in TenantInput) (tenant, error) {
			ch, err := in.change()
			if err != nil {
				return tenant{}, err
			}
			t, created, err := c.Service.PutTenant(c, c.Caller, c.Path("tenant"), ch)
			if created {
				c.Status = http.StatusCreated
			}
			return viewTenant(t), err
		})
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath, ID: "getTenant", Tag: tag, Summary: "Read a tenant"},
		func(c *rest.Call, _ rest.None) (tenant, error) {
			return viewTenant(c.Scope.Tenant), c.Caller.NeedService(domain.ScopeTenants)
		})
	rest.Handle(a, rest.Op{Route: "DELETE " + tenantPath, ID: "deleteTenant", Tag: tag, Summary: "Delete a tenant and all it has", Status: http.StatusNoContent},
		func(c *rest.Call, none rest.None) (rest.None, error) { return none, c.Scope.DeleteTenant(c) })
	rest.Handle(a, rest.Op{Route: "GET " + tenantsPath, ID: "listTenants", Tag: tag, Summary: "List tenants", Params: append([]rest.Param{{Name: "externalId"}}, rest.Paging...)},
		paged(viewTenant, listTenants))
}

func listTenants(c *rest.Call, page domain.Page) (list domain.List[domain.Tenant], err error) {
	if !c.Has("externalId") {
		return c.Service.Tenants(c, c.Caller, service.TenantFilter{}, page)
	}
	if err := c.Caller.NeedService(domain.ScopeTenants); err != nil {
		return list, err
	}
	sc, err := c.Service.TenantNamed(c, c.Caller, c.Query("externalId"))
	if err == nil {
		list.Items = []domain.Tenant{sc.Tenant}
	}
	return list, domain.UnlessMissing(err)
}
