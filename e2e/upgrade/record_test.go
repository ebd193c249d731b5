package upgrade

import (
	"archive/zip"
	"encoding/json"
	"flag"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

var release = flag.String("record", "", "write this release's data fixture and workflow histories under the given name")

// profiles keep the fixture from ageing out. The waits outlast the recording, and are over whenever it is opened.
var profiles = []string{
	"{name: kept, retention: 9999d, retry: {delays: [30s, 30s], jitter: 0s}, health: {disableAfter: 2}}",
	"{name: cooling, extends: kept, health: {disableAfter: 1, cooldown: 30s}}",
}

// manifest is what the API showed of a fixture when it was recorded.
type manifest struct {
	Tenants []recordedTenant
}

type recordedTenant struct {
	ID, Key string
	Events  []rig.Event
	// Endpoints hold their secrets.
	Endpoints  []rig.Endpoint
	Deliveries []rig.Delivery
}

// record is run by hand at each release; CONTRIBUTING.md has the command.
func record(t *testing.T) {
	server := testkit.NewServer(t, "--dev", testkit.Profiles(t, append(profiles, "{name: brief, retention: 4s}")...))
	server.Env = append(server.Env, "HOOKLINE_ENCRYPTION_KEY="+rig.EncryptionKey)
	require.NoError(t, server.Start(t.Context()))
	temporal := testkit.Temporal(t, server.TemporalAddress)
	kept, cooling := testkit.NewTenant(t, server.Client, "kept"), testkit.NewTenant(t, server.Client, "cooling")
	stage(t, temporal, kept, cooling)
	recordHistories(t, temporal)

	recorded, err := json.MarshalIndent(manifest{[]recordedTenant{describe(kept), describe(cooling)}}, "", "  ")
	require.NoError(t, err)
	require.Zero(t, server.Stop())
	require.NoError(t, os.WriteFile(filepath.Join(server.DataDir, manifestFile), recorded, 0o600))
	require.NoError(t, os.MkdirAll("testdata", 0o750))
	file, err := os.Create(filepath.Join("testdata", *release+".zip"))
	require.NoError(t, err)
	archive := zip.NewWriter(file)
	require.NoError(t, archive.AddFS(os.DirFS(server.DataDir)))
	require.NoError(t, archive.Close())
	require.NoError(t, file.Close())
}

// stage leaves a delivery in each state that a workflow can wait or end in.
func stage(t *testing.T, temporal client.Client, kept, cooling testkit.Tenant) {
	add := func(tenant testkit.Tenant, eventType string, answer testkit.Answer, fields testkit.JSON) rig.Endpoint {
		return tenant.AddEndpoint(testkit.NewReceiver(t, answer).URL+"/"+eventType, fields,
			testkit.JSON{"eventTypes": []string{eventType}, "headers": testkit.JSON{"X-Token": customHeader}})
	}
	tried := func(tenant testkit.Tenant, eventType string, attempts int) rig.Delivery {
		event := tenant.Publish(eventType, `{"z":1.10,"a":"<ü>"}`)
		return tenant.Await(event, "it has been tried", func(d rig.Delivery) bool { return d.AttemptCount == attempts })
	}
	delays := func(delays ...string) testkit.JSON {
		return testkit.JSON{"retry": testkit.JSON{"delays": append([]string{}, delays...)}}
	}
	disabled := func(tenant testkit.Tenant, e rig.Endpoint) {
		testkit.Eventually(t, "the endpoint is disabled", func() bool { return tenant.Endpoint(e.ID).Status == "DISABLED" })
	}
	failing := testkit.Status(http.StatusInternalServerError)

	add(kept, "succeeded", testkit.Status(500, 200), delays("20ms"))
	succeeded := tried(kept, "succeeded", 2)
	run, err := temporal.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: "redeliver", TaskQueue: "hookline"}, "Redeliver", testkit.JSON{"deliveryId": succeeded.ID})
	require.NoError(t, err)
	require.NoError(t, run.Get(t.Context(), nil))
	testkit.Eventually(t, "it is redelivered", func() bool { return kept.Delivery(succeeded.ID).AttemptCount == 3 })

	add(kept, "cancelled", failing, nil)
	cancelled := tried(kept, "cancelled", 1)
	require.NoError(t, temporal.CancelWorkflow(t.Context(), cancelled.WorkflowID, ""))
	testkit.Eventually(t, "it is cancelled", func() bool { return kept.Delivery(cancelled.ID).Status == "FAILED" })

	dead := add(kept, "disabled", failing, nil)
	tried(kept, "disabled", 1)
	kept.Patch(dead.ID, delays("20ms"))
	tried(kept, "disabled", 2)
	tried(kept, "disabled", 2)
	disabled(kept, dead)
	tried(kept, "disabled", 0)

	add(kept, "on-timer", failing, nil)
	tried(kept, "on-timer", 1)
	add(kept, "in-retry-policy", failing, delays("20ms", "30s"))
	tried(kept, "in-retry-policy", 2)

	cooled := add(cooling, "parked", failing, delays("3s"))
	parked := tried(cooling, "parked", 1)
	cooling.Patch(cooled.ID, delays())
	tried(cooling, "parked", 1)
	disabled(cooling, cooled)
	tried(cooling, "parked", 0)
	testkit.Eventually(t, "the retry has parked", func() bool {
		events := readHistory(t, temporal, parked.WorkflowID, "").GetEvents()
		return len(events) > 3 && events[len(events)-4].GetEventType() == enums.EVENT_TYPE_ACTIVITY_TASK_FAILED
	})
}

