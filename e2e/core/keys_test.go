package core

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type madeKey struct {
	ID, Key               string
	ExpiresAt, LastUsedAt time.Time
}

func serviceKey(maker testkit.API, body JSON) madeKey {
	maker.T.Helper()
	return testkit.Expect[madeKey](maker, http.StatusCreated, "POST /api/v1/keys", body)
}

func withKey(api testkit.API, key string) testkit.API {
	api.Key = key
	return api
}

// needs gives, for each route, the scopes that open it. "service" means that no tenant's key does, whatever its scopes.
var needs = map[string]string{
	"":               "listEventTypes",
	"events:publish": "publishEvent publishBatch",
	"events:read":    "listEvents getEvent",
	"webhooks:manage": "createEndpoint listEndpoints getEndpoint updateEndpoint deleteEndpoint getSecret rotateSecret previewEndpoint " +
		"listDeliveries getDelivery redeliver replay getReplay sendTest createDashboardLink listTenantAudit",
	"webhooks:manage events:read":            "listFates eraseEvent eraseEvents getErasure",
	"service events:read":                    "listAllEvents locate",
	"service":                                "listCatalog getEventType exportCatalog getBrand",
	"service metrics:read":                   "metrics",
	"service catalog:manage":                 "putEventType deleteEventType importCatalog",
	"service tenants:manage":                 "putTenant getTenant deleteTenant listTenants createKey listKeys deleteKey",
	"service tenants:manage webhooks:manage": "importTenant exportTenant",
	"service admin":                          "createServiceKey listServiceKeys deleteServiceKey putBrand getEncryption listAudit",
}

func TestEveryRouteAgainstEveryKindOfKey(t *testing.T) {
	t.Parallel()
	// Some of the routes change the whole deployment.
	own := testkit.Serve(t)
	operator, ops := testkit.API{T: t, Client: own.Client}, operations(t)
	needed := map[string][]string{}
	for scopes, routes := range needs {
		for route := range strings.FieldsSeq(routes) {
			needed[route] = strings.Fields(scopes)
		}
	}
	kinds := []string{"the admin key", "service tenants:manage webhooks:manage", strings.Join(everyScope, " ")}
	for _, scope := range slices.Concat(everyScope, []string{"tenants:manage", "catalog:manage", "metrics:read", "admin"}) {
		kinds = append(kinds, "service "+scope)
	}
	for _, kind := range append(kinds, everyScope...) {
		has := strings.Fields(kind)
		for _, op := range ops {
			tenant, api := testkit.NewTenant(t, own.Client, "standard"), operator
			if has[0] == "service" {
				api.Key = serviceKey(operator, JSON{"scopes": has[1:]}).Key
			} else if kind != "the admin key" {
				api.Key = tenant.WithKey(has...).Key
			}
			scopes, native := needed[op.OperationID]
			require.Equal(t, strings.HasPrefix(op.path, "/api/v1/") || op.path == "/metrics", native, "say which scopes open %s", op.OperationID)
			if op.OperationID == "listAudit" && has[0] != "service" {
				// A tenant's key gets its own entries there.
				scopes = needed["listTenantAudit"]
			}
			// The vendors' routes are for tenants of their own profiles.
			allowed := native && (slices.Contains(has, "admin") || !slices.ContainsFunc(scopes, func(s string) bool { return !slices.Contains(has, s) }))
			route := op.route(tenant.ID, uuid.NewString())
			if reply := api.Send(route, "{}"); allowed {
				assert.Contains(t, []int{200, 201, 204, 400, 404}, reply.Status, "%s with %s", route, kind)
			} else {
				assert.Equal(t, http.StatusForbidden, reply.Status, "%s with %s: %s", route, kind, reply.Body)
			}
		}
	}
}

func TestNoKeyMakesAStrongerOne(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "standard")
	operator, end := atRoot(tenant), time.Now().Add(time.Hour).UTC().Truncate(time.Second)
	backend := withKey(tenant.API, serviceKey(operator, JSON{"scopes": []string{"tenants:manage", "events:read"}, "expiresAt": end}).Key)

	backend.Refused(http.StatusForbidden, "POST /keys", JSON{"scopes": []string{"events:read", "events:publish"}})
	backend.Refused(http.StatusForbidden, "POST /keys", JSON{"scopes": []string{"manage:webhooks"}})
	backend.Refused(http.StatusBadRequest, "POST /keys", JSON{"scopes": []string{"tenants:manage"}})
	backend.Refused(http.StatusForbidden, "POST /keys", JSON{"scopes": []string{"events:read"}, "expiresAt": end.Add(time.Second)})
	require.Equal(t, end, testkit.Expect[madeKey](backend, http.StatusCreated, "POST /keys", JSON{"scopes": []string{"events:read"}}).ExpiresAt)

	admin := withKey(operator, serviceKey(operator, JSON{"scopes": []string{"admin"}, "expiresAt": end}).Key)
	require.Equal(t, end, serviceKey(admin, JSON{"scopes": []string{"admin"}}).ExpiresAt)
	link := testkit.Expect[madeKey](admin, http.StatusCreated, "POST "+tenant.Base+"/dashboard-links", JSON{"expiresIn": "7d"})
	require.Equal(t, end, link.ExpiresAt)
	manager := withKey(operator, serviceKey(operator, JSON{"scopes": []string{"webhooks:manage"}}).Key)
	manager.Refused(http.StatusForbidden, "POST "+rig.TenantPath("_system")+"/dashboard-links", nil)
	operator.Refused(http.StatusForbidden, "POST "+rig.TenantPath("_system")+"/dashboard-links", JSON{"embed": true})
	operator.Refused(http.StatusBadRequest, "POST /api/v1/keys", JSON{"scopes": []string{"admin"}, "expiresAt": "2020-01-01"})
	admin.Refused(http.StatusForbidden, "POST /api/v1/keys", JSON{"scopes": []string{"admin"}, "expiresAt": "2999-01-01"})
}

func TestAProfilesScopeNamedAdminGivesATenantNothing(t *testing.T) {
	t.Parallel()
	own := testkit.Serve(t, testkit.Profiles(t, "{name: odd, keyPrefix: hk_service_, events: [{type: a, scope: admin}, {type: b, scope: 'tenants:manage'}]}"))
	tenant := testkit.NewTenant(t, own.Client, "odd").WithKey("admin", "tenants:manage")
	testkit.Expect[any](tenant.API, http.StatusOK, "GET /event-types", nil)
	for _, route := range []string{"GET /api/v1/keys", "GET /api/v1/tenants", "GET " + tenant.Base + "/endpoints"} {
		atRoot(tenant).Refused(http.StatusForbidden, route, nil)
	}
}

func TestAKeysLastUseIsShownAndItsTokenIsNot(t *testing.T) {
	t.Parallel()
	operator := testkit.API{T: t, Client: server(t).Client}
	made := serviceKey(operator, JSON{"name": "Prometheus", "scopes": []string{"metrics:read"}})
	listed := func() madeKey {
		keys, err := rig.All[madeKey](t.Context(), operator.Client, "/api/v1/keys?")
		require.NoError(t, err)
		return keys[slices.IndexFunc(keys, func(k madeKey) bool { return k.ID == made.ID })]
	}
	require.Equal(t, madeKey{ID: made.ID}, listed())
	before := time.Now().Truncate(time.Millisecond)
	require.Contains(t, string(withKey(operator, made.Key).Send("GET /metrics", nil).Body), "hookline_store_up 1")
	require.WithinRange(t, listed().LastUsedAt, before, time.Now())
}
