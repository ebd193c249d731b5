package core

import (
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

var everyScope = []string{"webhooks:manage", "events:publish", "events:read"}

// operation is a route that takes a key, as /openapi.json describes it.
type operation struct {
	method, path string
	fields       []string

	OperationID string
	Security    []any
	Parameters  []struct{ Name, In string }
	RequestBody struct {
		Content map[string]struct{ Schema schema }
	}
}

type schema struct {
	Ref        string `json:"$ref"`
	Properties map[string]any
}

func operations(t *testing.T) (all []operation) {
	doc := testkit.Expect[struct {
		Paths      map[string]map[string]operation
		Components struct{ Schemas map[string]schema }
	}](testkit.API{T: t, Client: rig.Client{URL: server(t).URL}}, http.StatusOK, "GET /openapi.json", nil)
	for _, route := range slices.Sorted(maps.Keys(doc.Paths)) {
		for method, op := range doc.Paths[route] {
			if len(op.Security) == 0 {
				require.Contains(t, []string{"/healthz", "/readyz", "/openapi.json"}, route, "only these need no key")
				continue
			}
			body := doc.Components.Schemas[path.Base(op.RequestBody.Content["application/json"].Schema.Ref)]
			op.method, op.path, op.fields = strings.ToUpper(method), route, slices.Collect(maps.Keys(body.Properties))
			all = append(all, op)
		}
	}
	require.Greater(t, len(all), 30)
	return all
}

func (op operation) route(tenant, id string) string {
	return op.method + " " + strings.NewReplacer("{tenant}", tenant, "{id}", id, "{replayId}", id, "{type}", "t."+id).Replace(op.path)
}

func atRoot(tn testkit.Tenant) testkit.API { return testkit.API{T: tn.T, Client: tn.Client} }

func TestEveryRouteRefusesAMissingUnknownExpiredOrRevokedKey(t *testing.T) {
	t.Parallel()
	// So many wrong keys would otherwise be slowed down.
	tenant := testkit.NewTenant(t, testkit.Serve(t, "--request-rate=0").Client, "standard")
	revoked := testkit.Expect[struct{ ID, Key string }](tenant.API, http.StatusCreated, "POST /keys", JSON{"scopes": everyScope})
	api := atRoot(tenant)
	api.Key = revoked.Key
	testkit.Expect[any](api, http.StatusOK, "GET "+tenant.Base+"/endpoints", nil)
	testkit.Expect[any](tenant.API, http.StatusNoContent, "DELETE /keys/"+revoked.ID, nil)

	operator := atRoot(tenant)
	revokedService := serviceKey(operator, JSON{"scopes": []string{"admin"}})
	testkit.Expect[any](operator, http.StatusNoContent, "DELETE /api/v1/keys/"+revokedService.ID, nil)
	api.Key = serviceKey(operator, JSON{"scopes": []string{"admin"}, "expiresAt": time.Now().Add(5 * time.Second)}).Key
	expired := api.Key
	testkit.Eventually(t, "the key expires", func() bool { return strings.Contains(string(api.Send("GET /metrics", nil).Body), "the key expired at") })

	for _, op := range operations(t) {
		for _, api.Key = range []string{"", "hk_unknown", revoked.Key, revokedService.Key, expired} {
			require.Equal(t, "UNAUTHORIZED", api.Refused(http.StatusUnauthorized, op.route(tenant.ID, uuid.NewString()), "{}").Code)
		}
	}
}

// furnished is a tenant with one of everything, and a key with every scope.
type furnished struct {
	scene
	eventType, keyID, key string
	event                 rig.Event
	delivery              rig.Delivery
}

func furnish(t *testing.T, profile string) furnished {
	f := furnished{eventType: "invoice.paid"}
	f.Tenant, f.Receiver = testkit.NewTenant(t, server(t).Client, profile, "public_api_webhooks"), testkit.NewReceiver(t, nil)
	scopes, data := slices.Clone(everyScope), json.RawMessage("{}")
	for _, entry := range testkit.Expect[rig.List[struct {
		Type, Scope string
		Example     json.RawMessage
	}]](f.API, http.StatusOK, "GET /event-types", nil).Items {
		if f.eventType, data = entry.Type, entry.Example; entry.Scope != "" {
			scopes = append(scopes, entry.Scope)
		}
	}
	key := testkit.Expect[struct{ ID, Key string }](f.API, http.StatusCreated, "POST /keys", JSON{"scopes": scopes})
	f.keyID, f.key = key.ID, key.Key
	f.Target = f.AddEndpoint(f.Receiver.URL+"/"+f.ID, JSON{"eventTypes": []string{f.eventType}})
	f.event = f.Publish(f.eventType, string(data))
	f.delivery = f.Finished(f.event)
	return f
}

// Each route is called with each of the other tenant's IDs, in its path, query and body. The
// compatible routes answer only tenants of their own profile, so each profile has a turn.
func TestAKeyReachesNothingOfAnotherTenant(t *testing.T) {
	t.Parallel()
	for _, profile := range []string{"standard", "trainar", "opentrain", "opentrain-partner", "h"} {
		t.Run(profile, func(t *testing.T) {
			own, other := furnish(t, profile), furnish(t, profile)
			before, api := snapshot(other.Tenant), atRoot(own.Tenant)
			api.Key = own.key
			ids := []string{other.Target.ID, other.event.ID, other.delivery.ID, other.keyID}
			for _, op := range operations(t) {
				for _, id := range ids {
					query, body := own.request(op, id)
					if strings.Contains(op.path, "{tenant}") {
						api.Refused(http.StatusNotFound, op.route(other.ID, id)+query, body)
					}
					route := op.route(own.ID, id) + query
					reply := api.Send(route, body)
					require.Less(t, reply.Status, 500, route)
					if strings.Contains(op.path, "{id}") {
						require.Contains(t, []int{403, 404}, reply.Status, "%s: %s", route, reply.Body)
					}
					for _, private := range append(ids, other.ID, other.Target.Secret) {
						require.NotContains(t, string(reply.Body), private, route)
					}
				}
			}
			api.Refused(http.StatusNotFound, "POST "+own.Base+"/endpoints/"+own.Target.ID+"/redeliver", JSON{"deliveryId": other.delivery.ID})
			own.Settle()
			require.Equal(t, before, snapshot(other.Tenant))
			require.Len(t, other.Receiver.Requests(), 1)
		})
	}
}

// request fills in a route's query and body so that only the foreign ID stands in its way.
func (f furnished) request(op operation, foreignID string) (query string, body JSON) {
	values := JSON{"url": f.Receiver.URL, "eventTypes": []string{f.eventType}, "description": "changed", "status": "DISABLED", "disabled": true}
	if op.OperationID == "replay" {
		values["since"] = "2020-01-01"
	}
	isID := func(name string) bool { return strings.HasSuffix(strings.ToLower(name), "id") && name != "externalId" }
	body = JSON{}
	for _, field := range op.fields {
		if value, ok := values[field]; ok {
			body[field] = value
		} else if isID(field) {
			body[field] = foreignID
		}
	}
	params := url.Values{}
	for _, p := range op.Parameters {
		if p.In == "query" && isID(p.Name) && len(params) == 0 {
			params.Set(p.Name, foreignID)
		}
	}
	return "?" + params.Encode(), body
}

func TestDeliveryFiltersFindNothingOfAnotherTenant(t *testing.T) {
	t.Parallel()
	own, other := furnish(t, "standard"), furnish(t, "standard")
	require.Empty(t, own.Deliveries("eventId="+other.event.ID))
	require.Empty(t, own.Deliveries("endpointId="+other.Target.ID))
}
