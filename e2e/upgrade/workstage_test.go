package upgrade

import (
	"encoding/json"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const (
	// step is how many rows background work takes at a time, and overAStep leaves some for a second step.
	step      = 200
	overAStep = step + 30
	few       = 3

	erasing    = "erasing"
	sparedData = `{"name":"Bob"}`
	always     = "2000-01-01"
)

var (
	paused   = testkit.JSON{"paused": true}
	inOrder  = testkit.JSON{"ordered": true}
	disabled = testkit.JSON{"status": "DISABLED"}
	active   = testkit.JSON{"status": "ACTIVE"}
)

// workStage leaves each kind of background work unfinished, for a tenant of its own, and notes what must come of it.
type workStage struct {
	work
	t  *testing.T
	db database
	// receiver fails every request.
	receiver *testkit.Receiver
}

func recordWork(t *testing.T, kind string) {
	r := startRecording(t, kind, testkit.Profiles(t, profiles...))
	s := &workStage{t: t, db: r.database, receiver: testkit.NewReceiver(t, failing)}
	s.db.applyBrakes()
	s.fanOut()
	s.failPending()
	s.redeliver()
	s.redeliverPending()
	s.catchUp()
	s.replay()
	s.erase()
	s.purge()
	s.expressions()
	require.Positive(t, s.unsignalled(t, testkit.Temporal(t, r.server.TemporalAddress)))
	r.server.Kill()
	s.db.removeBrakes()
	s.requireUnfinished()
	r.save("work-"+kind, manifest{Work: &s.work})
}

func (s *workStage) requireUnfinished() {
	for rows, want := range map[string]int{
		"chores WHERE kind = 'fan-out' AND after_sequence > 0": 2,
		"chores WHERE kind = 'fail-pending'":                   1,
		"chores WHERE kind = 'redeliver'":                      1,
		"chores WHERE kind = 'redeliver-pending'":              1,
		"chores WHERE kind = 'catch-up'":                       1,
		"chores WHERE kind = 'replay'":                         1,
		"chores WHERE kind = 'purge-endpoint'":                 1,
		"chores WHERE kind = 'purge-tenant'":                   1,
		"replays WHERE finished_at IS NULL AND queued > 0":     1,
		"replays WHERE finished_at IS NOT NULL":                1,
		"erasures WHERE finished_at IS NULL AND matched > 0":   1,
		"erasures WHERE finished_at IS NOT NULL":               1,
		"signals":                                              few,
		// The ordered endpoints are active, and only their unfinished work holds them back.
		"attempts": 2*few + overAStep + 1,
	} {
		require.Equal(s.t, want, s.db.count(rows), rows)
	}
	deliveries, events := s.leftToPurge(s.db)
	require.Equal(s.t, []int{overAStep, overAStep}, []int{deliveries, events})
}

func (s *workStage) tenant(id string) testkit.Tenant {
	tenant := testkit.OpenTenant(s.t, s.db.server.Client, id)
	testkit.Expect[any](tenant.API, http.StatusCreated, "PUT", testkit.JSON{"profile": "patient"})
	return tenant
}

func (s *workStage) add(tenant testkit.Tenant, path string, fields ...testkit.JSON) outcome {
	e := tenant.AddEndpoint(s.receiver.URL+path, fields...)
	return outcome{Tenant: tenant.ID, EndpointID: e.ID, Path: path, Paused: e.Paused}
}

func only(eventType string) testkit.JSON { return testkit.JSON{"eventTypes": []string{eventType}} }

// publish sends one batch that goes n times through the types, and returns its IDs.
func publish(tenant testkit.Tenant, n int, data string, types ...string) (ids []string) {
	var events []testkit.JSON
	for _, eventType := range slices.Repeat(types, n) {
		events = append(events, testkit.JSON{"type": eventType, "data": json.RawMessage(data)})
	}
	batch := testkit.JSON{"events": events}
	stored := testkit.Expect[rig.List[rig.Event]](tenant.API, http.StatusAccepted, "POST /events/batch", batch)
	for _, event := range stored.Items {
		ids = append(ids, event.ID)
	}
	return ids
}

// failOnce leaves a few deliveries waiting for a retry that is decades away.
func failOnce(tenant testkit.Tenant) (events, workflows []string) {
	for range few {
		d := stage{}.tried(tenant, "tried", 1)
		events = append(events, d.EventID)
		workflows = append(workflows, d.WorkflowID)
	}
	return events, workflows
}

// fanOut makes over 512 deliveries. One endpoint wants every second event, which only its bitmap says.
func (s *workStage) fanOut() {
	tenant := s.tenant("fanning-out")
	all := s.add(tenant, "/all", paused)
	half := s.add(tenant, "/half", paused, only("first"))
	all.Gets = publish(tenant, 175, "{}", "first", "second")
	for pair := range slices.Chunk(all.Gets, 2) {
		half.Gets = append(half.Gets, pair[0])
	}
	s.Outcomes = append(s.Outcomes, all, half)
}

// failPending also leaves signals, since the first step ends deliveries that have workflows.
func (s *workStage) failPending() {
	tenant := s.tenant("failing")
	o := s.add(tenant, "/failed")
	_, s.Signalled = failOnce(tenant)
	tenant.Patch(o.EndpointID, paused)
	publish(tenant, overAStep, "{}", "waiting")
	tenant.Patch(o.EndpointID, disabled)
	o.Fails = map[string]int{"ENDPOINT_DISABLED": few + overAStep}
	s.Outcomes = append(s.Outcomes, o)
}

// redeliver puts newer events in an ordered endpoint's line while older ones have yet to join it.
func (s *workStage) redeliver() {
	tenant := s.tenant("redelivering")
	o := s.add(tenant, "/redelivered", inOrder)
	tenant.Patch(o.EndpointID, disabled)
	older := publish(tenant, overAStep, "{}", "older")
	require.Equal(s.t, overAStep, tenant.Redeliver(o.EndpointID, nil))
	tenant.Patch(o.EndpointID, active)
	newer := publish(tenant, few, "{}", "newer")
	o.Ordered, o.Gets = true, slices.Concat(older, newer)
	s.Outcomes = append(s.Outcomes, o)
}

// redeliverPending fills the first step with untried deliveries, so that it does not reach all that wait for a retry.
func (s *workStage) redeliverPending() {
	tenant := s.tenant("hurrying")
	o := s.add(tenant, "/hurried")
	tenant.Patch(o.EndpointID, disabled)
	untried := publish(tenant, step-1, "{}", "untried")
	tenant.Patch(o.EndpointID, active)
	tried, _ := failOnce(tenant)
	tenant.Patch(o.EndpointID, paused)
	tenant.Redeliver(o.EndpointID, nil)
	tenant.Redeliver(o.EndpointID, testkit.JSON{"pending": true})
	o.Paused, o.Gets = true, slices.Concat(untried, tried)
	s.Outcomes = append(s.Outcomes, o)
}

// catchUp ends an outage in which more than a step of deliveries failed. Nothing else would bring their retries forward.
func (s *workStage) catchUp() {
	tenant := s.tenant("catching-up")
	testkit.Expect[any](tenant.API, http.StatusOK, "PUT", testkit.JSON{"profile": "catching-up"})
	receiver := testkit.NewReceiver(s.t, failing)
	o := outcome{Tenant: tenant.ID, Path: "/caught-up", Paused: true, Had: 1}
	o.EndpointID = tenant.AddEndpoint(receiver.URL + o.Path).ID
	o.Gets = publish(tenant, overAStep, "{}", "missed")
	testkit.Eventually(s.t, "each has failed", func() bool {
		return s.db.count("deliveries WHERE endpoint_id = $1 AND attempt_count = 1", o.EndpointID) == overAStep
	})
	// The rate leaves room for the request that ends the outage, and for no extra attempt.
	tenant.Patch(o.EndpointID, testkit.JSON{"rateLimit": 0.02})
	receiver.Answer(nil)
	tenant.Finished(tenant.Publish("recovered", "{}"))
	testkit.Eventually(s.t, "it catches up", func() bool { return s.db.count("chores WHERE kind = 'catch-up'") > 0 })
	tenant.Patch(o.EndpointID, paused)
	tenant.Patch(o.EndpointID, testkit.JSON{"rateLimit": nil})
	s.Outcomes = append(s.Outcomes, o)
}

func (s *workStage) replay() {
	tenant := s.tenant("replaying")
	start := func(eventType string, n int, fields testkit.JSON) outcome {
		missed := publish(tenant, n, "{}", eventType)
		o := s.add(tenant, "/replayed-"+eventType, fields, only(eventType))
		path := "/endpoints/" + o.EndpointID + "/replay"
		started := testkit.Expect[progress](tenant.API, http.StatusAccepted, "POST "+path, testkit.JSON{"since": always})
		s.Replays = append(s.Replays, job{tenant.Base + path + "s/" + started.ReplayID, n})
		o.Gets = missed
		return o
	}
	finished := start("short", few, paused)
	unfinished := start("long", overAStep, inOrder)
	unfinished.Ordered = true
	unfinished.Gets = append(unfinished.Gets, publish(tenant, few, "{}", "long")...)
	s.Outcomes = append(s.Outcomes, unfinished, finished)
}

func (s *workStage) erase() {
	tenant := s.tenant(erasing)
	o := s.add(tenant, "/spared", paused)
	start := func(name string, n int) {
		o.Gets = append(o.Gets, publish(tenant, few, sparedData, "person")...)
		publish(tenant, n, `{"name":"`+name+`"}`, "person")
		started := testkit.Expect[progress](tenant.API, http.StatusAccepted, "POST /events/erase", testkit.JSON{"q": name})
		s.Erasures = append(s.Erasures, job{tenant.Base + "/erasures/" + started.ID, n})
		s.Erased += n
	}
	start("Eve", few)
	start("Ada", overAStep)
	o.Fails = map[string]int{"ERASED": s.Erased}
	s.Outcomes = append(s.Outcomes, o)
}

func (s *workStage) purge() {
	tenant := s.tenant("purging")
	s.DeletedEndpoint = s.add(tenant, "/deleted", paused).EndpointID
	publish(tenant, overAStep, "{}", "discarded")
	testkit.Expect[any](tenant.API, http.StatusNoContent, "DELETE /endpoints/"+s.DeletedEndpoint, nil)

	leaving := s.tenant("leaving")
	publish(leaving, overAStep, "{}", "discarded")
	s.db.scan(&s.DeletedTenant, "SELECT uid FROM tenants WHERE id = $1", leaving.ID)
	testkit.Expect[any](leaving.API, http.StatusNoContent, "DELETE", nil)
}
