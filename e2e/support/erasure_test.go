package support

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type erasure struct {
	ID      string
	Matched int
	Done    bool
}

func eraseAll(tn testkit.Tenant, body JSON) int {
	tn.T.Helper()
	job := testkit.Expect[erasure](tn.API, http.StatusAccepted, "POST /events/erase", body)
	testkit.Eventually(tn.T, "the erasure is done", func() bool {
		job = testkit.Expect[erasure](tn.API, http.StatusOK, "GET /erasures/"+job.ID, nil)
		return job.Done
	})
	return job.Matched
}

func testErasure(t *testing.T, d testkit.Deployment) {
	const private = "zoe.private@example.com"
	release := make(chan struct{})
	scene := testkit.NewScene(testkit.NewTenant(t, d.Client, "patient"), func(w http.ResponseWriter, r testkit.Request) {
		if strings.Contains(string(r.Body), "in flight") {
			testkit.Hold(r, release)
		}
		if w.Header().Set("Location", "/"+private); !strings.Contains(string(r.Body), "succeeds") {
			w.WriteHeader(http.StatusFound)
		}
		_, _ = w.Write(r.Body)
	})
	bodies, events := map[string]JSON{}, map[string]event{}
	for _, fate := range []string{"succeeds", "waits for a retry", "in flight"} {
		bodies[fate] = JSON{"type": "a", "data": []string{fate, strings.Repeat(private, 1000)}, "attributes": JSON{"who": private}, "idempotencyKey": fate + private}
		if events[fate] = publish(scene.Tenant, bodies[fate]); fate != "in flight" {
			require.Contains(t, scene.Attempted(events[fate].Event, 1).Attempts[0].ResponseBody, private)
		}
	}
	scene.Receiver.Await(3)
	require.Contains(t, d.Stored(), private)

	for range 2 {
		testkit.Expect[any](scene.API, http.StatusNoContent, "DELETE /events/"+events["succeeds"].ID+"/data", nil)
	}
	require.Equal(t, 2, eraseAll(scene.Tenant, JSON{"q": private}))
	close(release)

	temporal := testkit.Temporal(t, d.Server.TemporalAddress)
	for fate, want := range map[string][]string{"succeeds": {"SUCCEEDED", ""}, "waits for a retry": {"FAILED", "ERASED"}, "in flight": {"FAILED", "ERASED"}} {
		was := events[fate]
		delivery := scene.Attempted(was.Event, 1)
		require.Equal(t, want, []string{delivery.Status, delivery.FailureReason}, fate)
		require.Equal(t, []any{"", "", true}, []any{delivery.Body, delivery.Attempts[0].ResponseBody, delivery.Attempts[0].StatusCode > 0}, fate)
		require.NotContains(t, delivery.Attempts[0].Error, private)

		now := testkit.Expect[event](scene.API, http.StatusOK, "GET /events/"+was.ID, nil)
		require.False(t, now.ErasedAt.IsZero())
		was.Data, was.Attributes, was.IdempotencyKey, was.ErasedAt = json.RawMessage("null"), json.RawMessage("{}"), "", now.ErasedAt
		require.Equal(t, was, now)
		require.Equal(t, now, publish(scene.Tenant, bodies[fate]), "a repeat does not bring it back")
		require.Equal(t, []int64{was.Sequence}, sequences(scene.Tenant, "idempotencyKey="+url.QueryEscape(fate+private)))

		scene.Refused(http.StatusConflict, "POST /endpoints/"+scene.Target.ID+"/redeliver", JSON{"deliveryId": delivery.ID})
		_ = temporal.GetWorkflow(t.Context(), delivery.WorkflowID, "").Get(t.Context(), nil)
		testkit.Reset(t, temporal, delivery.WorkflowID)
		require.Equal(t, want[1] == "", temporal.GetWorkflow(t.Context(), delivery.WorkflowID, "").Get(t.Context(), nil) == nil, fate)
	}
	require.Zero(t, scene.Redeliver(scene.Target.ID, JSON{"pending": true}))
	late := scene.AddEndpoint(scene.Receiver.URL)
	require.Zero(t, testkit.Expect[struct{ Queued int }](scene.API, http.StatusAccepted, "POST /endpoints/"+late.ID+"/replay", JSON{"since": "2020-01-01"}).Queued)
	testkit.LetTheDispatcherPass(t, d.Server)
	require.Len(t, scene.Receiver.Requests(), 3)
	require.Empty(t, sequences(scene.Tenant, "q=null"))
	testkit.Eventually(t, "the text has left the running server's files", func() bool { return !strings.Contains(d.Stored(), private) })

	// This one is erased just before the stop.
	last := testkit.NewTenant(t, d.Client, "standard")
	testkit.Expect[any](last.API, http.StatusNoContent, "DELETE /events/"+last.Publish("a", `"`+private+`"`).ID+"/data", nil)
	require.Zero(t, d.Server.Stop())
	require.False(t, strings.Contains(d.Stored()+d.Server.Output(), private))
}

