package native

import (
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// KeyInput is exported for the same reason as Settings.
type KeyInput struct {
	Name      string   `json:"name,omitempty"`
	Scopes    []string `json:"scopes" doc:"webhooks:manage, events:publish, events:read, or one that a profile names; for a service key also tenants:manage, catalog:manage, metrics:read and admin"`
	ExpiresAt string   `json:"expiresAt,omitempty" format:"date-time" doc:"By default, when the key that makes it expires"`
}

type tenantKeyInput struct {
	KeyInput
	Integration string `json:"integration,omitempty" doc:"Names the third party that holds the key. Its endpoints get this as managedBy, and the tenant's dashboard hides them"`
}

type key struct {
	ID          string        `json:"id"`
	Key         string        `json:"key,omitempty" doc:"Shown once, at creation"`
	Hint        string        `json:"hint" doc:"The key's prefix and last four characters"`
	Name        string        `json:"name"`
	Scopes      []string      `json:"scopes"`
	Integration *string       `json:"integration"`
	CreatedAt   rest.Time     `json:"createdAt"`
	ExpiresAt   rest.NullTime `json:"expiresAt"`
	LastUsedAt  rest.NullTime `json:"lastUsedAt" doc:"Up to a minute behind"`
}

func viewKey(k domain.Key) key {
	return key{
		ID: k.ID, Hint: k.Hint, Name: k.Name, Scopes: k.Scopes, Integration: rest.OrNull(k.Integration),
		CreatedAt: rest.Time(k.CreatedAt), ExpiresAt: rest.NullTime(k.ExpiresAt), LastUsedAt: rest.NullTime(k.LastUsedAt),
	}
}

func registerKeys(a *rest.API) {
	const tag, tenantKeys, serviceKeys = "Keys", tenantPath + "/keys", "/api/v1/keys"
	rest.Handle(a, rest.Op{Route: "POST " + tenantKeys, ID: "createKey", Tag: tag, Summary: "Make a key for one tenant", Status: http.StatusCreated},
		func(c *rest.Call, in tenantKeyInput) (key, error) { return createKey(c, in.KeyInput, in.Integration) })
	rest.Handle(a, rest.Op{Route: "GET " + tenantKeys, ID: "listKeys", Tag: tag, Summary: "List a tenant's keys", Params: rest.Paging}, paged(viewKey, listKeys))
	rest.Handle(a, rest.Op{Route: "DELETE " + tenantKeys + "/{id}", ID: "deleteKey", Tag: tag, Summary: "Revoke a tenant's key", Status: http.StatusNoContent}, revokeKey)
	rest.Handle(a, rest.Op{Route: "POST " + serviceKeys, ID: "createServiceKey", Tag: tag, Summary: "Make a key for every tenant", Status: http.StatusCreated},
		func(c *rest.Call, in KeyInput) (key, error) { return createKey(c, in, "") })
	rest.Handle(a, rest.Op{Route: "GET " + serviceKeys, ID: "listServiceKeys", Tag: tag, Summary: "List service keys", Params: rest.Paging}, paged(viewKey, listKeys))
	rest.Handle(a, rest.Op{Route: "DELETE " + serviceKeys + "/{id}", ID: "deleteServiceKey", Tag: tag, Summary: "Revoke a service key", Status: http.StatusNoContent}, revokeKey)
}

func keyring(c *rest.Call) (*service.Keyring, error) {
	if c.Scope != nil {
		return c.Scope.Keys()
	}
	return c.Service.ServiceKeys(c.Caller)
}

func createKey(c *rest.Call, in KeyInput, integration string) (key, error) {
	spec := domain.Key{Name: in.Name, Scopes: in.Scopes, Integration: integration}
	keys, err := keyring(c)
	if err == nil && in.ExpiresAt != "" {
		spec.ExpiresAt, err = domain.ParseTime("expiresAt", in.ExpiresAt)
	}
	if err != nil {
		return key{}, err
	}
	made, err := keys.Create(c, spec)
	view := viewKey(made.Key)
	view.Key = made.Token
	return view, err
}

func listKeys(c *rest.Call, page domain.Page) (domain.List[domain.Key], error) {
	keys, err := keyring(c)
	if err != nil {
		return domain.List[domain.Key]{}, err
	}
	return keys.List(c, page)
}

func revokeKey(c *rest.Call, none rest.None) (rest.None, error) {
	keys, err := keyring(c)
	if err != nil {
		return none, err
	}
	return none, keys.Revoke(c, c.Path("id"))
}
