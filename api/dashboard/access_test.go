package dashboard_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// changes lists every form that acts on an endpoint or its deliveries.
func changes(base string, d domain.Delivery) []string {
	paths := []string{base + "/deliveries/" + d.ID + "/retry"}
	for _, action := range []string{"edit", "preview", "delete", "disable", "enable", "recover", "pause", "resume", "test", "redeliver", "redeliver-now", "replay", "secret", "rotate"} {
		paths = append(paths, base+"/endpoints/"+d.EndpointID+"/"+action)
	}
	return paths
}

// allChanges adds the forms that act on a tenant's events, whichever endpoints got them.
func allChanges(base string, d domain.Delivery) []string {
	return append(changes(base, d), base+"/events/"+d.EventID+"/erase", base+"/events/erase?q=a")
}

// validInput would be accepted by each of those forms, so that only the caller is at fault.
var validInput = []string{"url", "https://example.com/other", "eventTypes", "*", "since", "2020-01-01T00:00"}

func pages(base string, d domain.Delivery) []string {
	return []string{
		base + "/endpoints", base + "/endpoints/" + d.EndpointID, base + "/deliveries", base + "/deliveries/" + d.ID,
		base + "/catalog", base + "/signatures", base + "/contacts", base + "/events", base + "/events/" + d.EventID, base + "/audit",
	}
}

func TestStrangersAreSentToSignIn(t *testing.T) {
	s := newSite(t)
	s.tenant("acme", "standard")
	r := s.stranger()
	r.get("/").is(http.StatusOK).has("Sign in")
	r.get("/tenants/acme/deliveries?status=FAILED").leadsTo("/sign-in?next=%2Ftenants%2Facme%2Fdeliveries%3Fstatus%3DFAILED")
	r.get("/tenants/nobody/endpoints").is(http.StatusSeeOther)
	r.post("/tenants", "tenant", "mine").leadsTo("/sign-in")
	r.post("/sign-in", "key", "a-wrong-key").is(http.StatusUnauthorized).has("unknown or revoked").lacks("a-wrong-key")

	r.post("/sign-in", "key", adminKey, "next", "/tenants/acme/deliveries?status=FAILED").leadsTo("/tenants/acme/deliveries?status=FAILED")
	for _, next := range []string{"https://example.com/", "//example.com", `/tenants/../\example.com`} {
		r.post("/sign-in", "key", adminKey, "next", next).leadsTo("/")
	}
}

func TestOnlyAManagingKeySignsIn(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	_, publisher := s.key(acme, "", domain.ScopePublish)
	_, manager := s.key(acme, "", domain.ScopeManage)
	s.stranger().post("/sign-in", "key", publisher).is(http.StatusForbidden).has("lacks the scope webhooks:manage")
	s.byKey(manager).get("/").leadsTo("/tenants/acme/endpoints")
}

func TestAnExpiredLinkEndsAccess(t *testing.T) {
	s := newSite(t)
	link := s.link(s.tenant("acme", "standard"), 2*time.Second, false)
	r := s.byLink(link)
	deadline := time.After(10 * time.Second)
	for tick := time.Tick(50 * time.Millisecond); r.get("/tenants/acme/endpoints").Code == http.StatusOK; {
		select {
		case <-tick:
		case <-deadline:
			t.Fatal("the session outlived its link")
		}
	}
	for _, res := range []reply{r.get("/tenants/acme/endpoints"), r.post("/tenants/acme/endpoints"), r.get(link), r.get("/link?token=unknown")} {
		res.is(http.StatusUnauthorized).has("This link has expired", "again from the app").lacks("admin", "<input")
	}
	r.get("/overview").leadsTo("/sign-in?ended=session&next=%2Foverview")
}

func TestARevokedKeyEndsItsSessionsAndLinks(t *testing.T) {
	s := newSite(t)
	key, token := s.key(s.tenant("acme", "standard"), "", domain.ScopeManage)
	link := s.link(s.as(token), time.Hour, false)
	readers := []*reader{s.byKey(token), s.byLink(link)}

	s.byKey(adminKey).post("/tenants/acme/keys/" + key.ID + "/revoke").leadsTo("/tenants/acme/settings")
	readers[0].get("/").leadsTo("/sign-in?ended=session")
	readers[1].get("/").is(http.StatusUnauthorized).has("This link has expired")
	readers[1].get("/").has("Sign in")
	s.stranger().get(link).is(http.StatusUnauthorized)
}

func TestSigningOutEndsTheSessionAndNotJustTheCookie(t *testing.T) {
	r := newSite(t).byKey(adminKey)
	session := r.cookies["hookline_session"]
	r.post("/sign-out").leadsTo("/sign-in")
	r.cookies["hookline_session"] = session
	r.get("/").leadsTo("/sign-in?ended=session")
}

