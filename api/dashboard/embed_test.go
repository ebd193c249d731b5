package dashboard_test

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestAnEmbeddedSessionIsApartFromCookiesAndKeepsItsFormsGuarded(t *testing.T) {
	s := newSite(t)
	s.handler = dashboard.New(dashboard.Config{Service: s.service, EmbedOrigins: []string{"https://app.example.com"}})
	acme := s.tenant("acme", "standard")
	s.tenant("other", "standard")
	link := dashboard.LinkPath(must(acme.CreateLink(t.Context(), service.LinkSpec{Display: domain.Display{Embed: true}})).Value)

	// The operator's cookie comes along from a site that shares the dashboard's.
	r := s.byKey(adminKey)
	operatorToken, operatorCSRF := r.cookies["hookline_session"], r.csrf
	first := r.get("/embed" + link).is(http.StatusSeeOther).Header().Get("Location")
	page := r.get(first).is(http.StatusOK).lacks("Sign out", "Operator", `href="/tenants`, `href="/"`)
	require.True(t, strings.HasSuffix(page.Header().Get("Content-Security-Policy"), "frame-ancestors https://app.example.com"))
	require.Empty(t, page.Header().Get("X-Frame-Options"))
	require.Equal(t, map[string]string{"hookline_session": operatorToken}, r.cookies)

	base := strings.TrimSuffix(first, "/tenants/acme/endpoints")
	for path, status := range map[string]int{
		base + "/overview": 404, base + "/tenants": 404, base + "/tenants/other/endpoints": 404, base + "/tenants/acme/settings": 403,
		"/embed/" + operatorToken + "/tenants/acme/endpoints": 401, link: 401, "/embed" + s.link(acme, time.Hour, false): 401,
	} {
		r.get(path).is(status).lacks("Operator")
	}
	require.Equal(t, "DENY", r.get("/tenants/acme/endpoints").is(http.StatusOK).Header().Get("X-Frame-Options"))
	outside := s.stranger()
	outside.cookies["hookline_session"] = strings.TrimPrefix(base, "/embed/")
	outside.get("/tenants/acme/endpoints").is(http.StatusUnauthorized)

	contacts := base + "/tenants/acme/contacts"
	r.send(http.MethodPost, contacts, "csrf="+operatorCSRF).is(http.StatusForbidden)
	r.get(contacts)
	saved := r.post(contacts, "contacts", "ops@example.com").is(http.StatusSeeOther).Header().Get("Location")
	r.get(saved).has("Contacts saved.", `data-self="`+contacts+`"`)
	r.get(saved + "x").lacks("Contacts saved.")
	r.header = http.Header{"Sec-Fetch-Site": {"cross-site"}, "Origin": {"https://app.example.com"}}
	r.post(contacts).is(http.StatusForbidden)
}

func TestEveryLinkStaysUnderThePublicURLsPath(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{}`)
	s.handler = dashboard.New(dashboard.Config{Service: s.service, PublicURL: "https://example.com/hooks"})
	r := s.stranger()
	cookie := r.post("/sign-in", "key", adminKey).leadsTo("/hooks/").Header().Get("Set-Cookie")
	require.Regexp(t, `^__Secure-hookline_session=\w+; Path=/hooks;`, cookie)
	operators := []string{"/overview", "/tenants", "/keys", "/brand", "/events", "/audit", "/event-types", "/event-types/edit", "/tenants/acme/settings", "/sign-in", "/none"}
	for _, path := range append(pages("/tenants/acme", d), operators...) {
		for _, m := range regexp.MustCompile(`(?:href|src|action|data-self)="(/[^"]*)"`).FindAllStringSubmatch(r.get(path).Body.String(), -1) {
			require.True(t, strings.HasPrefix(m[1], "/hooks/"), "%s links to %s", path, m[1])
		}
	}
}
