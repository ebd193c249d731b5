package core

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type item struct{ ID string }

// walk reads a list two at a time.
func walk(api testkit.API, path string) (ids []string) {
	for page := (rig.List[item]{HasMore: true}); page.HasMore; {
		page = testkit.Expect[rig.List[item]](api, http.StatusOK, "GET "+path+"?limit=2&cursor="+page.NextCursor, nil)
		require.Contains(api.T, []int{1, 2}, len(page.Items))
		for _, it := range page.Items {
			ids = append(ids, it.ID)
		}
	}
	return ids
}

func TestListsPageNewestFirst(t *testing.T) {
	t.Parallel()
	tenant, receiver := testkit.NewTenant(t, server(t).Client, "standard"), testkit.NewReceiver(t, nil)
	made := map[string][]string{}
	note := func(path, id string) { made[path] = slices.Insert(made[path], 0, id) }
	for i := range 4 {
		eventType := fmt.Sprint("type", i)
		note("/keys", testkit.Expect[item](tenant.API, http.StatusCreated, "POST /keys", JSON{"scopes": everyScope}).ID)
		note("/endpoints", tenant.AddEndpoint(receiver.URL, JSON{"eventTypes": []string{eventType}}).ID)
		note("/deliveries", tenant.Finished(tenant.Publish(eventType, "{}")).ID)
		note("tenants", testkit.NewTenant(t, tenant.Client, "standard").ID)
	}
	for _, path := range []string{"/keys", "/endpoints", "/deliveries"} {
		require.Equal(t, made[path], walk(tenant.API, path), path)
	}
	tenants := walk(atRoot(tenant), "/api/v1/tenants")
	require.Contains(t, tenants, "_system")
	require.Equal(t, made["tenants"], slices.DeleteFunc(tenants, func(id string) bool { return !slices.Contains(made["tenants"], id) }))
}

func TestEveryListRefusesBadPaging(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "standard")
	for _, path := range []string{"/api/v1/tenants", tenant.Base + "/keys", tenant.Base + "/endpoints", tenant.Base + "/deliveries", tenant.Base + "/events", tenant.Base + "/event-types"} {
		for query, field := range map[string]string{"limit=0": "limit", "limit=251": "limit", "limit=x": "limit", "cursor=x%00": "cursor", "page=2": "page"} {
			require.Equal(t, field, atRoot(tenant).Refused(http.StatusBadRequest, "GET "+path+"?"+query, nil).Details.Field, path)
		}
		require.Contains(t, string(atRoot(tenant).Send("GET "+path+"?limit=250", nil).Body), `"items":[`)
	}
}

func TestTheFeedCursorCanAlwaysBePolledAgain(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "standard")
	poll := func(query string) rig.List[rig.Event] {
		page := testkit.Expect[rig.List[rig.Event]](tenant.API, http.StatusOK, "GET /events?"+query, nil)
		require.NotEmpty(t, page.NextCursor)
		return page
	}
	empty := poll("")
	require.Empty(t, empty.Items)
	a, b := tenant.Publish("a", `{"z":1.50,"a":"<"}`), tenant.Publish("b", "2")
	require.Equal(t, `{"z":1.50,"a":"<"}`, string(a.Data))
	both := poll("cursor=" + empty.NextCursor)
	require.Equal(t, []rig.Event{a, b}, both.Items)
	require.Equal(t, []rig.Event{b}, poll("type=b").Items)
	require.Equal(t, a, testkit.Expect[rig.Event](tenant.API, http.StatusOK, "GET /events/"+a.ID, nil))

	idle := poll("cursor=" + both.NextCursor)
	require.Empty(t, idle.Items)
	require.False(t, idle.HasMore)
	c := tenant.Publish("a", "3")
	require.Equal(t, []rig.Event{c}, poll("cursor="+idle.NextCursor).Items)
}

// publishMany publishes n events from each of several clients at once.
func publishMany(ctx context.Context, tn testkit.Tenant, clients, n int) *errgroup.Group {
	var group errgroup.Group
	for range clients {
		group.Go(func() (err error) {
			for i := 0; i < n && err == nil; i++ {
				_, err = rig.Call[rig.Event](ctx, tn.Client, http.MethodPost, tn.Base+"/events", `{"type":"a","data":1}`)
			}
			return err
		})
	}
	return &group
}

func TestTheFeedSkipsAndRepeatsNothingUnderConcurrentPublishing(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "standard")
	publishers := publishMany(t.Context(), tenant, 8, 20)
	var seen int64
	var page rig.List[rig.Event]
	testkit.Eventually(t, "the feed has shown every event", func() bool {
		page = testkit.Expect[rig.List[rig.Event]](tenant.API, http.StatusOK, "GET /events?cursor="+page.NextCursor, nil)
		for _, event := range page.Items {
			seen++
			require.Equal(t, seen, event.Sequence)
		}
		return seen == 160
	})
	require.NoError(t, publishers.Wait())
	require.Len(t, testkit.Expect[rig.List[item]](tenant.API, http.StatusOK, "GET /events", nil).Items, 50, "the default page")
}

func TestDeliveriesAreFiltered(t *testing.T) {
	t.Parallel()
	s := newScene(t, "quick", nil, JSON{"eventTypes": []string{"good"}})
	s.AddEndpoint(testkit.NewReceiver(t, testkit.Status(500)).URL, JSON{"eventTypes": []string{"bad"}})
	bad := s.Finished(s.Publish("bad", "1"))
	good := s.Finished(s.Publish("good", "1"))
	at := good.CreatedAt.Format(time.RFC3339Nano)
	for query, want := range map[string]rig.Delivery{
		"endpointId=" + s.Target.ID: good, "eventId=" + bad.EventID: bad, "eventType=good": good,
		"status=FAILED": bad, "status=succeeded": good, "since=" + at: good, "until=" + at: bad,
	} {
		found := s.Deliveries(query)
		require.Len(t, found, 1, query)
		require.Equal(t, want.ID, found[0].ID, query)
	}
	require.Empty(t, s.Deliveries("status=FAILED&eventType=good"))
}
