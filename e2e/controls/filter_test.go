package controls

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func (s scene) wants(event string) bool {
	s.T.Helper()
	id := testkit.Expect[rig.Event](s.API, http.StatusAccepted, "POST /events", event).ID
	return len(s.Deliveries("endpointId="+s.Target.ID+"&eventId="+id)) == 1
}

func TestAFilterPicksEventsAndNeverFailsPublishing(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil, JSON{"eventTypes": []string{"a", "b"}, "filter": `data.amount > 100 || type == "b" && attributes.region == "eu"`})
	unfiltered := sceneOf(s.Tenant, nil)
	events := map[string]bool{
		`{"type":"a","data":{"amount":101}}`:                  true,
		`{"type":"a","data":{"amount":100.5}}`:                true,
		`{"type":"b","data":{},"attributes":{"region":"eu"}}`: true,
		`{"type":"a","data":{},"attributes":{"region":"eu"}}`: false,
		`{"type":"a","data":{"amount":100}}`:                  false,
		`{"type":"a","data":{"amount":"many"}}`:               false,
		`{"type":"b","data":[]}`:                              false,
		`{"type":"c","data":{"amount":101}}`:                  false,
	}
	for event, want := range events {
		require.Equal(t, want, s.wants(event), event)
	}
	s.Settle()
	require.Len(t, s.Receiver.Requests(), 3)
	require.Len(t, unfiltered.Receiver.Requests(), len(events))

	s.patch(JSON{"filter": "data.all(x, data.all(y, x == y))"})
	require.True(t, s.wants(`{"type":"a","data":[1,1]}`))
	require.False(t, s.wants(`{"type":"a","data":[1`+strings.Repeat(",1", 5000)+`]}`), "over the cost limit")
	s.patch(JSON{"filter": nil})
	require.True(t, s.wants(`{"type":"a","data":{}}`))
}

func TestABadFilterIsRefusedWithItsPosition(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil, JSON{"filter": "true"})
	problem := s.refuses("filter", JSON{"filter": "data.a > 1 &&\n  amount > 2"})
	require.Equal(t, []int{2, 3}, []int{problem.Details.Line, problem.Details.Column})
	require.Contains(t, problem.Error, "line 2, column 3")
	list := "[1" + strings.Repeat(",1", 30) + "]"
	for _, filter := range []any{"data.amount >", "1 + 1", true, list + ".all(a, " + list + ".all(b, " + list + ".all(c, a == c)))"} {
		s.refuses("filter", JSON{"filter": filter})
	}
}

func TestAFilterThatGivesUpLeavesATrace(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil, JSON{"filter": "data.all(x, data.all(y, x == y))"})
	type overruns struct {
		Count       int
		LastEventID string
	}
	shown := func() *overruns {
		return testkit.Expect[struct{ FilterOverruns *overruns }](s.API, http.StatusOK, "GET /endpoints/"+s.Target.ID, nil).FilterOverruns
	}
	s.Finished(s.Publish("a", "[1]"))
	s.Publish("a", "[1, 2]")
	require.Nil(t, shown())
	missed := s.Publish("a", "[1"+strings.Repeat(",1", 200)+"]")
	require.Equal(t, &overruns{1, missed.ID}, shown())
	require.Empty(t, s.Deliveries("eventId="+missed.ID))
	testkit.Eventually(t, "the log names the event", func() bool { return strings.Contains(server(t).Output(), "eventId="+missed.ID) })
	require.Regexp(t, `\nhookline_filter_overruns_total [1-9]`, string(testkit.API{T: t, Client: server(t).Client}.Send("GET /metrics", nil).Body))
	s.patch(JSON{"description": "the same filter"})
	require.Equal(t, 1, shown().Count)

	s.patch(JSON{"filter": "data.all(x, x == data[0])"})
	require.Nil(t, shown())
	testkit.Expect[struct{}](s.API, http.StatusAccepted, "POST /endpoints/"+s.Target.ID+"/replay", JSON{"since": "2020-01-01"})
	require.Equal(t, "SUCCEEDED", s.Finished(missed).Status)
}

func TestTypesMayHoldColonsAndSlashes(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil, JSON{"eventTypes": []string{"ticket:opened", "carts/*"}})
	for eventType, want := range map[string]int{"ticket:opened": 1, "carts/update": 1, "ticket:closed": 0, "carts": 0} {
		s.Publish(eventType, "1")
		require.Len(t, s.Deliveries("eventType="+url.QueryEscape(eventType)), want, eventType)
	}
}
