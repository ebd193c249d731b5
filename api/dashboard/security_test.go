package dashboard_test

import (
	"bytes"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

func TestMarkupStaysText(t *testing.T) {
	const markup = `"'></code></textarea><marquee>`
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	r := s.byKey(adminKey)
	r.post("/tenants/acme/settings", "name", markup).is(http.StatusSeeOther)
	r.post("/tenants/acme/endpoints", "url", "https://example.com/?"+markup, "description", markup, "eventTypes", "*",
		"filter", `type != """`+markup+`"""`).is(http.StatusOK)
	e := must(acme.AllEndpoints(t.Context()))[0]
	d := s.publish(acme, e, "note.added", `{"text":"</code><marquee>"}`)
	s.finish(d, domain.Attempt{
		URL: e.URL, StatusCode: http.StatusFound, ErrorKind: domain.KindStatus, Error: markup, ResponseBody: markup,
		RequestHeaders: map[string]string{"X-Note": markup},
	}, domain.Exhausted)
	s.publish(acme, e, "note.added", `{}`)

	replies := []reply{
		r.post("/tenants/acme/keys", "name", markup, "integration", markup, "scopes", domain.ScopeRead),
		r.post("/tenants/acme/endpoints", "url", markup, "eventTypes", markup, "headerName", markup, "headerValue", markup),
		r.get("/tenants/acme/deliveries?q=" + url.QueryEscape(markup) + "&eventType=" + url.QueryEscape(markup)),
		r.get("/sign-in?next=" + url.QueryEscape(markup)),
	}
	for _, path := range append(pages("/tenants/acme", d), "/overview", "/tenants", "/tenants/acme/endpoints/"+e.ID+"/edit") {
		replies = append(replies, r.get(path).is(http.StatusOK))
	}
	for _, res := range replies {
		if strings.Contains(res.has("<marquee>").Body.String(), "<marquee") {
			t.Errorf("%s: markup became an element", res.request)
		}
	}
}

func TestPagesNeedNothingThatThePolicyForbids(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{}`)
	s.finish(d, domain.Attempt{StatusCode: http.StatusOK}, "")
	r := s.byKey(adminKey)

	inline := regexp.MustCompile(`<style|<script>|\sstyle=|\son[a-z]+=`)
	loaded := regexp.MustCompile(`(?:src|<link [^>]*href)="([^"]*)"`)
	for _, path := range append(pages("/tenants/acme", d), "/overview", "/tenants", "/tenants/acme/settings", "/sign-in", "/no-such-page") {
		res := r.get(path)
		policy := res.Header().Get("Content-Security-Policy")
		if !strings.HasPrefix(policy, "default-src 'none'") || !strings.Contains(policy, "frame-ancestors 'none'") || strings.Contains(policy, "unsafe") {
			t.Errorf("%s: the policy is %q", path, policy)
		}
		if got := res.Header().Get("Cache-Control"); got != "no-store" {
			t.Errorf("%s: Cache-Control is %q", path, got)
		}
		if found := inline.FindString(res.Body.String()); found != "" {
			t.Errorf("%s: has inline %q", path, found)
		}
		for _, m := range loaded.FindAllStringSubmatch(res.Body.String(), -1) {
			if !strings.HasPrefix(m[1], "/assets/") || s.stranger().get(m[1]).Code != http.StatusOK {
				t.Errorf("%s: loads %s, which is not one of our assets", path, m[1])
			}
		}
	}
}

