package reach

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	cloudevents "github.com/cloudevents/sdk-go/v2/protocol/http"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func body(expression string) JSON { return JSON{"transform": JSON{"body": expression}} }

func TestTransformations(t *testing.T) {
	testkit.OnBothDatabases(t, nil, func(t *testing.T, d testkit.Deployment) {
		t.Run("retries keep their bytes", func(t *testing.T) { testRetries(t, d.For(t)) })
		t.Run("a failure", func(t *testing.T) { testFailure(t, d.For(t)) })
		t.Run("a chat URL", func(t *testing.T) { testChatURL(t, d.For(t)) })
		t.Run("erasure", func(t *testing.T) { testErasure(t, d.For(t)) })
	})
}

func testRetries(t *testing.T, d testkit.Deployment) {
	s := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), nil, body(`{"z": data.id, "kind": type, "a": id}`),
		JSON{"contentType": "application/vnd.acme+json", "retry": JSON{"delays": []string{"10ms"}}})
	s.Receiver.Answer(func(w http.ResponseWriter, r testkit.Request) {
		if r.N == 1 {
			s.Send("PATCH /endpoints/"+s.Target.ID, body(`[data.id]`))
			w.WriteHeader(http.StatusInternalServerError)
		}
	})
	event := s.Publish("invoice.paid", `{"id":9007199254740993}`)
	first, sent := `{"z":9007199254740993,"kind":"invoice.paid","a":"`+event.ID+`"}`, s.Finished(event)
	require.Equal(t, first, sent.Body)
	redeliver := func() string {
		s.Redeliver(s.Target.ID, JSON{"deliveryId": sent.ID})
		return s.Finished(event).Body
	}
	require.Equal(t, `[9007199254740993]`, redeliver())
	s.Patch(s.Target.ID, JSON{"transform": nil})
	plain := redeliver()
	require.Contains(t, plain, `"data":{"id":9007199254740993}`)

	verifier, err := standardwebhooks.NewWebhook(s.Target.Secret)
	require.NoError(t, err)
	for i, want := range []string{first, first, `[9007199254740993]`, plain} {
		got := s.Receiver.Requests()[i]
		require.Equal(t, []string{want, "application/vnd.acme+json"}, []string{string(got.Body), got.Header.Get("Content-Type")})
		require.NoError(t, verifier.Verify(got.Body, got.Header))
		require.Equal(t, want, s.Delivery(fmt.Sprint(sent.ID, "?attempt=", i+1)).Body)
	}
	s.Refused(http.StatusBadRequest, "GET /deliveries/"+sent.ID+"?attempt=5", nil)
}

func testFailure(t *testing.T, d testkit.Deployment) {
	s := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), nil, body(`data.total`), JSON{"ordered": true})
	bad, good := s.Publish("a", `{}`), s.Publish("a", `{"total":1}`)
	require.Equal(t, "SUCCEEDED", s.Finished(good).Status)
	failed := s.Finished(bad)
	require.Equal(t, []any{"TRANSFORM_FAILED", 0, "", "The transformation failed: no such key: total"}, []any{failed.FailureReason, failed.AttemptCount, failed.Body, failed.TransformError})
	require.Zero(t, s.Endpoint(s.Target.ID).ConsecutiveFailures, "it is not the receiver's doing")
	require.ErrorContains(t, testkit.Temporal(t, d.Server.TemporalAddress).GetWorkflow(t.Context(), failed.WorkflowID, "").Get(t.Context(), nil), "TRANSFORM_FAILED")

	s.Patch(s.Target.ID, body(`data.?total.orValue(0)`))
	require.Equal(t, 1, s.Redeliver(s.Target.ID, nil))
	mended := s.Finished(bad)
	require.Equal(t, []string{"SUCCEEDED", "0", ""}, []string{mended.Status, mended.Body, mended.TransformError})
}

func testErasure(t *testing.T, d testkit.Deployment) {
	const private = "ada-lovelace"
	s := testkit.NewScene(testkit.NewTenant(t, d.Client, "standard"), testkit.Status(500), body(`data.upperAscii()`), JSON{"retry": JSON{"delays": []string{"1h"}}})
	// This one's error quotes the event.
	s.AddEndpoint(s.Receiver.URL, body(`attributes[data.upperAscii()]`))
	event := s.Publish("a", `"`+private+`"`)
	copies := func() (n int) {
		for _, delivery := range s.Deliveries("") {
			detail := s.Delivery(delivery.ID)
			n += strings.Count(detail.Body+detail.TransformError, strings.ToUpper(private))
		}
		return n
	}
	testkit.Eventually(t, "both have been transformed", func() bool { return copies() == 2 })
	require.Contains(t, d.Stored(), strings.ToUpper(private))
	testkit.Expect[any](s.API, http.StatusNoContent, "DELETE /events/"+event.ID+"/data", nil)
	require.Zero(t, copies())
	s.Refused(http.StatusConflict, "POST /endpoints/"+s.Target.ID+"/preview", JSON{"eventId": event.ID})
	require.Zero(t, d.Server.Stop())
	require.False(t, strings.Contains(strings.ToLower(d.Stored()+d.Server.Output()), private))
}

