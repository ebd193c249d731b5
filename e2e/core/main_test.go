// Package core tests the main job: the native API, delivery, health, redelivery, Temporal and the process.
package core

import (
	"flag"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type JSON = testkit.JSON

var server = testkit.SharedServer(
	"{name: quick, retry: {delays: [10ms], jitter: 0s}}",
	"{name: patient, retry: {delays: [1h, 1h], jitter: 0s}}",
	"{name: brittle, retry: {delays: []}, health: {disableAfter: 2, cooldown: 1h}}",
	"{name: cooling, retry: {delays: []}, health: {disableAfter: 2, cooldown: 2s}}",
)

func TestMain(m *testing.M) {
	// These tests mostly wait, so more of them than there are cores can run at once.
	_ = flag.Set("test.parallel", "6")
	testkit.MainInBothModes(m)
}

type scene struct{ testkit.Scene }

func newScene(t *testing.T, profile string, answer testkit.Answer, fields ...JSON) scene {
	t.Helper()
	return sceneOn(t, server(t), profile, answer, fields...)
}

func sceneOn(t *testing.T, on *rig.Server, profile string, answer testkit.Answer, fields ...JSON) scene {
	t.Helper()
	return scene{testkit.NewScene(testkit.NewTenant(t, on.Client, profile), answer, fields...)}
}

func (s scene) setStatus(status string) rig.Endpoint {
	return s.Patch(s.Target.ID, JSON{"status": status})
}

func (s scene) awaitStatus(status string) (e rig.Endpoint) {
	s.T.Helper()
	testkit.Eventually(s.T, "the endpoint is "+status, func() bool {
		e = s.Endpoint(s.Target.ID)
		return e.Status == status
	})
	return e
}

// snapshot is all that the API shows of a tenant.
func snapshot(tn testkit.Tenant) map[string]string {
	tn.T.Helper()
	all := map[string]string{}
	for _, path := range []string{"", "/keys", "/endpoints", "/events", "/deliveries"} {
		reply := tn.Send("GET "+path, nil)
		require.Equal(tn.T, http.StatusOK, reply.Status)
		all[path] = string(reply.Body)
	}
	for _, e := range testkit.Expect[rig.List[rig.Endpoint]](tn.API, http.StatusOK, "GET /endpoints", nil).Items {
		if reply := tn.Send("GET /endpoints/"+e.ID+"/secret", nil); reply.Status == http.StatusOK {
			all[e.ID] = string(reply.Body)
		}
	}
	return all
}