func TestFormsNeedTheSessionsTokenAndOurOrigin(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{}`)
	r, another := s.byKey(adminKey), s.byKey(adminKey)

	for _, path := range append(allChanges("/tenants/acme", d), "/sign-out", "/tenants", "/tenants/acme/keys", "/tenants/acme/delete") {
		r.send(http.MethodPost, path, "").is(http.StatusForbidden)
		r.send(http.MethodPost, path, "csrf="+another.csrf).is(http.StatusForbidden)
	}
	remove := "/tenants/acme/endpoints/" + e.ID + "/delete"
	r.get(remove + "?csrf=" + r.csrf).is(http.StatusNotFound)
	for _, header := range []http.Header{{"Sec-Fetch-Site": {"cross-site"}}, {"Sec-Fetch-Site": {"same-site"}}, {"Origin": {"https://other.example.org"}}} {
		r.header = header
		r.post(remove).is(http.StatusForbidden)
		r.post("/sign-in", "key", adminKey).is(http.StatusForbidden)
	}
	r.header = http.Header{"Origin": {"http://example.com"}}
	r.post(remove, "padding", strings.Repeat("x", 1<<20)).is(http.StatusRequestEntityTooLarge)
	r.post(remove).leadsTo("/tenants/acme/endpoints")
}

func TestALinkBecomesAGuardedCookie(t *testing.T) {
	s := newSite(t)
	link := s.link(s.tenant("acme", "standard"), time.Hour, false)
	token := must(url.Parse(link)).Query().Get("token")
	for _, tc := range []struct {
		publicURL, forwarded string
		secure               bool
	}{{"", "", false}, {"https://hooks.example.com", "", true}, {"", "https", true}} {
		s.handler = dashboard.New(dashboard.Config{Service: s.service, PublicURL: tc.publicURL})
		r := s.stranger()
		r.header.Set("X-Forwarded-Proto", tc.forwarded)
		res := r.get(link).leadsTo("/").lacks(token)
		c := must(http.ParseSetCookie(res.Header().Get("Set-Cookie")))
		if !c.HttpOnly || c.SameSite != http.SameSiteLaxMode || c.Secure != tc.secure || strings.HasPrefix(c.Name, "__Host-") != tc.secure || c.Value == token {
			t.Errorf("%+v: the cookie is %s", tc, c)
		}
		if h := res.Header(); h.Get("Referrer-Policy") != "no-referrer" || h.Get("Cache-Control") != "no-store" {
			t.Errorf("%+v: the headers are %v", tc, h)
		}
		r.get("/").leadsTo("/tenants/acme/endpoints")
	}
}

func TestSecretsShowOnceOrOnRequest(t *testing.T) {
	s := newSite(t)
	r := s.byKey(adminKey)
	for _, p := range s.service.Profiles().All() {
		sc, base := s.tenant(p.Name, p.Name), "/tenants/"+p.Name+"/endpoints"
		secret := r.post(base, "url", "https://example.com/hook", "eventTypes", "*").is(http.StatusOK).code("revealed")
		path := base + "/" + must(sc.AllEndpoints(t.Context()))[0].ID
		r.get(path).lacks(secret)
		if p.Secret.Readable {
			r.post(path + "/secret").is(http.StatusOK).has(secret)
		} else {
			r.post(path + "/secret").is(http.StatusForbidden).lacks(secret)
		}
		if rotated := r.post(path + "/rotate").is(http.StatusOK).lacks(secret).code("revealed"); rotated == "" {
			t.Errorf("%s: rotating showed no secret", p.Name)
		}
	}
}

func TestAFaultIsLoggedAndNotShown(t *testing.T) {
	s := newSite(t)
	link := dashboard.LinkPath(must(s.service.OperatorLink(t.Context())).Value)
	var log bytes.Buffer
	pages := dashboard.New(dashboard.Config{Service: s.service, Log: slog.New(slog.NewTextHandler(&log, nil))})
	s.handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Request-Id", "request-1")
		pages.ServeHTTP(w, r)
	})
	check(t, s.store.Close())
	_, cause := s.service.Tenant(t.Context(), service.Operator, "acme")

	s.stranger().get(link).is(http.StatusServiceUnavailable).has("request-1").lacks(domain.AsError(cause).Cause.Error())
	if text := log.String(); !strings.Contains(text, "request-1") || !strings.Contains(text, cause.Error()) || strings.Contains(text, "token") {
		t.Errorf("the log holds %q", text)
	}
}
