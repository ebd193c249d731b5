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
	"{name: svix, extends: svix, retention: 9999d}",
	// This wait is never over, so only a redelivery ends it.
	"{name: patient, extends: kept, retry: {delays: [9000d]}, health: {disableAfter: 0, hold: false}}",
	"{name: catching-up, extends: patient, health: {hold: true, alertAfter: 9000d}}",
}

// manifest is what the API showed of a fixture when it was recorded.
type manifest struct {
	Tenants []recordedTenant
	// Settings is nil for 0.1.0, which had none of them.
	Settings *settings
	// Work is all that a fixture of background work has.
	Work *work
}

type recordedTenant struct {
	ID, Key string
	Events  []rig.Event
	// Endpoints hold their secrets.
	Endpoints  []rig.Endpoint
	Deliveries []rig.Delivery
}

// record is run by hand at each release; CONTRIBUTING.md has the command. It ends with a kill, so that requests are left in flight.
func record(t *testing.T, kind string) {
	smtp := testkit.NewMailServer(t)
	withBrief := testkit.Profiles(t, append(profiles, "{name: brief, retention: 4s}")...)
	r := startRecording(t, kind, withBrief, "--smtp-url", "smtp://"+smtp.Address, "--mail-from", "hooks@example.com")
	server := r.server
	s := stage{t: t, temporal: testkit.Temporal(t, server.TemporalAddress)}
	kept, cooling := testkit.NewTenant(t, server.Client, "kept"), testkit.NewTenant(t, server.Client, "cooling")
	const contact = "ops@example.com"
	testkit.Expect[any](kept.API, http.StatusOK, "PUT ", testkit.JSON{"contacts": []string{contact}})
	settings := recordSettings(t, server.Client)
	s.ended(kept)
	smtp.Await(contact, 1)
	s.waiting(kept, cooling)
	if kind == "sqlite" {
		recordHistories(t, s.temporal)
	}
	s.inFlight(kept)

	recorded := manifest{Tenants: []recordedTenant{describe(kept), describe(cooling)}, Settings: settings}
	server.Kill()
	r.save(kind, recorded)
}

// recording is a server whose data becomes a fixture.
type recording struct {
	database
	// temporal is nil on SQLite.
	temporal *rig.Process
}

func startRecording(t *testing.T, kind string, args ...string) recording {
	r := recording{database: database{t: t, server: newServer(t, args...)}}
	if kind == "postgres" {
		r.url = testkit.Database(t, testkit.PostgresURL(t))
		r.temporal = testkit.UsePostgres(t, r.server, r.url)
	}
	require.NoError(t, r.server.Start(t.Context()))
	return r
}

// save archives the data of a server that has been killed.
func (r recording) save(name string, recorded manifest) {
	t := r.t
	if r.temporal != nil {
		r.temporal.Kill()
		r.dump()
	}
	text, err := json.MarshalIndent(recorded, "", "  ")
	require.NoError(t, err)
	require.NoError(t, os.WriteFile(filepath.Join(r.server.DataDir, manifestFile), text, 0o600))
	file, err := os.Create(filepath.Join("testdata", *release+"-"+name+".zip"))
	require.NoError(t, err)
	archive := zip.NewWriter(file)
	require.NoError(t, archive.AddFS(os.DirFS(r.server.DataDir)))
	require.NoError(t, archive.Close())
	require.NoError(t, file.Close())
}

func (r recording) dump() {
	for _, suffix := range rig.DatabaseSuffixes {
		text, err := rig.Dump(r.url, suffix)
		require.NoError(r.t, err)
		require.NoError(r.t, os.WriteFile(dumpPath(r.server, suffix), text, 0o600))
	}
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
