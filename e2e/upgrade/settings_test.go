package upgrade

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

const reshapedBody = `{"kind":"order.paid","amount":4200}`

// settings are the records that no workflow changes, as the API showed them to a service key.
type settings struct {
	Key string
	// Replies has the reply of each path.
	Replies map[string]any
	// Paused transforms its events and signs with Ed25519. One delivery waits for it.
	Paused rig.Endpoint
}

func recordSettings(t *testing.T, admin rig.Client) *settings {
	api := testkit.API{T: t, Client: admin}
	s := &settings{Replies: map[string]any{}}
	s.Key = testkit.Expect[struct{ Key string }](api, http.StatusCreated, "POST /api/v1/keys", testkit.JSON{"scopes": []string{"admin"}}).Key
	for _, step := range [][2]string{
		{"PUT /api/v1/brand", `{"name": "Shop", "color": "#0f766e"}`},
		{"PUT /api/v1/event-types/order.paid", `{"group": "Orders", "schema": {"type": "object"}, "example": {"amount": 1}, "validate": true}`},
		{"PUT /api/v1/tenants/shop", `{"profile": "kept", "externalId": "cus_1", "contacts": ["ops@example.com"], "metadata": {"plan": "gold"}}`},
		{"POST /api/v1/app", `{"name": "Moved", "uid": "moved"}`},
		{"POST /api/v1/app/moved/endpoint", `{"url": "http://127.0.0.1/moved", "uid": "main", "channels": ["other"]}`},
		{"POST /api/v1/app/moved/msg", `{"eventType": "order.paid", "eventId": "first", "channels": ["eu"], "tags": ["a"], "payload": {"amount": 1}}`},
	} {
		reply := api.Send(step[0], step[1])
		require.Less(t, reply.Status, 300, "%s: %s", step[0], reply.Body)
	}
	shop := testkit.OpenTenant(t, admin, "shop")
	testkit.Expect[any](shop.API, http.StatusNoContent, "DELETE /events/"+shop.Publish("order.paid", `{"name":"Ada"}`).ID+"/data", nil)
	s.Paused = shop.AddEndpoint(testkit.NewReceiver(t, nil).URL+"/paused", testkit.JSON{
		"paused": true, "signing": "ed25519", "filter": "data.amount > 100", "transform": testkit.JSON{"body": "{'kind': type, 'amount': data.amount}"},
	})
	shop.Publish("order.paid", `{"amount":4200}`)

	for _, path := range []string{
		"brand", "event-types", "tenants/shop", "tenants/shop/endpoints", "tenants/shop/events", "tenants/shop/deliveries", "tenants/shop/audit",
		"app/moved", "app/moved/endpoint/main", "app/moved/endpoint/main/secret", "app/moved/msg/first",
	} {
		s.Replies[path] = testkit.Expect[any](api, http.StatusOK, "GET /api/v1/"+path, nil)
	}
	return s
}

func (s *settings) check(t *testing.T, server *rig.Server, receiver *testkit.Receiver) {
	client := rig.Client{URL: server.URL, Key: s.Key}
	for path, was := range s.Replies {
		requireKept(t, path, was, testkit.Expect[any](testkit.API{T: t, Client: client}, http.StatusOK, "GET /api/v1/"+path, nil))
	}
	shop := testkit.OpenTenant(t, client, "shop")
	shop.Patch(s.Paused.ID, testkit.JSON{"paused": false})
	shop.Settle()
	verifier, err := verify.New(verify.Standard, []string{s.Paused.Secret})
	require.NoError(t, err)
	var bodies []string
	for _, r := range receiver.Requests() {
		if strings.HasSuffix(r.URI, "/paused") {
			_, err := verifier.Verify(r.Header, r.Body)
			require.NoError(t, err)
			bodies = append(bodies, string(r.Body))
		}
	}
	require.Equal(t, []string{reshapedBody}, bodies)
}

// requireKept compares two replies, of which the later may have more fields.
func requireKept(t *testing.T, path string, was, now any) {
	switch was := was.(type) {
	case map[string]any:
		require.IsType(t, was, now, path)
		for name, value := range was {
			require.Contains(t, now, name, path)
			requireKept(t, path+"."+name, value, now.(map[string]any)[name])
		}
	case []any:
		require.Len(t, now, len(was), path)
		for i, value := range was {
			requireKept(t, fmt.Sprintf("%s[%d]", path, i), value, now.([]any)[i])
		}
	default:
		require.Equal(t, was, now, path)
	}
}