func testBulkErasure(t *testing.T, d testkit.Deployment) {
	scene := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), nil, JSON{"ordered": true, "paused": true})
	bystander := testkit.NewTenant(t, d.Client, "standard")
	bystander.Publish("a", `"50%"`)
	var batch []JSON
	for i := range 600 {
		batch = append(batch, JSON{"type": "a", "data": []string{"500", "50%"}[min(i%300, 1)]})
	}
	testkit.Expect[any](scene.API, http.StatusAccepted, "POST /events/batch", JSON{"events": batch})

	for _, body := range []string{`{}`, `{"dryRun":true}`, `{"q":" "}`, `{"q":"","since":"2020-01-01"}`, `{"q":null,"since":"2020-01-01"}`, `{"q":"x","until":""}`} {
		scene.Refused(http.StatusBadRequest, "POST /events/erase", body)
	}
	require.Zero(t, eraseAll(scene.Tenant, JSON{"q": "50%", "until": "2020-01-01"}))
	require.Equal(t, 598, eraseAll(scene.Tenant, JSON{"q": "50%", "dryRun": true}))
	require.Len(t, scene.Deliveries("status=PENDING"), 600)
	require.Equal(t, 598, eraseAll(scene.Tenant, JSON{"q": "50%"}))
	require.Equal(t, 2, eraseAll(scene.Tenant, JSON{"since": "2020-01-01", "dryRun": true}))
	require.Len(t, sequences(bystander, "q=50%25"), 1)

	scene.Patch(scene.Target.ID, JSON{"paused": false})
	scene.Settle()
	require.Len(t, scene.Receiver.Requests(), 2)
	e := scene.Endpoint(scene.Target.ID)
	require.Equal(t, []int{0, 598}, []int{e.ConsecutiveFailures, e.FailureCount})
	require.Equal(t, 598, *audit(scene.API, "action=events.erase")[0].Details.Count)
}

func testErasedUpdates(t *testing.T, d testkit.Deployment) {
	tenant := testkit.NewTenant(t, d.Client, "opentrain")
	entry := testkit.Expect[rig.List[struct {
		Type, Scope string
		Example     json.RawMessage
	}]](tenant.API, http.StatusOK, "GET /event-types", nil).Items[0]
	testkit.Expect[any](tenant.API, http.StatusNoContent, "DELETE /events/"+tenant.Publish(entry.Type, string(entry.Example)).ID+"/data", nil)
	vendor := testkit.API{T: t, Client: tenant.WithKey(entry.Scope).Client}
	require.JSONEq(t, `{"events":[],"nextCursor":"1","hasMore":false}`, string(vendor.Send("GET /api/public/v1/updates", nil).Body))
}

func testRefusals(t *testing.T, d testkit.Deployment) {
	tenant, other := testkit.NewTenant(t, d.Client, "standard"), testkit.NewTenant(t, d.Client, "standard")
	id := tenant.Publish("a", `"kept"`).ID
	job := testkit.Expect[erasure](tenant.API, http.StatusAccepted, "POST /events/erase", JSON{"q": "kept", "dryRun": true})
	stranger, root := other.WithKey("webhooks:manage", "events:read"), testkit.API{T: t, Client: d.Client}
	root.Key = stranger.Key
	for _, route := range []string{"DELETE /events/" + id + "/data", "GET /events/" + id + "/endpoints", "GET /erasures/" + job.ID} {
		stranger.Refused(http.StatusNotFound, route, nil)
		root.Refused(http.StatusNotFound, strings.Replace(route, " ", " "+tenant.Base, 1), nil)
		for _, scope := range []string{"events:read", "webhooks:manage"} {
			tenant.WithKey(scope).Refused(http.StatusForbidden, route, nil)
		}
	}
	require.Zero(t, eraseAll(stranger, JSON{"q": "kept"}))
	require.Empty(t, audit(testkit.API{T: t, Client: root.Client, Base: "/api/v1"}, "tenantId="+tenant.ID))

	link := testkit.Expect[struct{ URL string }](tenant.API, http.StatusCreated, "POST /dashboard-links", JSON{"readOnly": true}).URL
	jar, err := cookiejar.New(nil)
	require.NoError(t, err)
	browser, pages := &http.Client{Jar: jar}, d.URL+"/tenants/"+tenant.ID
	read := func(response *http.Response, err error) string {
		require.NoError(t, err)
		defer func() { _ = response.Body.Close() }()
		page, err := io.ReadAll(response.Body)
		require.NoError(t, err)
		return string(page)
	}
	csrf := regexp.MustCompile(`name="csrf" value="([^"]+)"`).FindStringSubmatch(read(browser.Get(link)))[1] //nolint:bodyclose // read does.
	for _, path := range []string{"/events/" + id + "/erase", "/events/erase?q=kept"} {
		require.Contains(t, read(browser.PostForm(pages+path, url.Values{"csrf": {csrf}, "confirmed": {"yes"}})), "link is read-only") //nolint:bodyclose // read does.
	}
	require.Len(t, sequences(tenant, "q=kept"), 1)
}

func testRetention(t *testing.T, d testkit.Deployment) {
	brief, usual := testkit.NewTenant(t, d.Peer.Client, "standard"), testkit.NewTenant(t, d.Client, "standard")
	usual.Publish("a", "1")
	brief.Publish("a", "1")
	for _, bad := range []string{"31d", "0s", "soon"} {
		require.Equal(t, "retention", brief.Refused(http.StatusBadRequest, "PUT", JSON{"retention": bad}).Details.Field)
	}
	require.Equal(t, "1s", testkit.Expect[JSON](brief.API, http.StatusOK, "PUT", JSON{"retention": "1s"})["retention"])
	testkit.Eventually(t, "the event is removed", func() bool { return sequences(brief, "") == nil })
	require.Len(t, sequences(usual, ""), 1)
	require.Nil(t, testkit.Expect[JSON](brief.API, http.StatusOK, "PUT", JSON{"retention": nil})["retention"])
	require.Len(t, audit(brief.API, "action=tenant.update"), 2, "the audit log has a retention of its own")
}
