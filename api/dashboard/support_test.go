package dashboard_test

import (
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/testkit"
)

func TestAnEventIsFoundAndSaysWhyAnEndpointHasNoDelivery(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "h")
	example := acme.Catalog.Entries[0]
	event := must(acme.Publish(t.Context(), service.EventInput{Type: example.Type, Data: example.Example, Attributes: []byte(`{"order":"Zo\u00eb 7741"}`), IdempotencyKey: "k-1"}))
	s.endpoint(acme, "https://example.com/late")
	page := "/tenants/acme/events/" + event.ID
	customer, operator := s.byLink(s.link(acme, time.Hour, true)), s.byKey(adminKey)

	for _, query := range []string{"", "?q=Zo%C3%AB+7741", "?idempotencyKey=k-1", "?since=2020-01-01T00:00&type=" + example.Type} {
		customer.get("/tenants/acme/events"+query).is(http.StatusOK).has(page, "No delivery").lacks("Erase")
		operator.get("/events" + query).is(http.StatusOK).has(page)
	}
	customer.get("/tenants/acme/events?q=7741").has("Zoë 7741")
	customer.get("/tenants/acme/events?q=7742").has("No event matches")
	customer.get("/tenants/acme/events?since=soon").is(http.StatusBadRequest).has("From is not an RFC 3339 time")
	customer.get(page).has("https://example.com/late", "added after the event", "k-1").lacks("Erase")
	spelling := acme.Profile.SpellEventID(event.ID)
	customer.get("/tenants/acme/deliveries?q=" + spelling).leadsTo(page)
	customer.get("/tenants/acme/events?q=" + spelling).leadsTo(page)
	operator.get("/events?q=" + spelling).leadsTo(page)

	other := s.tenant("other", "standard")
	e, _ := s.endpoint(other, "https://example.com/other")
	d := s.publish(other, e, "a", "1")
	operator.get("/events?q=delivery-" + d.ID).leadsTo("/tenants/other/deliveries/" + d.ID)
	operator.get("/events?q=" + e.ID).leadsTo("/tenants/other/endpoints/" + e.ID)
	customer.get("/tenants/acme/events?q=" + d.EventID).has("No event matches")
	customer.get("/tenants/acme/events/" + d.EventID).is(http.StatusNotFound)

	_, token := s.key(acme, "", domain.ScopeManage)
	limited := s.byLink(s.link(s.as(token), time.Hour, false))
	limited.get("/tenants/acme/endpoints").lacks("/tenants/acme/events")
	limited.get(page).is(http.StatusForbidden).has("events:read")
}

func TestErasingCountsFirstAndLeavesNothingToShow(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	sent, waiting, kept := s.publish(acme, e, "a", `"Zoë 1"`), s.publish(acme, e, "a", `"Zoë 2"`), s.publish(acme, e, "a", `"Max"`)
	s.finish(sent, domain.Attempt{StatusCode: http.StatusFound, ErrorKind: domain.KindStatus, Error: "to /Zoë", ResponseBody: "Hello Zoë"}, domain.Exhausted)
	r := s.byLink(s.link(acme, time.Hour, false))
	const erase = "/tenants/acme/events/erase?q=Zo%C3%AB"
	follow := func(res reply) reply {
		return r.get(res.is(http.StatusSeeOther).Header().Get("Location")).is(http.StatusOK)
	}

	r.get("/tenants/acme/events?q=Zo%C3%AB").has(erase)
	follow(r.post("/tenants/acme/events/erase?q=Max+")).has("There is nothing to erase")
	asked := follow(r.post(erase)).has("Erase the content of 2 events?", "Zoë 1", erase)
	counted := regexp.MustCompile(`name="confirmed" value="(.*?)"`).FindStringSubmatch(asked.Body.String())[1]
	testkit.Eventually(t, "the count is in the past", func() bool { return time.Since(domain.TimeOfID(counted)) > 2*time.Millisecond })
	uncounted := s.publish(acme, e, "a", `"Zoë 3"`)
	follow(r.post(erase, "confirmed", counted)).has("Erased the content of 2 events.", "Max", "Zoë 3")
	check(t, acme.EraseEvent(t.Context(), uncounted.EventID))
	r.post("/tenants/acme/events/erase", "confirmed", counted).is(http.StatusBadRequest)
	for _, d := range []domain.Delivery{sent, waiting} {
		for _, path := range pages("/tenants/acme", d) {
			r.get(path).is(http.StatusOK).lacks("Zoë")
		}
		r.get("/tenants/acme/deliveries/" + d.ID).has("It was erased on").lacks(`id="retry"`)
		r.get("/tenants/acme/deliveries/" + d.ID + "/payload").is(http.StatusNotFound)
		r.post("/tenants/acme/deliveries/" + d.ID + "/retry").is(http.StatusConflict)
	}
	r.get("/tenants/acme/deliveries/" + sent.ID).has("The receiver answered 302 Found.")

	r.get("/tenants/acme/endpoints/" + e.ID).has("1 delivery is still pending")
	follow(r.post("/tenants/acme/events/" + kept.EventID + "/erase")).has("It was erased on").lacks("Max")
	r.get("/tenants/acme/endpoints/" + e.ID).has("No delivery is pending")
}

func TestTheAuditLogSaysWhoDidItInTheDashboard(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, secret := s.endpoint(acme, "https://example.com/private-path")
	s.publish(acme, e, "a", "1")
	customer := s.byLink(dashboard.LinkPath(must(acme.CreateLink(t.Context(), service.LinkSpec{User: "<b>ops@example.com"})).Value))
	path := "/tenants/acme/endpoints/" + e.ID
	customer.post(path+"/edit", "url", "https://example.org/other", "eventTypes", "*").leadsTo(path)
	customer.post(path + "/secret").has(secret)
	operator := s.byKey(adminKey)
	operator.post(path + "/delete").is(http.StatusSeeOther)

	for r, page := range map[*reader]string{customer: "/tenants/acme/audit", operator: "/audit"} {
		r.get(page).has("From example.com to example.org", "<b>ops@example.com", "Through a link", "Revealed a signing secret", "1 pending delivery discarded", "In the dashboard").
			lacks("private-path", secret, "For <b>")
		r.get(page + "?action=link.create").has("For <b>ops@example.com").lacks("example.org")
		r.get(page + "?action=none").is(http.StatusBadRequest)
	}
	for _, action := range domain.Actions {
		operator.get("/audit").lacks(">" + string(action) + "<")
	}
}

func TestTheOperatorSeesWhichKeyActed(t *testing.T) {
	s := newSite(t)
	key, token := s.key(s.tenant("acme", "standard"), "", domain.ScopeManage)
	s.endpoint(s.as(token), "https://example.com/hook")
	s.byKey(adminKey).get("/audit?actor="+key.ID).has("At example.com", `class="mono">`+key.ID).lacks("The operator")
}
