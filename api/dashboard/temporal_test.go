package dashboard_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/internal/domain"
)

func TestOnlyASignedInOperatorReachesTemporal(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	_, manager := s.key(acme, "", domain.ScopeManage)
	s.byKey(adminKey).get("/temporal/").is(http.StatusNotFound).has("--temporal-address")
	s.handler = dashboard.New(dashboard.Config{Service: s.service, Temporal: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(http.StatusTeapot)
	})})

	operator, bearer := s.byKey(adminKey), s.stranger()
	bearer.header.Set("Authorization", "Bearer "+adminKey)
	for _, path := range []string{"/temporal/", "/temporal/api/v1/namespaces", "/temporal/_app/immutable/a.js", "/temporal/render"} {
		for _, method := range []string{http.MethodGet, http.MethodPost, http.MethodDelete} {
			operator.send(method, path, "").is(http.StatusTeapot)
			bearer.send(method, path, "").is(http.StatusSeeOther)
			s.byKey(manager).send(method, path, "").is(http.StatusForbidden)
			s.byLink(s.link(acme, time.Hour, false)).send(method, path, "").is(http.StatusForbidden)
		}
	}
	operator.get("/temporal").leadsTo("/temporal/")
	operator.get("/overview").has(`href="/temporal/"`)
	operator.header.Set("Sec-Fetch-Site", "same-site")
	operator.send(http.MethodPost, "/temporal/api/v1/namespaces/default/workflows/a/terminate", "").is(http.StatusForbidden)
}
