package dashboard_test

import (
	"io"
	"mime/multipart"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// upload sends a form with one file.
func (r *reader) upload(path, name, content string, pairs ...string) reply {
	var body strings.Builder
	form := multipart.NewWriter(&body)
	for pair := range slices.Chunk(append(pairs, "csrf", r.csrf), 2) {
		check(r.t, form.WriteField(pair[0], pair[1]))
	}
	must(io.WriteString(must(form.CreateFormFile(name, "file")), content))
	check(r.t, form.Close())
	r.header.Set("Content-Type", form.FormDataContentType())
	defer r.header.Del("Content-Type")
	return r.send(http.MethodPost, path, body.String())
}

func TestTheOperatorManagesTheCatalogAndCustomersSeeIt(t *testing.T) {
	s := newSite(t)
	acme := s.tenant("acme", "standard")
	operator, customer := s.byKey(adminKey), s.byLink(s.link(acme, time.Hour, false))
	const edit, schema = "/event-types/edit", `{"properties": {"n": {"type": "integer", "description": "How <marquee> many"}}}`
	operator.post(edit, "type", "carts/update", "schema", "{nope", "description", "Kept").is(http.StatusBadRequest).has("Schema is not valid JSON", "Kept", "{nope")
	operator.post(edit, "type", "carts/update", "group", "Carts", "schema", schema, "example", `{"n": 7}`).leadsTo("/event-types")
	operator.post(edit, "type", "carts/update").is(http.StatusConflict).has("has this type already")
	operator.post(edit, "type", "old.one").leadsTo("/event-types")
	operator.get(edit+"?type=carts%2Fupdate").has(`"n": 7`, `action="/event-types/edit?type=carts%2Fupdate"`)

	customer.post("/tenants/acme/endpoints", "url", "https://example.com", "eventTypes", "old.one").is(http.StatusOK)
	operator.post(edit+"?type=old.one", "deprecated", "on").leadsTo("/event-types")
	customer.get("/tenants/acme/endpoints").has(`value="carts/update"`, "Carts").lacks(`value="old.one"`)
	customer.get("/tenants/acme/endpoints/"+must(acme.AllEndpoints(t.Context()))[0].ID+"/edit").has(`value="old.one" checked`, "Deprecated")
	page := customer.get("/tenants/acme/catalog?type=carts/update").has("How <marquee> many", "integer", `"n": 7`)
	require.NotContains(t, page.Body.String(), "<marquee")

	const document = "webhooks:\n  a.b: {post: {}}\n"
	exported := operator.get("/event-types/export").is(http.StatusOK).Body.String()
	operator.upload("/event-types/import", "file", "paths: {}").is(http.StatusBadRequest).has("neither webhooks")
	operator.upload("/event-types/import", "file", document).is(http.StatusOK).has("Added", "a.b", "Deleted")
	customer.get("/tenants/acme/catalog").has("carts/update")
	operator.post("/event-types/import", "document", document).leadsTo("/event-types")
	operator.post("/event-types/delete", "type", "a.b").leadsTo("/event-types")
	customer.get("/tenants/acme/catalog").has("no list of types")
	operator.post("/event-types/import", "document", exported).leadsTo("/event-types")
	customer.get("/tenants/acme/catalog").has("carts/update", "old.one")
}

func TestTheOperatorSetsTheBrand(t *testing.T) {
	s := newSite(t)
	operator, customer := s.byKey(adminKey), s.byLink(s.link(s.tenant("acme", "standard"), time.Hour, false))
	operator.upload("/brand", "logo", "not an image", "name", "Shop").is(http.StatusBadRequest).has("Logo must be a PNG")
	operator.upload("/brand", "logo", "GIF89a", "name", "Shop", "color", "0f766e", "returnUrl", "https://example.com/back").leadsTo("/brand")
	for _, page := range []string{"endpoints", "deliveries", "catalog", "contacts"} {
		customer.get("/tenants/acme/"+page).has("Shop", "/logo?v=", "/brand.css?color=0f766e", "https://example.com/back").lacks("Hookline")
	}
	operator.post("/brand", "name", "Shop", "removeLogo", "on").leadsTo("/brand")
	customer.get("/tenants/acme/endpoints").lacks("<img")
}

func TestOnlyAnAdminServiceKeySignsInAndItsLinksStayInTheirTenant(t *testing.T) {
	s := newSite(t)
	s.tenant("acme", "standard")
	s.tenant("other", "standard")
	operator := s.byKey(adminKey)
	backend := operator.post("/keys", "scopes", domain.ScopeManage, "scopes", domain.ScopeTenants).is(http.StatusOK).code("revealed")
	admin := operator.post("/keys", "scopes", domain.ScopeAdmin, "expiresAt", "2999-01-01T00:00").has("2999").code("revealed")
	s.stranger().post("/sign-in", "key", backend).is(http.StatusForbidden).has("lacks the scope admin")

	caller := must(s.service.Authenticate(t.Context(), admin))
	second, customer := s.byKey(admin), s.byLink(s.link(must(s.service.Tenant(t.Context(), caller, "acme")), time.Hour, false))
	for _, path := range []string{"/overview", "/tenants", "/keys", "/brand", "/events", "/audit", "/event-types", "/event-types/edit", "/event-types/export", "/tenants/acme/settings"} {
		second.get(path).is(http.StatusOK)
		customer.get(path).is(http.StatusForbidden)
	}
	for _, path := range []string{"/keys", "/brand", "/event-types/edit", "/event-types/import", "/tenants/acme/keys", "/tenants/acme/links"} {
		customer.post(path, "scopes", domain.ScopeRead).is(http.StatusForbidden)
	}
	customer.get("/tenants/other/endpoints").is(http.StatusNotFound)

	operator.post("/keys/" + caller.Key.ID + "/revoke").leadsTo("/keys")
	second.get("/").leadsTo("/sign-in?ended=session")
}