func TestABodyOutlastsAKillInMidAttempt(t *testing.T) {
	t.Parallel()
	own := testkit.Serve(t, "--dev")
	s := testkit.NewScene(testkit.NewTenant(t, own.Client, "standard"), testkit.Hang, body(`"before"`))
	event := s.PublishOne()
	s.Receiver.Await(1)
	s.Patch(s.Target.ID, body(`"after"`))
	own.Kill()
	s.Receiver.Answer(nil)
	require.NoError(t, own.Start(t.Context()))
	require.Equal(t, []string{`"before"`, `"before"`}, []string{s.Finished(event).Body, string(s.Receiver.Await(2)[1].Body)})
}

func TestBadTransformationsAreRefused(t *testing.T) {
	t.Parallel()
	tn := newTenant(t)
	for want, transform := range map[string]JSON{
		"transform.body: .* line 1, column 7":   {"body": `{"a": amount}`},
		"transform.text: .* line 1":             {"preset": "slack", "text": `"a" +`},
		"transform.body: .* keep one":           {"body": "1", "preset": "slack"},
		"transform.preset: .* slack, discord":   {"preset": "irc"},
		"transform.preset: .* needs a body":     {"body": " "},
		"transform.text: .* for a chat message": {"preset": "cloudevents", "text": "type"},
	} {
		require.Regexp(t, want, refusal(tn, JSON{"transform": transform}))
	}
	for _, contentType := range []string{"text/plain", "application/json; charset=latin1", "application/json\r\nX: y"} {
		require.Regexp(t, "^contentType: ", refusal(tn, JSON{"contentType": contentType}))
	}
}

func TestTheCloudEventsSDKReadsThePreset(t *testing.T) {
	t.Parallel()
	s := newScene(t, nil, JSON{"transform": JSON{"preset": "cloudevents"}})
	const data = `{"z":123456789012345678901234567890,"a":"é"}`
	published := s.Publish("carts/update", data)
	got := s.Receiver.Await(1)[0]
	event, err := cloudevents.NewEventFromHTTPRequest(&http.Request{Header: got.Header, Body: io.NopCloser(bytes.NewReader(got.Body))})
	require.NoError(t, err)
	require.NoError(t, event.Validate())
	require.Equal(t, []string{published.ID, "carts/update", "/tenants/" + s.ID, data}, []string{event.ID(), event.Type(), event.Source(), string(event.Data())})
	require.True(t, event.Time().Equal(published.OccurredAt))
}

type preview struct {
	Matches                             bool
	Reason, FilterError, TransformError string
	Request                             *struct {
		URL, Body string
		Headers   map[string]string
	}
}

func TestAPreviewIsWhatWouldBeSent(t *testing.T) {
	t.Parallel()
	s := newScene(t, nil, body(`{"n": data.n, "id": id}`), JSON{"eventTypes": []string{"a"}, "filter": "data.n > 1", "headers": JSON{"X-Token": "private"}})
	route := "POST /endpoints/" + s.Target.ID + "/preview"
	ask := func(in JSON) preview { return testkit.Expect[preview](s.API, http.StatusOK, route, in) }
	sent, other := s.Publish("a", `{"n":2}`), s.Publish("b", `{"n":2}`)
	logged, v := s.Finished(sent), ask(JSON{"eventId": sent.ID})
	want := logged.Attempts[0].RequestHeaders
	want["webhook-signature"], want["webhook-timestamp"] = "********", v.Request.Headers["webhook-timestamp"]
	require.Equal(t, []any{true, s.Receiver.URL, logged.Body, want}, []any{v.Matches, v.Request.URL, v.Request.Body, v.Request.Headers})

	v = ask(JSON{"eventId": sent.ID, "filter": "data.n > 2", "transform": JSON{"body": "type"}})
	require.Equal(t, []any{false, "FILTERED", `"a"`}, []any{v.Matches, v.Reason, v.Request.Body})
	require.Contains(t, ask(JSON{"eventId": sent.ID, "transform": nil}).Request.Body, `"data":{"n":2}`)
	require.Equal(t, "NOT_SUBSCRIBED", ask(JSON{"eventId": other.ID}).Reason)
	require.Equal(t, preview{Reason: "FILTERED", FilterError: "no such key: n", TransformError: "The transformation failed: no such key: n"}, ask(JSON{"type": "a"}))
	require.Equal(t, "filter", s.Refused(http.StatusBadRequest, route, JSON{"filter": "1 +"}).Details.Field)
	s.Refused(http.StatusNotFound, route, JSON{"eventId": newTenant(t).Publish("a", `1`).ID})

	manager := s.WithKey("webhooks:manage")
	testkit.Expect[preview](manager.API, http.StatusOK, route, JSON{"eventId": sent.ID})
	manager.Refused(http.StatusForbidden, route, JSON{"eventId": other.ID})
	require.Len(t, s.Deliveries(""), 1, "a preview stores nothing")
	require.Equal(t, logged.Body, ask(JSON{"eventId": sent.ID}).Request.Body)
}
