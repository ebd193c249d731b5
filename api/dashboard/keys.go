package dashboard

import (
	"cmp"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// keysView is a tenant's keys on its settings page or, outside a tenant, the service keys.
type keysView struct {
	*frame
	Keys   []domain.Key
	Pager  pager
	Scopes []scopeChoice
	// Action is where the forms go.
	Action string
	Now    time.Time
}

type scopeChoice struct{ Name, Allows string }

var scopeMeanings = map[string]string{
	domain.ScopeManage:  "Endpoints, deliveries and dashboard links.",
	domain.ScopePublish: "Publish events.",
	domain.ScopeRead:    "Read events.",
	domain.ScopeTenants: "Create, change and delete tenants, and make their keys.",
	domain.ScopeCatalog: "Change the event types.",
	domain.ScopeMetrics: "Read /metrics.",
	domain.ScopeAdmin:   "Everything, like the admin key.",
}

func (v *visit) keyring() (*service.Keyring, error) {
	if v.scope != nil {
		return v.scope.Keys()
	}
	return v.Service.ServiceKeys(v.caller)
}

// keysPage returns the page that lists the visit's keys, and its address.
func (v *visit) keysPage() (handler, string) {
	if v.scope != nil {
		return showSettings, v.settingsPath()
	}
	return showServiceKeys, v.root + "/keys"
}

func (v *visit) keys(f *frame) (keysView, error) {
	keyring, err := v.keyring()
	if err != nil {
		return keysView{}, err
	}
	keys, err := keyring.List(v.r.Context(), v.page())
	view := keysView{frame: f, Keys: keys.Items, Pager: pagerOf(f, v.page(), keys), Action: cmp.Or(f.Base, v.root) + "/keys", Now: domain.Now()}
	for _, scope := range keyring.Scopes {
		view.Scopes = append(view.Scopes, scopeChoice{scope, cmp.Or(scopeMeanings[scope], "Subscribe to a profile's events of this scope.")})
	}
	return view, err
}

func showServiceKeys(v *visit) error {
	view, err := v.keys(v.frame("Service keys", "keys", v.root+"/keys"))
	if err != nil {
		return err
	}
	return v.render("keys", view)
}

func createKey(v *visit) error {
	show, _ := v.keysPage()
	spec := domain.Key{Name: v.field("name"), Scopes: v.r.PostForm["scopes"], Integration: v.field("integration")}
	keyring, err := v.keyring()
	if expiry := v.field("expiresAt"); err == nil && expiry != "" {
		spec.ExpiresAt, err = domain.ParseTime("expiresAt", zoned(expiry))
	}
	var made service.NewKey
	if err == nil {
		made, err = keyring.Create(v.r.Context(), spec)
	}
	if err != nil {
		return v.reject("key", err, show)
	}
	v.revealed = &revelation{Title: "Key created", Value: made.Token, Note: "Copy it now: it is shown only once."}
	return show(v)
}

func revokeKey(v *visit) error {
	keyring, err := v.keyring()
	if err == nil {
		err = keyring.Revoke(v.r.Context(), v.id())
	}
	if err != nil {
		return err
	}
	_, path := v.keysPage()
	return v.done(path, "Key revoked, with the links and sessions that it made.")
}
