package core

import (
	"bytes"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// description is /openapi.json as a generated client would hold the API to it.
type description struct {
	t        *testing.T
	compiler *jsonschema.Compiler
}

func readDescription(t *testing.T) description {
	doc, err := jsonschema.UnmarshalJSON(bytes.NewReader(testkit.API{T: t, Client: server(t).Client}.Send("GET /openapi.json", nil).Body))
	require.NoError(t, err)
	d := description{t, jsonschema.NewCompiler()}
	require.NoError(t, d.compiler.AddResource("openapi.json", doc))
	return d
}

// allows reports whether a body fits a part of a tenant's route, such as "requestBody" or "responses/200".
func (d description) allows(route, part string, body any) error {
	method, path, _ := strings.Cut(route, " ")
	path = strings.ReplaceAll(rig.TenantPath("{tenant}")+path, "/", "~1")
	return d.compiler.MustCompile(fmt.Sprintf("openapi.json#/paths/%s/%s/%s/content/application~1json/schema", path, strings.ToLower(method), part)).Validate(body)
}

func parse(t *testing.T, text string) any {
	value, err := jsonschema.UnmarshalJSON(strings.NewReader(text))
	require.NoError(t, err)
	return value
}

func TestRepliesFitTheirDescriptionAndMayGrow(t *testing.T) {
	t.Parallel()
	d, tenant := readDescription(t), testkit.NewTenant(t, server(t).Client, "standard")
	receiver := testkit.NewReceiver(t, nil)
	endpoint := tenant.AddEndpoint(receiver.URL, testkit.JSON{"retry": testkit.JSON{"delays": []string{}}, "tls": testkit.JSON{"legacy": true}})
	delivery := tenant.Finished(tenant.Publish("a", "1"))
	tenant.WithKey("events:read")
	for route, id := range map[string]string{
		"GET ": "", "GET /keys": "", "GET /events": "", "GET /event-types": "", "GET /endpoints": "", "GET /deliveries": "",
		"GET /endpoints/{id}": endpoint.ID, "GET /deliveries/{id}": delivery.ID, "GET /events/{id}": delivery.EventID,
		"POST /endpoints/{id}/test": endpoint.ID, "POST /endpoints/{id}/redeliver": endpoint.ID, "POST /dashboard-links": "", "POST /events": "",
	} {
		reply := tenant.Send(strings.Replace(route, "{id}", id, 1), nil)
		part := fmt.Sprint("responses/", reply.Status)
		if reply.Status >= http.StatusBadRequest {
			part = "responses/default"
		}
		require.NoError(t, d.allows(route, part, parse(t, string(reply.Body))), route)
		require.NoError(t, d.allows(route, part, parse(t, strings.ReplaceAll(string(reply.Body), `{"`, `{"later":"","`))), route)
	}
	shown := parse(t, string(tenant.Send("GET /endpoints/"+endpoint.ID, nil).Body)).(map[string]any)
	for _, field := range []string{"createdAt", "updatedAt", "url", "status", "eventTypes", "headers"} {
		value := shown[field]
		shown[field] = nil
		require.Error(t, d.allows("GET /endpoints/{id}", "responses/200", shown), "%s is never null", field)
		shown[field] = value
	}
}

func TestTheDescriptionAllowsNullJustWhereItIsTaken(t *testing.T) {
	t.Parallel()
	d, tenant := readDescription(t), testkit.NewTenant(t, server(t).Client, "standard")
	id := tenant.AddEndpoint(testkit.NewReceiver(t, nil).URL).ID
	for route, fields := range map[string]string{
		"PATCH /endpoints/{id}":          "url eventTypes status description headers paused ordered rateLimit maxConcurrency filter retry timeout auth tls unknown",
		"POST /endpoints/{id}/redeliver": "deliveryId",
		"PUT ":                           "name profile features contacts",
	} {
		for field := range strings.FieldsSeq(fields) {
			body := `{"` + field + `":null}`
			taken := tenant.Send(strings.Replace(route, "{id}", id, 1), body).Status < http.StatusBadRequest
			require.Equal(t, taken, d.allows(route, "requestBody", parse(t, body)) == nil, "%s %s", route, body)
		}
	}
}
