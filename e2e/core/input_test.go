package core

import (
	"fmt"
	"maps"
	"net/http"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type badInput struct {
	route string
	body  any
	field string
}

func badEndpoints(s scene) (rows []badInput) {
	manyHeaders := JSON{}
	for i := range 21 {
		manyHeaders[fmt.Sprint("X-", i)] = "v"
	}
	for field, values := range map[string][]any{
		"url":         {"", nil, 7, "no url", "ftp" + s.Receiver.URL[4:], s.Receiver.URL + "/" + strings.Repeat("a", 2048), s.Receiver.URL + "/a b"},
		"eventTypes":  {nil, []string{}, "*", []string{""}, []string{"a b"}, []string{"in*ce"}},
		"description": {7, strings.Repeat("d", 1025), "nul\x00"},
		"headers":     {manyHeaders, JSON{"Webhook-Id": "x"}, JSON{"Host": "x"}, JSON{"X-A": "a\r\nb"}, JSON{"a b": "x"}, []string{}},
		"colour":      {"red"},
	} {
		for _, value := range values {
			body := JSON{"url": s.Receiver.URL + "/changed", "eventTypes": []string{"changed"}}
			maps.Copy(body, JSON{field: value})
			rows = append(rows, badInput{"POST /endpoints", body, field}, badInput{"PATCH /endpoints/" + s.Target.ID, body, field})
		}
	}
	return rows
}

func TestBadInputNamesItsFieldAndStoresNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil)
	delivery := s.Finished(s.PublishOne())
	before, endpoint := snapshot(s.Tenant), " /endpoints/"+s.Target.ID
	for _, row := range append(badEndpoints(s), []badInput{
		{"PUT", `{"name":"changed","profile":"none"}`, "profile"},
		{"PUT", `{"name":7}`, "name"},
		{"PUT", `{"name":"changed","features":[""]}`, "features"},
		{"PUT", `{"title":"x"}`, "title"},
		{"PUT !", `{}`, "tenant"},
		{"PUT " + strings.Repeat("x", 128), `{}`, "tenant"},
		{"POST /keys", `{}`, "scopes"},
		{"POST /keys", `{"scopes":["everything"]}`, "scopes"},
		{"POST /keys", `{"scopes":[7]}`, "scopes[0]"},
		{"POST /dashboard-links", `{"expiresIn":"soon"}`, "expiresIn"},
		{"POST /dashboard-links", `{"expiresIn":"8d"}`, "expiresIn"},
		{"POST /dashboard-links", `{"readOnly":"yes"}`, "readOnly"},

		{"POST /events", `{"data":{}}`, "type"},
		{"POST /events", `{"type":"a b","data":{}}`, "type"},
		{"POST /events", `{"type":"a"}`, "data"},
		{"POST /events", `{"type":"a","data":null}`, "data"},
		{"POST /events", `{"type":"a","data":` + strings.Repeat("[", 65) + strings.Repeat("]", 65) + `}`, "data"},
		{"POST /events", `{"type":"a","data":{},"occurredAt":"yesterday"}`, "occurredAt"},
		{"POST /events", `{"type":"a","data":{},"attributes":[]}`, "attributes"},
		{"POST /events", `{"type":"a","data":{},"idempotencyKey":"` + strings.Repeat("k", 256) + `"}`, "idempotencyKey"},
		{"POST /events", `{"type":"a","payload":{}}`, "payload"},
		{"POST /events", `{"type":"a","data":{`, ""},
		{"POST /events", `{"type":"a","data":{}}{}`, ""},
		{"POST /events", `[]`, ""},
		{"POST /events", "{\"type\":\"a\",\"data\":\"\xff\"}", ""},
		{"POST /events/batch", `{"events":[]}`, "events"},
		{"POST /events/batch", `{"events":{}}`, "events"},
		{"POST /events/batch", `{"events":[{"type":"a","data":{}},{"type":"a"}]}`, "events[1].data"},
		{"POST /events/batch", `{"events":[{"type":"a","data":{}},{"kind":"a"}]}`, "events[1].kind"},
		{"GET /events?type=a*", nil, "type"},

		{"POST /endpoints", JSON{"url": s.Receiver.URL, "eventTypes": []string{"*"}, "secret": "short"}, "secret"},
		{"PATCH" + endpoint, `{"description":"changed","status":"PAUSED"}`, "status"},
		{"PATCH" + endpoint, `{"status":null}`, "status"},
		{"PATCH" + endpoint, `{"secret":"whsec_MTIzNDU2Nzg5MDEy"}`, "secret"},
		{"POST" + endpoint + "/redeliver", `{"deliveryId":""}`, "deliveryId"},
		{"POST" + endpoint + "/redeliver", `{"deliveryId":null}`, "deliveryId"},
		{"POST" + endpoint + "/redeliver", JSON{"deliveryId": delivery.ID, "since": "2020-01-01"}, "deliveryId"},
		{"POST" + endpoint + "/redeliver", `{"since":"then"}`, "since"},
		{"POST" + endpoint + "/redeliver", `{"since":"2021-01-01","until":"2020-01-01"}`, "until"},
		{"POST" + endpoint + "/test", `{"type":"a b"}`, "type"},
		{"GET /deliveries?status=LOST", nil, "status"},
		{"GET /deliveries?status=FAILED&status=PENDING", nil, "status"},
		{"GET /deliveries?endpointId=7", nil, "endpointId"},
		{"GET /deliveries?eventType=a*", nil, "eventType"},
		{"GET /deliveries?until=now", nil, "until"},
		{"GET /deliveries?state=FAILED", nil, "state"},
	}...) {
		problem := s.Refused(http.StatusBadRequest, row.route, row.body)
		assert.Equal(t, "BAD_REQUEST", problem.Code)
		assert.Equal(t, row.field, problem.Details.Field, "%s %.200v: %s", row.route, row.body, problem.Error)
	}
	require.Equal(t, before, snapshot(s.Tenant))
}

