// Package controls tests an endpoint's optional controls, replay and the operator's notices.
package controls

import (
	"encoding/json"
	"flag"
	"net/http"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type JSON = testkit.JSON

const tolerantProfile = "{name: tolerant, retry: {delays: [10ms], jitter: 0s}, health: {disableAfter: 0}}"

var server = testkit.SharedServer(
	tolerantProfile,
	"{name: strict, retry: {delays: []}, health: {disableAfter: 4}}",
	"{name: cooling, retry: {delays: []}, health: {disableAfter: 1, cooldown: 1h}}",
	"{name: bounded, timeout: 2s, retry: {delays: [1s]}, bounds: {minTimeout: 1s, maxTimeout: 5s, minDelay: 1s, maxDelay: 1m, maxRetries: 2}}",
)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them than there are cores can run at once.
	_ = flag.Set("test.parallel", "6")
	testkit.MainInBothModes(m)
}

type scene struct{ testkit.Scene }

func newScene(t *testing.T, profile string, answer testkit.Answer, fields ...JSON) scene {
	t.Helper()
	return sceneOf(testkit.NewTenant(t, server(t).Client, profile), answer, fields...)
}

func sceneOf(tn testkit.Tenant, answer testkit.Answer, fields ...JSON) scene {
	tn.T.Helper()
	return scene{testkit.NewScene(tn, answer, fields...)}
}

func delays(texts ...string) JSON { return JSON{"retry": JSON{"delays": append([]string{}, texts...)}} }

func (s scene) patch(fields JSON) { s.Patch(s.Target.ID, fields) }

// refuses checks that neither creating nor changing an endpoint takes the fields, and that both name the bad one.
func (s scene) refuses(field string, fields JSON) rig.Problem {
	s.T.Helper()
	before := s.Send("GET /endpoints", nil).Body
	problem := s.Refused(http.StatusBadRequest, "PATCH /endpoints/"+s.Target.ID, fields)
	assert.Equal(s.T, field, problem.Details.Field, problem.Error)
	fields["url"], fields["eventTypes"] = s.Receiver.URL, []string{"*"}
	assert.Equal(s.T, field, s.Refused(http.StatusBadRequest, "POST /endpoints", fields).Details.Field)
	assert.Equal(s.T, string(before), string(s.Send("GET /endpoints", nil).Body))
	return problem
}

// publishNumbered publishes events whose data is {"n": from} up to, but without, {"n": to}.
func publishNumbered(tn testkit.Tenant, from, to int) []rig.Event {
	var events []JSON
	for _, n := range span(from, to) {
		events = append(events, JSON{"type": "a", "data": JSON{"n": n}})
	}
	return testkit.Expect[rig.List[rig.Event]](tn.API, http.StatusAccepted, "POST /events/batch", JSON{"events": events}).Items
}

func span(from, to int) (numbers []int) {
	for n := from; n < to; n++ {
		numbers = append(numbers, n)
	}
	return numbers
}

func number(r testkit.Request) int {
	var body struct{ Data struct{ N int } }
	if json.Unmarshal(r.Body, &body) != nil {
		return -1
	}
	return body.Data.N
}

// numbers returns the numbered events that the receiver got, in the order of their arrival.
func (s scene) numbers() (got []int) {
	for _, r := range s.Receiver.Requests() {
		got = append(got, number(r))
	}
	return got
}
