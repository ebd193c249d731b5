// Package outages tests what happens while a receiver is down, and when it is back.
package outages

import (
	"flag"
	"net/http"
	"slices"
	"testing"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type JSON = testkit.JSON

var profiles = []string{
	"{name: alert, health: {alertAfter: 1s}}",
	"{name: patient, retry: {delays: [1h, 1h]}}",
	"{name: brittle, retry: {delays: []}, health: {disableAfter: 4}}",
}

var server = testkit.SharedServer(profiles...)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them than there are cores can run at once.
	_ = flag.Set("test.parallel", "6")
	testkit.MainInBothModes(m)
}

type scene struct{ testkit.Scene }

func newScene(t *testing.T, on *rig.Server, profile string, answer testkit.Answer, fields ...JSON) scene {
	t.Helper()
	return scene{testkit.NewScene(testkit.NewTenant(t, on.Client, profile), answer, fields...)}
}

func (s scene) publish(eventType string, n int) (ids []string) {
	body := JSON{"events": slices.Repeat([]JSON{{"type": eventType, "data": "private-payload"}}, n)}
	for _, event := range testkit.Expect[rig.List[rig.Event]](s.API, http.StatusAccepted, "POST /events/batch", body).Items {
		ids = append(ids, event.ID)
	}
	return ids
}

func (s scene) awaitEndpoint(what string, condition func(rig.Endpoint) bool) (e rig.Endpoint) {
	s.T.Helper()
	testkit.Eventually(s.T, "the endpoint is "+what, func() bool {
		e = s.Endpoint(s.Target.ID)
		return condition(e)
	})
	return e
}

func isHeld(e rig.Endpoint) bool { return !e.HeldUntil.IsZero() }

// awaitAttempts waits until n attempts are logged in all.
func (s scene) awaitAttempts(n int) {
	s.T.Helper()
	testkit.Eventually(s.T, "the attempts are logged", func() bool {
		logged := 0
		for _, d := range s.Deliveries("") {
			logged += d.AttemptCount
		}
		return logged >= n
	})
}
