package dashboard_test

import (
	"net/http"
	"net/url"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestAnErrorStandsBesideItsFieldAndInputIsKept(t *testing.T) {
	s := newSite(t)
	s.tenant("acme", "standard")
	r := s.byKey(adminKey)
	for _, tc := range []struct{ field, value, notes, message string }{
		{"url", "example.com", "url", "URL must be an absolute URL"},
		{"eventTypes", "a?b", "eventTypes", "is not an event type"},
		{"headerName", "Webhook-Id", "headers", "has the header Webhook-Id already"},
		{"rateLimit", "fast", "rateLimit", "Rate limit must be a number"},
		{"rateLimit", "NaN", "rateLimit", "Rate limit must be from"},
		{"maxConcurrency", "0", "maxConcurrency", "Concurrency must be from 1"},
		{"timeout", "2h", "timeout", "Timeout must be from"},
		{"retry.delays", "soon", "retry-delays", "is not a duration"},
		{"filter", "data.amount ==", "filter", "line 1, column"},
		{"auth.tokenUrl", "https://auth.example.com/token", "auth-clientId", "Client ID is required"},
		{"secret", "short", "secret", "Signing secret must be"},
	} {
		res := r.post("/tenants/acme/endpoints", tc.field, tc.value, "url", "https://example.com/hook", "eventTypes", "kept.type", "description", "Kept text")
		res.is(http.StatusBadRequest).has(`aria-labelledby="add-title" open`, "Kept text", "kept.type", tc.value)
		if !regexp.MustCompile(`id="add-` + tc.notes + `-notes" class="notes"><p class="error"[^<]*` + tc.message).Match(res.Body.Bytes()) {
			t.Errorf("%s=%s: %q is not beside the field", tc.field, tc.value, tc.message)
		}
	}
}

func TestControlsAreSetKeptAndCleared(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	r := s.byKey(adminKey)
	plain := []string{"url", "https://example.com/hook", "eventTypes", "invoice.*, note.added"}
	controls := slices.Concat(plain, []string{
		"ordered", "on", "rateLimit", "0.5", "maxConcurrency", "3", "timeout", "5s", "retry.delays", "none", "filter", "data.amount > 100",
		"auth.tokenUrl", "https://auth.example.com/token", "auth.clientId", "client", "auth.scopes", "read write", "headerName", "X-Team",
	})
	want := domain.Controls{
		Ordered: true, RateLimit: 0.5, MaxConcurrency: 3, Timeout: 5 * time.Second, Delays: []time.Duration{}, Filter: "data.amount > 100",
		Auth: &domain.OAuth{TokenURL: "https://auth.example.com/token", ClientID: "client", Scopes: []string{"read", "write"}},
	}
	expect := func(want domain.Controls, headers int) string {
		t.Helper()
		e := must(acme.AllEndpoints(t.Context()))[0]
		if !reflect.DeepEqual(e.Controls, want) || len(e.HeaderNames) != headers || len(e.EventTypes) != 2 {
			t.Fatalf("stored %+v, want the controls %+v and %d headers", e, want, headers)
		}
		return "/tenants/acme/endpoints/" + e.ID
	}

	r.post("/tenants/acme/endpoints", append(controls, "headerValue", "header-secret", "auth.clientSecret", "client-secret")...).is(http.StatusOK)
	path := expect(want, 1)
	r.get(path+"/edit").has(`value="none"`, `value="0.5"`, `value="read write"`, `name="ordered" checked`).lacks("header-secret", "client-secret")

	r.post(path+"/edit", append(controls, "headerValue", domain.Mask, "auth.clientSecret", domain.Mask)...).leadsTo(path)
	expect(want, 1)
	r.post(path+"/edit", append(plain, "headerName", "", "headerValue", domain.Mask, "auth.clientSecret", domain.Mask)...).leadsTo(path)
	expect(domain.Controls{}, 0)
}

func TestSearchTakesAnyIDThatAReceiverSaw(t *testing.T) {
	s := newSite(t)
	r := s.byKey(adminKey)
	for _, p := range s.service.Profiles().All() {
		sc, base := s.tenant(p.Name, p.Name), "/tenants/"+p.Name+"/deliveries"
		e, _ := s.endpoint(sc, "https://example.com/hook")
		eventType, data := "invoice.paid", "{}"
		if len(p.Events) > 0 {
			eventType, data = p.Events[0].Type, string(p.Events[0].Example)
		}
		wanted, other := s.publish(sc, e, eventType, data), s.publish(sc, e, eventType, data)
		for _, id := range []string{p.SpellEventID(wanted.EventID), ` "` + wanted.EventID + `",`, "1"} {
			r.get(base + "?q=" + url.QueryEscape(id)).has(wanted.ID).lacks(other.ID)
		}
		for _, id := range []string{strings.ToUpper(wanted.ID), domain.DeliveryWorkflowID(wanted.ID)} {
			r.get(base + "?q=" + id).leadsTo(base + "/" + wanted.ID)
		}
		r.get(base + "?q=nonsense").is(http.StatusOK).has("No delivery has this ID")
	}
}

func TestTheLogIsFilteredAndPaged(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	failed := s.publish(acme, e, "invoice.paid", `{}`)
	s.finish(failed, domain.Attempt{ErrorKind: domain.KindTimeout}, domain.Exhausted)
	must(acme.PublishBatch(t.Context(), slices.Repeat([]service.EventInput{{Type: "note.added", Data: []byte("{}")}}, domain.DefaultPageSize)))
	r := s.byKey(adminKey)
	const log = "/tenants/acme/deliveries"

	first := r.get(log).has("data-pending").lacks(failed.ID)
	older := regexp.MustCompile(`href="([^"]+)" rel="next"`).FindStringSubmatch(first.Body.String())[1]
	for _, path := range []string{older, log + "?status=FAILED", log + "?eventType=invoice.paid&since=2020-01-01T00:00"} {
		r.get(path).has(failed.ID, "Timed out").lacks("note.added", "data-pending")
	}
	r.get(log+"?until=2020-01-01T02:00:00%2B02:00").has("No delivery matches", `value="2020-01-01T00:00"`)
	r.get(log + "?since=2021-01-01T00:00&until=2020-01-01T00:00").is(http.StatusBadRequest).has("Until is before since")
}

func TestThePayloadIsTheBytesSent(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{"z":1.50,"a":"é \u00e9  &amp; +","big":12345678901234567890}`)
	want := string(must(acme.Delivery(t.Context(), d.ID)).Body)
	r, path := s.byKey(adminKey), "/tenants/acme/deliveries/"+d.ID
	if got := r.get(path).code("payload"); got != want {
		t.Errorf("the page shows %s, want %s", got, want)
	}
	if got := r.get(path + "/payload").Body.String(); got != want {
		t.Errorf("the download holds %s, want %s", got, want)
	}
}

func TestTheChartCountsAttempts(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	for _, took := range []time.Duration{100, 200} {
		s.finish(s.publish(acme, e, "a", `{}`), domain.Attempt{StatusCode: http.StatusOK, Duration: took * time.Millisecond}, "")
	}
	s.finish(s.publish(acme, e, "a", `{}`), domain.Attempt{ErrorKind: domain.KindTimeout, Duration: 1500 * time.Millisecond}, domain.Exhausted)
	r := s.byKey(adminKey)
	for _, span := range []string{"24h", "7d", "30d", "nonsense"} {
		r.get("/tenants/acme/endpoints/"+e.ID+"?span="+span).has("66.6%", "2 succeeded, 1 failed", "600 ms average, 1.5 s slowest")
	}
}

func TestOneButtonEnablesAndRedelivers(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	r, path := s.byKey(adminKey), "/tenants/acme/endpoints/"+e.ID
	r.post(path + "/disable").leadsTo(path)
	d := s.publish(acme, e, "invoice.paid", `{}`)
	r.get(path).has("Disabled on request.", "Enable and redeliver")
	r.get("/overview").has(e.URL, "Disabled on request")
	r.get("/tenants/acme/deliveries/" + d.ID).has("The endpoint was disabled.").lacks("Open in Temporal")

	r.post(path + "/recover").leadsTo(path)
	r.get(path).has("Endpoint enabled. 1 delivery is being redelivered.").lacks("Enable and redeliver")
	r.get(path).lacks("Endpoint enabled.")
	if got := must(acme.Delivery(t.Context(), d.ID)); got.Status != domain.Pending || got.Endpoint.Status != domain.Active {
		t.Errorf("the delivery is %s and its endpoint %s", got.Status, got.Endpoint.Status)
	}
}

func TestAnEndpointShowsThatItsFilterGaveUp(t *testing.T) {
	s := newSite(t)
	sc := s.tenant("acme", "standard")
	e, _ := s.endpoint(sc, "https://example.com/h")
	operator, path := s.byKey(adminKey), "/tenants/acme/endpoints/"+e.ID
	operator.get(path).lacks("gave up", "Legacy versions")
	operator.post(path+"/edit", "url", e.URL, "eventTypes", "*", "filter", "data.all(x, data.all(y, x == y))", "tls.legacy", "on").leadsTo(path)
	event := must(sc.Publish(t.Context(), service.EventInput{Type: "a", Data: []byte("[1" + strings.Repeat(",1", 200) + "]")}))
	operator.get(path).has("The filter gave up on 1 event,", event.ID, "Legacy versions are allowed")
	operator.get(path + "/edit").has(`name="tls.legacy" checked`)
}
