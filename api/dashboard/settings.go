package dashboard

import (
	"net/url"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
)

type settingsView struct {
	*frame
	Keys     []domain.Key
	Pager    pager
	Scopes   []string
	Profiles []*profile.Profile
}

func (v *visit) settingsPath() string { return v.base() + "/settings" }

func showSettings(v *visit) error {
	keys, err := v.scope.Keys(v.r.Context(), v.page())
	if err != nil {
		return err
	}
	t, f := v.scope.Tenant, v.frame("Settings", "settings", v.settingsPath())
	f.defaults["tenant"] = url.Values{"name": {t.Name}, "profile": {t.Profile}, "features": {strings.Join(t.Features, ", ")}}
	f.defaults["link"] = url.Values{"expiresIn": {"1h"}}
	return v.render("settings", settingsView{
		frame: f, Keys: keys.Items, Pager: pagerOf(f, v.page(), keys), Scopes: v.scope.KeyScopes(), Profiles: v.Service.Profiles().All(),
	})
}

func updateTenant(v *visit) error {
	if _, _, err := v.Service.PutTenant(v.r.Context(), v.caller, v.scope.Tenant.ID, v.tenantChange()); err != nil {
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
	return v.done("/tenants", "Tenant deleted.")
}

func createKey(v *visit) error {
	spec := domain.Key{Name: v.field("name"), Scopes: v.r.PostForm["scopes"], Integration: v.field("integration")}
	_, token, err := v.scope.CreateKey(v.r.Context(), spec)
	if err != nil {
		return v.reject("key", err, showSettings)
	}
	v.revealed = &revelation{Title: "Key created", Value: token, Note: "Copy it now: only its hash is stored, so it is shown only once."}
	return showSettings(v)
}

func revokeKey(v *visit) error {
	if err := v.scope.DeleteKey(v.r.Context(), v.id()); err != nil {
		return err
	}
	return v.done(v.settingsPath(), "Key revoked, with the links and sessions that it made.")
}

func createLink(v *visit) error {
	var token service.Token
	life, err := v.duration("expiresIn")
	if err == nil {
		token, err = v.scope.CreateLink(v.r.Context(), life, v.field("readOnly") != "")
	}
	if err != nil {
		return v.reject("link", err, showSettings)
	}
	v.revealed = &revelation{
		Title: "Link created", Value: Link(v.PublicURL, v.r, token.Value),
		Note: "Whoever has it can open this tenant's dashboard until it expires. Opening it in this browser signs you out as the operator.",
	}
	return showSettings(v)
}
