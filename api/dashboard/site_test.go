package dashboard_test

import (
	"cmp"
	"html"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
)

const adminKey = "the-admin-key-of-these-tests"

// site is a dashboard over a real store. It has no worker, so nothing is ever sent.
type site struct {
	t       testing.TB
	file    string
	store   *store.Store
	service *service.Service
	handler http.Handler
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newSite(t testing.TB) *site {
	s := &site{t: t, file: filepath.Join(t.TempDir(), "hookline.db")}
	s.store = store.OpenSQLite(s.file)
	t.Cleanup(func() { _ = s.store.Close() })
	log := slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelError}))
	s.service = must(service.Open(t.Context(), service.Config{
		Store: s.store, Profiles: must(profile.Load("../../examples/profiles", "test")), Box: seal.Box{Current: must(seal.ParseKey(seal.NewKey()))},
		AdminKey: adminKey, Metrics: metrics.New(), Log: log, Embeddable: true,
	}))
	s.handler = dashboard.New(dashboard.Config{Service: s.service, Log: log, TemporalUI: "http://temporal.example.com", Namespace: "default"})
	return s
}

func (s *site) tenant(id, profile string) *service.Scope {
	_, _, err := s.service.PutTenant(s.t.Context(), service.Operator, id, service.TenantChange{Profile: domain.Some(profile)})
	check(s.t, err)
	return must(s.service.Tenant(s.t.Context(), service.Operator, id))
}

func (s *site) key(sc *service.Scope, integration string, scopes ...string) (domain.Key, string) {
	made := must(must(sc.Keys()).Create(s.t.Context(), domain.Key{Scopes: scopes, Integration: integration}))
	return made.Key, made.Token
}

// as opens a tenant the way the holder of a key would through the API.
func (s *site) as(token string) *service.Scope {
	return must(s.service.OwnTenant(s.t.Context(), must(s.service.Authenticate(s.t.Context(), token))))
}

func (s *site) endpoint(sc *service.Scope, url string) (domain.Endpoint, string) {
	e, secret, err := sc.CreateEndpoint(s.t.Context(), service.EndpointChange{URL: domain.Some(url), EventTypes: domain.Some([]string{"*"})}, "")
	check(s.t, err)
	return e, secret
}

// publish returns the event's delivery to one endpoint.
func (s *site) publish(sc *service.Scope, e domain.Endpoint, eventType, data string) domain.Delivery {
	event := must(sc.Publish(s.t.Context(), service.EventInput{Type: eventType, Data: []byte(data)}))
	return must(sc.Deliveries(s.t.Context(), service.DeliveryQuery{EventID: event.ID, EndpointID: e.ID}, domain.Page{Limit: 1})).Items[0]
}

// finish ends a delivery after one attempt, as a worker would.
func (s *site) finish(d domain.Delivery, a domain.Attempt, reason domain.FailureReason) {
	d.AttemptCount, d.Tries, d.Stage = d.AttemptCount+1, d.Tries+1, domain.Started
	a.DeliveryID, a.Number, a.StartedAt = d.ID, d.AttemptCount, domain.Now()
	if d.Status, d.FailureReason, d.FinishedAt = domain.Succeeded, reason, a.StartedAt; reason != "" {
		d.Status = domain.Failed
	}
	check(s.t, s.store.Write(s.t.Context(), d.EndpointID, func(tx *store.Tx) error {
		if err := tx.AddAttempts(d.EndpointID, a); err != nil {
			return err
		}
		return tx.SaveDelivery(d)
	}))
}

func (s *site) link(sc *service.Scope, life time.Duration, readOnly bool) string {
	return dashboard.LinkPath(must(sc.CreateLink(s.t.Context(), service.LinkSpec{Life: domain.Some(life), ReadOnly: readOnly})).Value)
}

// reader keeps cookies and the form token like a browser, and follows no redirect.
type reader struct {
	*site
	cookies map[string]string
	header  http.Header
	csrf    string
}

func (s *site) stranger() *reader {
	return &reader{site: s, cookies: map[string]string{}, header: http.Header{}}
}

func (s *site) byLink(link string) *reader {
	r := s.stranger()
	r.get(link).leadsTo("/")
	r.get(r.get("/").Header().Get("Location")).is(http.StatusOK)
	return r
}

func (s *site) byKey(key string) *reader {
	r := s.stranger()
	r.post("/sign-in", "key", key).leadsTo("/")
	r.get(r.get("/").Header().Get("Location")).is(http.StatusOK)
	return r
}

var csrfInput = regexp.MustCompile(`name="csrf" value="([^"]+)"`)

func (r *reader) send(method, path, body string) reply {
	req := httptest.NewRequestWithContext(r.t.Context(), method, path, strings.NewReader(body))
	req.Header = r.header.Clone()
	req.Header.Set("Content-Type", cmp.Or(req.Header.Get("Content-Type"), "application/x-www-form-urlencoded"))
	for name, value := range r.cookies {
		req.AddCookie(&http.Cookie{Name: name, Value: value})
	}
	res := reply{ResponseRecorder: httptest.NewRecorder(), t: r.t, request: method + " " + path}
	r.handler.ServeHTTP(res.ResponseRecorder, req)
	for _, line := range res.Header().Values("Set-Cookie") {
		c := must(http.ParseSetCookie(line))
		if r.cookies[c.Name] = c.Value; c.MaxAge < 0 {
			delete(r.cookies, c.Name)
		}
	}
	if m := csrfInput.FindSubmatch(res.Body.Bytes()); m != nil {
		r.csrf = string(m[1])
	}
	return res
}

func (r *reader) get(path string) reply { return r.send(http.MethodGet, path, "") }

// post sends names and values in turn, with the form token.
func (r *reader) post(path string, pairs ...string) reply {
	values := url.Values{"csrf": {r.csrf}}
	for i := 0; i < len(pairs); i += 2 {
		values.Add(pairs[i], pairs[i+1])
	}
	return r.send(http.MethodPost, path, values.Encode())
}

type reply struct {
	*httptest.ResponseRecorder
	t       testing.TB
	request string
}

func (r reply) is(status int) reply {
	r.t.Helper()
	if r.Code != status {
		r.t.Fatalf("%s: status %d, want %d\n%s", r.request, r.Code, status, r.Body)
	}
	return r
}

func (r reply) leadsTo(path string) reply {
	r.t.Helper()
	if got := r.is(http.StatusSeeOther).Header().Get("Location"); got != path {
		r.t.Fatalf("%s: leads to %q, want %q", r.request, got, path)
	}
	return r
}

// has looks for texts as a reader sees them, with entities decoded.
func (r reply) has(texts ...string) reply {
	r.t.Helper()
	for _, text := range texts {
		if !strings.Contains(html.UnescapeString(r.Body.String()), text) {
			r.t.Errorf("%s: lacks %q", r.request, text)
		}
	}
	return r
}

func (r reply) lacks(texts ...string) reply {
	r.t.Helper()
	for _, text := range texts {
		if strings.Contains(html.UnescapeString(r.Body.String()), text) {
			r.t.Errorf("%s: shows %q", r.request, text)
		}
	}
	return r
}

// code returns the text of the code element with an ID.
func (r reply) code(id string) string {
	r.t.Helper()
	m := regexp.MustCompile(`(?s)<code id="` + id + `">(.*?)</code>`).FindStringSubmatch(r.Body.String())
	if m == nil {
		r.t.Fatalf("%s: has no #%s", r.request, id)
	}
	return html.UnescapeString(m[1])
}