func TestOversizedInputStoresNothing(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "standard")
	before := snapshot(tenant)
	large := `{"type":"a","data":"` + strings.Repeat("x", 1<<20) + `"}`
	for _, row := range []badInput{
		{"POST /events", large, ""},
		{"POST /events/batch", `{"events":[` + large + `]}`, "events[0].data"},
		{"POST /events/batch", `{"events":[` + strings.Repeat(`{"type":"a","data":1},`, 1000) + `{"type":"a","data":1}]}`, "events"},
	} {
		problem := tenant.Refused(http.StatusRequestEntityTooLarge, row.route, row.body)
		assert.Equal(t, row.field, problem.Details.Field)
		assert.Positive(t, problem.Details.Limit)
	}
	require.Equal(t, before, snapshot(tenant))
}

func TestUnknownAndMalformedIDsAreNotFound(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "standard")
	for _, op := range operations(t) {
		if strings.Contains(op.path, "{tenant}") && strings.Contains(op.path, "{id}") {
			for _, id := range []string{uuid.NewString(), "7", "%00", "%ff"} {
				assert.Equal(t, "NOT_FOUND", atRoot(tenant).Refused(http.StatusNotFound, op.route(tenant.ID, id), "{}").Code)
			}
		}
	}
}

func TestAnIdempotencyKeyPublishesOnce(t *testing.T) {
	t.Parallel()
	s := newScene(t, "standard", nil)
	first := testkit.Expect[rig.Event](s.API, http.StatusAccepted, "POST /events", `{"type":"a","data":{"n":1},"idempotencyKey":"k"}`)
	byHeader := s.API
	byHeader.Header = http.Header{"Idempotency-Key": {"k"}, "Content-Type": {"text/plain"}}
	require.Equal(t, first, testkit.Expect[rig.Event](byHeader, http.StatusAccepted, "POST /events", "\uFEFF"+`{"type":"a","data":{ "n": 1 }}`))
	require.Equal(t, "idempotencyKey", byHeader.Refused(http.StatusConflict, "POST /events", `{"type":"a","data":{"n":2}}`).Details.Field)
	require.Equal(t, "idempotencyKey", byHeader.Refused(http.StatusBadRequest, "POST /events", `{"type":"a","data":1,"idempotencyKey":"l"}`).Details.Field)
	s.Settle()
	require.Equal(t, []string{first.ID}, s.Receiver.EventIDs())

	other := testkit.NewTenant(t, byHeader.Client, "standard")
	require.NotEqual(t, first.ID, other.Publish("a", `{"n":1}`).ID, "each tenant has its own keys")
}