func TestAReadOnlyLinkChangesNothingAndShowsNoSecret(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, secret := s.endpoint(acme, "https://user:url-password@example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{}`)
	r := s.byLink(s.link(acme, time.Hour, true))

	for _, path := range pages("/tenants/acme", d) {
		r.get(path).is(http.StatusOK).has("Read-only").lacks(secret, "url-password", "<dialog", `id="retry"`, `id="reveal"`)
	}
	r.get("/tenants/acme/endpoints/" + e.ID + "/edit").is(http.StatusForbidden)
	for _, path := range append(allChanges("/tenants/acme", d), "/tenants/acme/endpoints") {
		r.post(path, validInput...).is(http.StatusForbidden).has("read-only").lacks(secret)
	}
	if after := must(acme.AllEndpoints(t.Context())); len(after) != 1 || !after[0].UpdatedAt.Equal(e.UpdatedAt) {
		t.Errorf("the endpoints changed: %+v", after)
	}
}

func TestATenantReachesNoOther(t *testing.T) {
	s := newSite(t)
	other := s.tenant("other", "standard")
	e, _ := s.endpoint(other, "https://other.example.com/hook")
	d := s.publish(other, e, "invoice.paid", `{}`)
	r := s.byLink(s.link(s.tenant("acme", "standard"), time.Hour, false))

	for _, path := range append(pages("/tenants/other", d), "/tenants/_system/endpoints") {
		r.get(path).is(http.StatusNotFound)
	}
	for _, path := range append(allChanges("/tenants/other", d), changes("/tenants/acme", d)...) {
		r.post(path, validInput...).is(http.StatusNotFound)
	}
	r.post("/tenants/acme/events/" + d.EventID + "/erase").is(http.StatusNotFound)
	for _, path := range []string{"/endpoints/" + e.ID, "/deliveries/" + d.ID, "/deliveries/" + d.ID + "/payload"} {
		r.get("/tenants/acme" + path).is(http.StatusNotFound)
	}
	for _, query := range []string{"q=" + d.ID, "q=" + d.EventID, "q=1", "endpointId=" + e.ID} {
		r.get("/tenants/acme/deliveries?"+query).is(http.StatusOK).lacks("invoice.paid", e.URL)
	}
}

func TestATenantHasNoneOfTheOperatorsPowers(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{}`)
	s.finish(d, domain.Attempt{StatusCode: http.StatusOK}, "")
	key, _ := s.key(acme, "", domain.ScopePublish)
	r := s.byLink(s.link(acme, time.Hour, false))

	for _, path := range []string{"/overview", "/tenants", "/tenants/acme/settings"} {
		r.get(path).is(http.StatusForbidden)
	}
	for _, path := range []string{"", "/acme/settings", "/acme/delete", "/acme/keys", "/acme/keys/" + key.ID + "/revoke", "/acme/links"} {
		r.post("/tenants"+path, "tenant", "acme", "confirm", "acme", "scopes", domain.ScopeManage).is(http.StatusForbidden)
	}
	r.get("/tenants/acme/deliveries/" + d.ID).lacks("temporal.example.com")
	s.byKey(adminKey).get("/tenants/acme/deliveries/" + d.ID).has("http://temporal.example.com/namespaces/default/workflows/delivery-" + d.ID)
}

func TestManagedEndpointsAreForTheOperatorsEyes(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	_, token := s.key(acme, "automation", domain.ScopeManage)
	e, _ := s.endpoint(s.as(token), "https://automation.example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{}`)

	r := s.byLink(s.link(acme, time.Hour, false))
	for _, path := range []string{"/endpoints", "/deliveries", "/deliveries?q=" + d.ID, "/events", "/events/" + d.EventID, "/audit"} {
		r.get("/tenants/acme"+path).is(http.StatusOK).lacks(e.URL, e.ID, "/deliveries/"+d.ID)
	}
	r.get("/tenants/acme/endpoints/" + e.ID).is(http.StatusNotFound)
	r.get("/tenants/acme/deliveries/" + d.ID).is(http.StatusNotFound)
	for _, path := range changes("/tenants/acme", d) {
		r.post(path, validInput...).is(http.StatusNotFound)
	}
	s.byKey(adminKey).get("/tenants/acme/endpoints").has(e.URL, "Managed by automation")
}

func TestTheOperatorMakesTenantsKeysAndLinks(t *testing.T) {
	s := newSite(t)
	r := s.byKey(adminKey)
	r.get("/overview").has("Start with a tenant")
	const base = "/tenants/org:a@example.com"
	r.post("/tenants", "tenant", "org:a@example.com", "name", "Acme", "profile", "trainar").leadsTo(base + "/settings")
	r.get(base + "/settings").has("Tenant created")
	r.post("/tenants", "tenant", "org:a@example.com", "name", "Second").is(http.StatusBadRequest).has("That ID is taken", `value="Second"`)
	r.get("/overview").has("Acme").lacks("Start with a tenant")
	r.get("/tenants?q=acm").has("Acme").lacks("Second", "Notices to the operator")

	r.post(base+"/keys", "name", "Backend").is(http.StatusBadRequest).has("Choose at least one")
	token := r.post(base+"/keys", "name", "Backend", "scopes", domain.ScopeManage).code("revealed")
	r.get(base + "/settings").has("Backend").lacks(token)
	s.byKey(token).get(base + "/catalog").has("task.created")

	link := r.post(base+"/links", "expiresIn", "5m", "readOnly", "on").code("revealed")
	s.byLink(strings.TrimPrefix(link, "http://example.com")).get("/tenants/org%3Aa%40example.com/endpoints").has("Read-only")

	r.post(base+"/delete", "confirm", "yes").is(http.StatusBadRequest)
	r.post(base+"/delete", "confirm", "org:a@example.com").leadsTo("/tenants")
	r.get(base + "/endpoints").is(http.StatusNotFound)
}

func TestOnlyItsOwnManagersChangeATenantsContacts(t *testing.T) {
	s := newSite(t)
	acme, other := s.tenant("acme", "standard"), s.tenant("other", "standard")
	const path = "/tenants/acme/contacts"
	s.byLink(s.link(acme, time.Hour, false)).post(path, "contacts", "ops@example.com").leadsTo(path)
	s.byLink(s.link(other, time.Hour, false)).post(path, "contacts", "intruder@example.com").is(http.StatusNotFound)
	reader := s.byLink(s.link(acme, time.Hour, true))
	reader.post(path, "contacts", "intruder@example.com").is(http.StatusForbidden)
	reader.get(path).has("ops@example.com").lacks("intruder")
}
