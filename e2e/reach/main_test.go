// Package reach tests what gets events to receivers that need more than a plain webhook: transformations, chat, client certificates and Ed25519.
package reach

import (
	"encoding/json"
	"flag"
	"maps"
	"net/http"
	"testing"

	"github.com/hookline/hookline/internal/testkit"
)

type JSON = testkit.JSON

var server = testkit.SharedServer()

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them than there are cores can run at once.
	_ = flag.Set("test.parallel", "6")
	testkit.MainInBothModes(m)
}

var noRetries = JSON{"retry": JSON{"delays": []string{}}}

func newTenant(t *testing.T) testkit.Tenant {
	return testkit.NewTenant(t, server(t).Client, "standard")
}

func newScene(t *testing.T, answer testkit.Answer, fields ...JSON) testkit.Scene {
	return testkit.NewScene(newTenant(t), answer, fields...)
}

// refusal returns the field and the message of the 400 that a new endpoint gets.
func refusal(tn testkit.Tenant, fields JSON) string {
	tn.T.Helper()
	body := JSON{"url": "https://127.0.0.1/never-called", "eventTypes": []string{"*"}}
	maps.Copy(body, fields)
	problem := tn.Refused(http.StatusBadRequest, "POST /endpoints", body)
	return problem.Details.Field + ": " + problem.Error
}

// shown returns what the routes that read a tenant's endpoints and deliveries answer.
func shown(tn testkit.Tenant) (all string) {
	routes := []string{"GET /endpoints", "GET /export", "GET /audit"}
	for _, d := range tn.Deliveries("") {
		routes = append(routes, "GET /deliveries/"+d.ID, "GET /events/"+d.EventID+"/endpoints", "POST /endpoints/"+d.EndpointID+"/preview")
	}
	for _, route := range routes {
		all += string(testkit.Expect[json.RawMessage](tn.API, http.StatusOK, route, nil))
	}
	return all
}

// importInto gives another tenant an export, and returns the outcome for its first endpoint.
func importInto(tn testkit.Tenant, export json.RawMessage) string {
	tn.T.Helper()
	return testkit.Expect[struct{ Endpoints []struct{ Outcome string } }](tn.API, http.StatusOK, "POST /import", []byte(export)).Endpoints[0].Outcome
}

func exportOf(tn testkit.Tenant, query string) json.RawMessage {
	return testkit.Expect[json.RawMessage](tn.API, http.StatusOK, "GET /export"+query, nil)
}
