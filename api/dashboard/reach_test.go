package dashboard_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
)

func TestTheFormKeepsACertificateAndNeverShowsItsKey(t *testing.T) {
	s, ca := newSite(t), testkit.NewAuthority(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	r, path, pair := s.byKey(adminKey), "/tenants/acme/endpoints/"+e.ID, ca.Issue("<b>bank</b>", 3*domain.Day)
	save := func(cert, key string) reply {
		return r.post(path+"/edit", "url", e.URL, "eventTypes", "*", "tls.clientCert", strings.ReplaceAll(cert, "\n", "\r\n"), "tls.clientKey", key, "tls.ca", ca.PEM)
	}
	keyPart := strings.Split(pair.Key, "\n")[2]
	save(ca.Issue("other", domain.Day).Cert, pair.Key).is(http.StatusBadRequest).has("Client key does not match", "Paste the key again").lacks(keyPart)
	save(pair.Cert, pair.Key).leadsTo(path)
	save(pair.Cert, "").leadsTo(path)
	r.get(path).has("The client certificate expires on", "bank", "private CA")
	require.NotContains(t, r.get(path).Body.String(), "<b>bank")
	r.get("/tenants/acme/endpoints").has("Certificate expires soon")
	r.get(path + "/edit").has("END CERTIFICATE").lacks(keyPart)
	save("", "").leadsTo(path)
	r.get(path).lacks("client certificate")
}

func TestAPreviewWithoutTheScriptKeepsTheFormAndSavesNothing(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	e, _ := s.endpoint(acme, "https://example.com/hook")
	d := s.publish(acme, e, "invoice.paid", `{"name":"<script>"}`)
	_, manager := s.key(acme, "", domain.ScopeManage)
	r, path := s.byKey(manager), "/tenants/acme/endpoints/"+e.ID
	r.get(path + "/edit").has(`value="event:` + d.EventID)

	form := []string{"description", "typed so far", "transform.preset", "custom", "transform.body", "[data.name]", "sample", "event:" + d.EventID}
	page := r.post(path+"/preview", form...).is(http.StatusOK).has("matches, and would be sent", "typed so far")
	require.NotContains(t, page.Body.String(), "<script>")
	require.JSONEq(t, `["<script>"]`, page.code("preview-body"))
	r.post(path+"/preview", append(form, "filter", "data.total > 1")...).has("would not be sent", "no such key: total")
	r.post("/tenants/acme/endpoints/preview", form...).is(http.StatusForbidden).has("events:read").lacks(`"<script>"`)
	r.post("/tenants/acme/endpoints/preview", "transform.preset", "teams").is(http.StatusOK).has("AdaptiveCard")
	require.True(t, must(acme.Endpoint(t.Context(), e.ID)).Controls.Transform.IsZero())
}
