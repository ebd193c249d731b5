package dashboard

import (
	"net/url"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type settingsView struct {
	keysView
	Profiles []option
}

func (v *visit) profileOptions() (options []option) {
	for _, p := range v.Service.Profiles().All() {
		options = append(options, option{p.Name, p.Name})
	}
	return options
}

func (v *visit) settingsPath() string { return v.base() + "/settings" }

func showSettings(v *visit) error {
	t, f := v.scope.Tenant, v.frame("Settings", "settings", v.settingsPath())
	keys, err := v.keys(f)
	if err != nil {
		return err
	}
	f.defaults["tenant"] = url.Values{"name": {t.Name}, "profile": {t.Profile}, "features": {strings.Join(t.Features, ", ")}}
	if t.Retention > 0 {
		f.defaults["tenant"].Set("retention", domain.FormatDuration(t.Retention))
	}
	f.defaults["link"] = url.Values{"expiresIn": {"1h"}}
	return v.render("settings", settingsView{keysView: keys, Profiles: v.profileOptions()})
}

func updateTenant(v *visit) error {
	change := v.tenantChange()
	retention, err := v.duration("retention")
	if change.Retention = retention; err == nil {
		_, _, err = v.Service.PutTenant(v.r.Context(), v.caller, v.scope.Tenant.ID, change)
	}
	if err != nil {
		return v.reject("tenant", err, showSettings)
	}
	return v.done(v.settingsPath(), "Changes saved.")
}

func deleteTenant(v *visit) error {
	var err error = domain.Invalid("confirm", "type %s to confirm", v.scope.Tenant.ID)
	if v.field("confirm") == v.scope.Tenant.ID {
		err = v.scope.DeleteTenant(v.r.Context())
	}
	if err != nil {
		return v.reject("delete", err, showSettings)
	}
	return v.done(v.root+"/tenants", "Tenant deleted.")
}

func createLink(v *visit) error {
	var token service.Token
	life, err := v.duration("expiresIn")
	if err == nil {
		token, err = v.scope.CreateLink(v.r.Context(), service.LinkSpec{Life: life, ReadOnly: v.field("readOnly") != ""})
	}
	if err != nil {
		return v.reject("link", err, showSettings)
	}
	v.revealed = &revelation{
		Title: "Link created", Value: Link(v.PublicURL, v.r, token.Value, false),
		Note: "Whoever has it can open this tenant's dashboard until it expires. Opening it in this browser signs you out as the operator.",
	}
	return showSettings(v)
}
