package testkit

import (
	"crypto/rand"
	"encoding/json"
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
)

// JSON is a request body whose fields vary from test to test.
type JSON = map[string]any

// API calls routes below Base on behalf of a test.
type API struct {
	T testing.TB
	rig.Client
	Base string
}

// Send makes a request such as "GET /events", and fails the test only if no answer comes.
func (a API) Send(route string, body any) rig.Reply {
	a.T.Helper()
	method, path, _ := strings.Cut(route, " ")
	reply, err := a.Do(a.T.Context(), method, a.Base+path, body)
	require.NoError(a.T, err)
	return reply
}

// Expect makes a request, requires the status, and reads the reply into a T.
func Expect[T any](a API, status int, route string, body any) (out T) {
	a.T.Helper()
	reply := a.Send(route, body)
	require.Equal(a.T, status, reply.Status, "%s: %s", route, reply.Body)
	if len(reply.Body) > 0 {
		require.NoError(a.T, json.Unmarshal(reply.Body, &out), "%s: %s", route, reply.Body)
	}
	return out
}

// Refused makes a request and requires the error envelope with the status.
func (a API) Refused(status int, route string, body any) rig.Problem {
	a.T.Helper()
	problem := Expect[rig.Problem](a, status, route, body)
	require.NotEmpty(a.T, problem.Error)
	require.NotEmpty(a.T, problem.Code)
	require.NotEmpty(a.T, problem.RequestID)
	return problem
}

// Tenant is the API below one tenant's path.
type Tenant struct {
	API
	ID string
}

// OpenTenant names a tenant that exists.
func OpenTenant(t testing.TB, c rig.Client, id string) Tenant {
	return Tenant{API: API{T: t, Client: c, Base: rig.TenantPath(id)}, ID: id}
}

// NewTenant creates a tenant with an ID of its own.
func NewTenant(t testing.TB, admin rig.Client, profile string, features ...string) Tenant {
	t.Helper()
	tenant := OpenTenant(t, admin, "t-"+rand.Text()[:10])
	Expect[struct{}](tenant.API, http.StatusCreated, "PUT", JSON{"profile": profile, "features": features})
	return tenant
}

// WithKey returns the tenant as a new key with the scopes sees it.
func (tn Tenant) WithKey(scopes ...string) Tenant {
	tn.T.Helper()
	tn.Key = Expect[struct{ Key string }](tn.API, http.StatusCreated, "POST /keys", JSON{"scopes": scopes}).Key
	return tn
}

// AddEndpoint registers a URL for every event type, with any further fields.
func (tn Tenant) AddEndpoint(url string, fields ...JSON) rig.Endpoint {
	tn.T.Helper()
	body := JSON{"url": url, "eventTypes": []string{"*"}}
	for _, more := range fields {
		maps.Copy(body, more)
	}
	return Expect[rig.Endpoint](tn.API, http.StatusCreated, "POST /endpoints", body)
}

// Endpoint reads an endpoint.
func (tn Tenant) Endpoint(id string) rig.Endpoint {
	tn.T.Helper()
	return Expect[rig.Endpoint](tn.API, http.StatusOK, "GET /endpoints/"+id, nil)
}

// Patch changes an endpoint.
func (tn Tenant) Patch(id string, fields JSON) rig.Endpoint {
	tn.T.Helper()
	return Expect[rig.Endpoint](tn.API, http.StatusOK, "PATCH /endpoints/"+id, fields)
}

// Publish publishes an event whose data is the given JSON text.
func (tn Tenant) Publish(eventType, data string) rig.Event {
	tn.T.Helper()
	return Expect[rig.Event](tn.API, http.StatusAccepted, "POST /events", `{"type":"`+eventType+`","data":`+data+`}`)
}

// Redeliver requeues an endpoint's deliveries and returns how many.
func (tn Tenant) Redeliver(endpointID string, body any) int {
	tn.T.Helper()
	return Expect[struct{ Requeued int }](tn.API, http.StatusAccepted, "POST /endpoints/"+endpointID+"/redeliver", body).Requeued
}

// Deliveries lists all that match a query such as "status=FAILED", newest first.
func (tn Tenant) Deliveries(query string) []rig.Delivery {
	tn.T.Helper()
	deliveries, err := rig.All[rig.Delivery](tn.T.Context(), tn.Client, tn.Base+"/deliveries?"+query)
	require.NoError(tn.T, err)
	return deliveries
}

// Delivery reads a delivery with its attempts.
func (tn Tenant) Delivery(id string) rig.Delivery {
	tn.T.Helper()
	return Expect[rig.Delivery](tn.API, http.StatusOK, "GET /deliveries/"+id, nil)
}

// Await waits until the one delivery of an event meets a condition, and returns it with its attempts.
func (tn Tenant) Await(event rig.Event, what string, condition func(rig.Delivery) bool) (d rig.Delivery) {
	tn.T.Helper()
	deliveries := tn.Deliveries("eventId=" + event.ID)
	require.Len(tn.T, deliveries, 1)
	Eventually(tn.T, what, func() bool {
		d = tn.Delivery(deliveries[0].ID)
		return condition(d)
	})
	return d
}

// Finished waits until the one delivery of an event has ended.
func (tn Tenant) Finished(event rig.Event) rig.Delivery {
	tn.T.Helper()
	return tn.Await(event, "the delivery ends", func(d rig.Delivery) bool { return d.Status != "PENDING" })
}

// Settle waits until none of the tenant's deliveries is pending.
func (tn Tenant) Settle() {
	tn.T.Helper()
	Eventually(tn.T, "nothing is pending", func() bool {
		return len(Expect[rig.List[rig.Delivery]](tn.API, http.StatusOK, "GET /deliveries?status=PENDING&limit=1", nil).Items) == 0
	})
}

// Command runs a client command of the binary against the API, requires its exit code, and returns its output.
func Command(api API, code int, args ...string) string {
	api.T.Helper()
	p := Launch(api.T, []string{"HOOKLINE_URL=" + api.URL, "HOOKLINE_KEY=" + api.Key}, args...)
	require.Equal(api.T, code, p.Wait(Patience), p.Output())
	return p.Output()
}
