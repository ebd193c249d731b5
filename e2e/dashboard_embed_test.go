package e2e

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// site serves a page that frames each link. To a browser, localhost is another site than Hookline's 127.0.0.1.
type site struct {
	*testkit.Receiver
	origin string
}

func newSite(t *testing.T) site {
	receiver := testkit.NewReceiver(t, nil)
	return site{receiver, strings.Replace(receiver.URL, "127.0.0.1", "localhost", 1)}
}

func (s site) frame(b *browser, links ...string) {
	s.Answer(func(w http.ResponseWriter, _ testkit.Request) {
		_, _ = fmt.Fprint(w, `<!doctype html><body style="display: flex; margin: 0">`)
		for i, link := range links {
			_, _ = fmt.Fprintf(w, `<iframe name="f%d" src=%q style="flex: 1; height: 95vh; border: 0"></iframe>`, i, link)
		}
	})
	b.visit(s.origin)
}

func embedLinkOf(tenant testkit.Tenant, more testkit.JSON) string {
	more["embed"] = true
	return testkit.Expect[struct{ URL string }](tenant.API, http.StatusCreated, "POST /dashboard-links", more).URL
}

func TestDashboardWorksInFramesOfAnAllowedSite(t *testing.T) {
	t.Parallel()
	b, product, stranger := openBrowser(t), newSite(t), newSite(t)
	server := testkit.Serve(t, "--dev", "--embed-origin", product.origin+"/", "--log-level=debug")
	first, second := testkit.NewTenant(t, server.Client, "standard"), testkit.NewTenant(t, server.Client, "standard")
	backend := first.WithKey("webhooks:manage")
	receiver := testkit.NewReceiver(t, testkit.Status(http.StatusInternalServerError))

	product.frame(b, embedLinkOf(backend, testkit.JSON{"theme": "dark", "returnUrl": product.origin + "/back"}), embedLinkOf(second, testkit.JSON{}))
	left, right := b.in("f0"), b.in("f1")
	left.sees("header", first.ID)
	right.sees("header", second.ID)
	require.Equal(t, "[]", left.eval(`(document.cookie = "probe=1; SameSite=None; Secure", "[" + document.cookie + "]")`), "third-party cookies must be blocked")
	require.Equal(t, "dark", left.eval(`getComputedStyle(document.documentElement).colorScheme`))

	left.click("[data-open=add]")
	left.fill("#add-url", receiver.URL)
	left.follow("#add .primary")
	left.sees(".reveal", "Endpoint added")
	endpoint := testkit.Expect[rig.List[rig.Endpoint]](first.API, http.StatusOK, "GET /endpoints", nil).Items[0]
	first.Patch(endpoint.ID, testkit.JSON{"retry": testkit.JSON{"delays": []string{}}})
	first.Publish("invoice.paid", `{}`)
	left.sees("#log", "500 Internal Server Error")
	left.follow("#log .row-link")
	receiver.Answer(nil)
	left.follow("#retry")
	left.sees(".flash", "Redelivery queued")
	left.sees("h1", "Succeeded")

	right.follow(`.tabs a[href$="/deliveries"]`)
	right.sees("main", "No deliveries yet")
	session := strings.Split(left.eval("location.pathname"), "/")[2]
	require.Contains(t, server.Output(), "/embed/…/tenants/"+first.ID)
	require.NotContains(t, server.Output(), session)

	key := testkit.Expect[rig.List[struct{ ID string }]](first.API, http.StatusOK, "GET /keys", nil).Items[0]
	testkit.Expect[any](first.API, http.StatusNoContent, "DELETE /keys/"+key.ID, nil)
	left.sees("h1", "This link has expired")
	require.Equal(t, "0", left.eval(`document.querySelectorAll("input").length`))
	left.click("#return")
	b.await("the whole tab is back in the app", func() bool { return b.eval("location") == product.origin+"/back" })

	// Chromium puts an error page of its own in a frame that it refuses.
	refused := func(from site, link string) {
		t.Helper()
		from.frame(b, link)
		left.await("the frame is refused", func() bool { return left.eval("location.protocol") == "chrome-error:" })
	}
	refused(stranger, embedLinkOf(second, testkit.JSON{}))
	refused(product, dashboardLinkOf(second))
	b.signInAsOperator(server)
	refused(product, server.URL+"/overview")
}

func TestDashboardWorksUnderAPathWhetherOrNotTheProxyTakesItOff(t *testing.T) {
	t.Parallel()
	b, front := openBrowser(t), httptest.NewUnstartedServer(nil)
	public := "http://" + front.Listener.Addr().String() + "/hooks/out"
	server := testkit.Serve(t, "--dev", "--public-url", public+"/")
	target, err := url.Parse(server.URL)
	require.NoError(t, err)
	var strips atomic.Bool
	proxy := httputil.NewSingleHostReverseProxy(target)
	front.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case !strings.HasPrefix(r.URL.Path, "/hooks/out/"):
			assert.Equal(t, "/favicon.ico", r.URL.Path, "a request has left the path")
		case strips.Load():
			http.StripPrefix("/hooks/out", proxy).ServeHTTP(w, r)
		default:
			proxy.ServeHTTP(w, r)
		}
	})
	front.Start()
	t.Cleanup(front.Close)

	for _, strip := range []bool{false, true} {
		strips.Store(strip)
		scene := testkit.NewScene(testkit.NewTenant(t, rig.Client{URL: public, Key: server.Key}, "standard"), nil)
		b.visit(dashboardLinkOf(scene.Tenant))
		b.follow(".row-link")
		b.click("#test-link")
		b.follow("#test .primary")
		b.sees("h1", "Succeeded")
		b.follow("header form button")
		b.sees("h1", "You have signed out")

		b.signInAsOperator(&rig.Server{Client: rig.Client{URL: public + "/"}})
		b.visit(b.eval(`document.querySelector(".page-head .button").href`) + "namespaces/default/workflows")
		b.sees("body", "delivery-")
		b.visit(public + "/tenants")
		b.follow("header form button")
	}
}
