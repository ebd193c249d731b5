package upgrade

import (
	"maps"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// work is what must come of the background work that a release was killed in.
type work struct {
	Outcomes          []outcome
	Replays, Erasures []job
	// Erased counts the events of the tenant "erasing" that end without their data.
	Erased int
	// DeletedEndpoint is an ID, and DeletedTenant the UID under which a tenant's events are stored.
	DeletedEndpoint, DeletedTenant string
	// Signalled are the workflows whose deliveries have ended without them.
	Signalled []string
}

// outcome is how all of an endpoint's deliveries end.
type outcome struct {
	Tenant, EndpointID, Path string
	Paused, Ordered          bool
	// Had counts the deliveries that succeeded before the kill.
	Had int
	// Gets has the events that succeed, in the order of publishing.
	Gets []string
	// Fails counts the other deliveries by their reason.
	Fails map[string]int
}

// job is a replay or an erasure, with its final count.
type job struct {
	Path  string
	Count int
}

// progress is the reply about a replay or an erasure.
type progress struct {
	ID, ReplayID    string
	Queued, Matched int
	FinishedAt      time.Time
	Done            bool
}

// keepRecent must come before the start. A finished job is kept for a week, and a fixture for ever.
func (w *work) keepRecent(db database) {
	for _, table := range []string{"replays", "erasures"} {
		db.exec("UPDATE "+table+" SET finished_at = $1 WHERE finished_at IS NOT NULL", time.Now().UnixMilli())
	}
}

func (w *work) check(t *testing.T, db database, temporal client.Client, receiver *testkit.Receiver) {
	admin := db.server.Client
	// An endpoint that was resumed sooner could get what has yet to be erased.
	w.checkJobs(testkit.API{T: t, Client: admin})
	for _, o := range w.Outcomes {
		if o.Paused {
			testkit.OpenTenant(t, admin, o.Tenant).Patch(o.EndpointID, testkit.JSON{"paused": false})
		}
	}
	for _, o := range w.Outcomes {
		o.check(testkit.OpenTenant(t, admin, o.Tenant), receiver)
	}
	w.checkErased(t, admin)
	testkit.Eventually(t, "what was deleted is purged", func() bool {
		deliveries, events := w.leftToPurge(db)
		return deliveries+events == 0
	})
	testkit.Eventually(t, "the signalled workflows close", func() bool { return w.unsignalled(t, temporal) == 0 })
	checkExpressions(t, admin, receiver)
}

func (w *work) checkJobs(api testkit.API) {
	finished := func(j job) (p progress) {
		testkit.Eventually(api.T, j.Path+" has finished", func() bool {
			p = testkit.Expect[progress](api, http.StatusOK, "GET "+j.Path, nil)
			return p.Done || !p.FinishedAt.IsZero()
		})
		return p
	}
	for _, j := range w.Replays {
		require.Equal(api.T, j.Count, finished(j).Queued, j.Path)
	}
	for _, j := range w.Erasures {
		require.Equal(api.T, j.Count, finished(j).Matched, j.Path)
	}
}

func (o outcome) check(tenant testkit.Tenant, receiver *testkit.Receiver) {
	// A success has no reason.
	want := map[string]int{"": o.Had + len(o.Gets)}
	maps.Copy(want, o.Fails)
	var got map[string]int
	rig.Until(tenant.T.Context(), testkit.Patience, func() bool {
		got = endings(tenant.Deliveries("endpointId=" + o.EndpointID))
		return maps.Equal(want, got)
	})
	require.Equal(tenant.T, want, got, o.Path)

	var arrived []string
	for _, r := range requestsTo(receiver, o.Path) {
		arrived = append(arrived, r.Header.Get("webhook-id"))
	}
	require.ElementsMatch(tenant.T, o.Gets, arrived, o.Path)
	if o.Ordered {
		require.Equal(tenant.T, o.Gets, arrived, o.Path)
	}
}

func endings(deliveries []rig.Delivery) map[string]int {
	counts := map[string]int{"": 0}
	for _, d := range deliveries {
		if d.Status == "PENDING" {
			counts[d.Status]++
		} else {
			counts[d.FailureReason]++
		}
	}
	return counts
}

func requestsTo(receiver *testkit.Receiver, path string) (requests []testkit.Request) {
	for _, r := range receiver.Requests() {
		if strings.HasSuffix(r.URI, path) {
			requests = append(requests, r)
		}
	}
	return requests
}

func (w *work) checkErased(t *testing.T, admin rig.Client) {
	events, err := rig.All[rig.Event](t.Context(), admin, rig.TenantPath(erasing)+"/events?")
	require.NoError(t, err)
	erased := 0
	for _, event := range events {
		if string(event.Data) == "null" {
			erased++
		} else {
			require.Equal(t, sparedData, string(event.Data))
		}
	}
	require.Equal(t, w.Erased, erased)
}

func (w *work) leftToPurge(db database) (deliveries, events int) {
	deliveries = db.count("deliveries WHERE endpoint_id = $1", w.DeletedEndpoint)
	events = db.count("events WHERE tenant_uid = $1", w.DeletedTenant)
	return deliveries, events
}

func (w *work) unsignalled(t *testing.T, temporal client.Client) (running int) {
	for _, id := range w.Signalled {
		reply, err := temporal.DescribeWorkflowExecution(t.Context(), id, "")
		require.NoError(t, err)
		if reply.GetWorkflowExecutionInfo().GetStatus() == enums.WORKFLOW_EXECUTION_STATUS_RUNNING {
			running++
		}
	}
	return running
}