func describe(tenant testkit.Tenant) recordedTenant {
	r := recordedTenant{ID: tenant.ID, Key: tenant.WithKey("webhooks:manage", "events:read").Key}
	r.Events = testkit.Expect[rig.List[rig.Event]](tenant.API, http.StatusOK, "GET /events", nil).Items
	r.Endpoints = testkit.Expect[rig.List[rig.Endpoint]](tenant.API, http.StatusOK, "GET /endpoints", nil).Items
	for i, e := range r.Endpoints {
		r.Endpoints[i].Secret = testkit.Expect[rig.Endpoint](tenant.API, http.StatusOK, "GET /endpoints/"+e.ID+"/secret", nil).Secret
	}
	for _, d := range tenant.Deliveries("") {
		r.Deliveries = append(r.Deliveries, tenant.Delivery(d.ID))
	}
	return r
}

func readHistory(t *testing.T, temporal client.Client, workflowID, runID string) *history.History {
	var h history.History
	for events := temporal.GetWorkflowHistory(t.Context(), workflowID, runID, false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		require.NoError(t, err)
		h.Events = append(h.Events, event)
	}
	return &h
}

func recordHistories(t *testing.T, temporal client.Client) {
	list := func(query string) *workflowservice.ListWorkflowExecutionsResponse {
		page, err := temporal.ListWorkflow(t.Context(), &workflowservice.ListWorkflowExecutionsRequest{Query: query})
		require.NoError(t, err)
		return page
	}
	const retention = "WorkflowType = 'Retention' AND ExecutionStatus = 'Completed'"
	testkit.Eventually(t, "retention has run", func() bool { return len(list(retention).GetExecutions()) > 0 })
	dir := testkit.RepoPath(t, filepath.Join("workflows", "testdata", *release))
	require.NoError(t, os.MkdirAll(dir, 0o750))
	host, err := os.Hostname()
	require.NoError(t, err)
	for i, info := range append(list("WorkflowType != 'Retention'").GetExecutions(), list(retention).GetExecutions()[0]) {
		run := info.GetExecution()
		text, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(readHistory(t, temporal, run.GetWorkflowId(), run.GetRunId()))
		require.NoError(t, err)
		name := strings.ToLower(fmt.Sprintf("%s-%s-%d.json", info.GetType().GetName(), info.GetStatus(), i))
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(strings.ReplaceAll(string(text), host, "host")+"\n"), 0o600))
	}
}
