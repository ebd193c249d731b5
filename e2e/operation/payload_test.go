package operation

import (
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestPayloadBytesNeverChange(t *testing.T) {
	t.Parallel()
	for _, data := range []string{
		`{"z":1,"a":2}`, `{"id":9007199254740993,"p":1.10,"e":1E+400}`, `{"t":"a&b<c>"}`, `{"e":"🎉\ud83c\udf89"}`,
		`{"a":1,"a":2}`, `{"lone":"\ud800","nul":"\u0000","slash":"\/"}`, "{\"separator\":\"\u2028\"}", `{"t":"<script>\""}`,
	} {
		tenant, receiver := newTenant(t, "quick"), testkit.NewReceiver(t, testkit.Status(500, 200))
		tenant.AddEndpoint(receiver.URL)
		event := tenant.Publish("a", data)
		delivery := tenant.Finished(event)
		require.Equal(t, data, string(event.Data))
		require.Equal(t, data, string(events(tenant)[0].Data))
		require.True(t, strings.HasSuffix(delivery.Body, `"data":`+data+`}`), delivery.Body)
		require.Len(t, receiver.Requests(), 2)
		for _, request := range receiver.Requests() {
			require.Equal(t, delivery.Body, string(request.Body))
		}
	}
}

func TestBadPayloadsAreRefusedByCause(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "standard")
	event := func(data string) string { return `{"type":"a","data":` + data + `}` }
	nested := func(levels int) string { return strings.Repeat("[", levels) + strings.Repeat("]", levels) }
	sized := func(bytes int) string { return `"` + strings.Repeat("x", bytes-len(event(`""`))) + `"` }
	for _, c := range []struct {
		body   string
		status int
		cause  string
	}{
		{event("\"\xff\""), 400, "UTF-8"},
		{event("\"\xed\xa0\x80\""), 400, "UTF-8"},
		{event("1") + event("2"), 400, "first JSON value"},
		{event("1 2"), 400, "not valid JSON"},
		{event("NaN"), 400, "not valid JSON"},
		{event("\"a\nb\""), 400, "not valid JSON"},
		{`{"type":"a","data":{`, 400, "ends too early"},
		{"[]", 400, "one JSON object"},
		{"null", 400, "one JSON object"},
		{`{"type":"a"}`, 400, "data is required"},
		{`{"type":"a","data":1,"dta":1}`, 400, "dta"},
		{`{"type":"a","data":1,"":1}`, 400, "no field"},
		{event(nested(65)), 400, "64 levels"},
		{event(nested(100_000)), 400, "64 levels"},
		{event(sized(1<<20 + 1)), 413, "1048576 bytes"},
	} {
		require.Contains(t, tenant.Refused(c.status, "POST /events", c.body).Error, c.cause, "%.60q", c.body)
	}
	require.Contains(t, tenant.Refused(413, "POST /events/batch", batchOf(1, strings.Repeat("x", 1<<20))).Error, "1 MiB")
	require.Empty(t, events(tenant))
	tenant.Publish("a", nested(64))
	tenant.Publish("a", sized(1<<20))
	require.Len(t, events(tenant), 2)
}

func TestOneKeyFromTwentyCallersIsOneEvent(t *testing.T) {
	t.Parallel()
	tenant, receiver := newTenant(t, "standard"), testkit.NewReceiver(t, nil)
	tenant.AddEndpoint(receiver.URL)
	replies := make([]rig.Reply, 20)
	var callers sync.WaitGroup
	for i := range replies {
		callers.Go(func() {
			replies[i], _ = tenant.Do(t.Context(), http.MethodPost, tenant.Base+"/events", `{"type":"a","data":1,"idempotencyKey":"k"}`)
		})
	}
	callers.Wait()
	for _, reply := range replies {
		require.Equal(t, http.StatusAccepted, reply.Status)
		require.Equal(t, string(replies[0].Body), string(reply.Body))
	}
	tenant.Refused(http.StatusConflict, "POST /events", `{"type":"a","data":2,"idempotencyKey":"k"}`)
	require.Len(t, events(tenant), 1)
	require.Equal(t, "SUCCEEDED", tenant.Finished(events(tenant)[0]).Status)
	require.Len(t, receiver.Requests(), 1)
}

func TestTimeFiltersTakeEverySpelling(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "standard")
	tenant.AddEndpoint(testkit.NewReceiver(t, nil).URL)
	first := tenant.Finished(tenant.Publish("a", "1"))
	testkit.Eventually(t, "the clock moves on", func() bool { return time.Since(first.CreatedAt) > 2*time.Millisecond })
	second := tenant.Finished(tenant.Publish("a", "2"))
	ids := func(query string) (found []string) {
		for _, d := range tenant.Deliveries(query) {
			found = append(found, d.ID)
		}
		return found
	}
	at := second.CreatedAt
	east := at.In(time.FixedZone("", 5*3600+1800)).Format(time.RFC3339Nano)
	for _, spelling := range []string{
		at.Format(time.RFC3339Nano), strings.ToLower(at.Format(time.RFC3339Nano)), at.Format("2006-01-02T15:04:05.000000-07:00"),
		east, url.QueryEscape(east), strings.Replace(east, "T", "%20", 1), at.In(time.FixedZone("", -8*3600)).Format(time.RFC3339Nano),
	} {
		require.Equal(t, []string{second.ID}, ids("since="+spelling), spelling)
		require.Equal(t, []string{first.ID}, ids("until="+spelling), spelling)
	}
	require.Len(t, ids("since="+first.CreatedAt.Format(time.DateOnly)), 2)
	require.Empty(t, ids("until="+first.CreatedAt.Format(time.DateOnly)))
	problem := tenant.Refused(http.StatusBadRequest, "GET /deliveries?since=2026-01-31T09:30:00", nil)
	require.Contains(t, problem.Error, "no time zone")
	require.Equal(t, "since", problem.Details.Field)
}
