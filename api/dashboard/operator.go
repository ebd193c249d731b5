package dashboard

import (
	"net/url"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
)

const newestTenants = 5

type overviewView struct {
	*frame
	service.Overview
	// Newest leaves out the reserved tenant, so it is empty on a fresh install.
	Newest     []domain.Tenant
	TemporalUI string
}

func showOverview(v *visit) error {
	overview, err := v.Service.Overview(v.r.Context(), v.caller)
	if err != nil {
		return err
	}
	tenants, err := v.Service.Tenants(v.r.Context(), v.caller, service.TenantFilter{}, domain.Page{Limit: newestTenants})
	if err != nil {
		return err
	}
	newest := slices.DeleteFunc(tenants.Items, func(t domain.Tenant) bool { return t.ID == domain.SystemTenant })
	f := v.frame("Overview", "overview", v.root+"/overview")
	return v.render("overview", overviewView{frame: f, Overview: overview, Newest: newest, TemporalUI: v.temporalURL()})
}

type tenantsView struct {
	*frame
	Tenants  []domain.Tenant
	Profiles []option
	Search   string
	Pager    pager
}

func listTenants(v *visit) error {
	list, err := v.Service.Tenants(v.r.Context(), v.caller, service.TenantFilter{Search: v.query("q")}, v.page())
	if err != nil {
		return err
	}
	f := v.frame("Tenants", "tenants", v.root+"/tenants")
	f.defaults["add"] = url.Values{"profile": {profile.Default}}
	return v.render("tenants", tenantsView{
		frame: f, Tenants: list.Items, Profiles: v.profileOptions(), Search: v.query("q"), Pager: pagerOf(f, v.page(), list),
	})
}

func (v *visit) tenantChange() service.TenantChange {
	change := service.TenantChange{Name: domain.Some(v.field("name")), Features: domain.Some(words(v.field("features")))}
	if name := v.field("profile"); name != "" {
		change.Profile = domain.Some(name)
	}
	return change
}

func createTenant(v *visit) error {
	ctx, id := v.r.Context(), v.field("tenant")
	// PutTenant would overwrite a tenant whose ID was typed by mistake.
	_, err := v.Service.Tenant(ctx, v.caller, id)
	if err == nil {
		err = domain.Invalid("tenant", "that ID is taken; choose another")
	} else if domain.Is(err, domain.NotFound) {
		_, _, err = v.Service.PutTenant(ctx, v.caller, id, v.tenantChange())
	}
	if err != nil {
		return v.reject("add", err, listTenants)
	}
	return v.done(v.baseOf(id)+"/settings", "Tenant created. Make it a key, or a link to its dashboard.")
}
