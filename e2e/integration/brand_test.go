package integration

import (
	"encoding/base64"
	"net/http"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func testBrand(t *testing.T, d testkit.Deployment) {
	const route, svg = "PUT /api/v1/brand", `<?xml version="1.0"?><!-- a logo --><svg xmlns="http://www.w3.org/2000/svg"><script>alert(1)</script></svg>`
	logo := "data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(svg))
	testkit.Expect[any](d.API, http.StatusOK, route, JSON{"name": "Zoë & <Co>", "logo": "data:image/png," + svg, "color": "#FE0"})
	require.Equal(t, JSON{"name": "Zoë & <Co>", "logo": logo, "color": "#ffee00", "returnUrl": "https://example.com/a", "supportUrl": nil},
		testkit.Expect[JSON](d.API, http.StatusOK, route, JSON{"returnUrl": "https://example.com/a"}))

	for _, bad := range []struct{ field, value, cause string }{
		{"logo", "https://example.com/logo.png", "stored, not linked"},
		{"logo", "data:image/png,<html>", "must be a PNG"},
		{"logo", base64.StdEncoding.EncodeToString([]byte("GIF89a" + strings.Repeat("x", 128<<10))), "128 KiB"},
		{"color", "red;}body{display:none", "hexadecimal"},
		{"returnUrl", "javascript:alert(1)", "absolute URL"},
		{"supportUrl", "https://a:b@example.com", "no user or password"},
	} {
		problem := d.Refused(http.StatusBadRequest, route, JSON{"name": "Other", bad.field: bad.value})
		require.Equal(t, bad.field, problem.Details.Field)
		require.Contains(t, problem.Error, bad.cause)
	}

	reader := testkit.API{T: t, Client: rig.Client{URL: d.Peer.URL}}
	page := string(reader.Send("GET /link?token=expired", nil).Body)
	require.Contains(t, page, `href="https://example.com/a" target="_top" rel="noreferrer">Back to Zoë &amp; &lt;Co&gt;`)
	require.NotContains(t, page, "Hookline")
	image := reader.Send("GET "+regexp.MustCompile(`/logo\?v=\w+`).FindString(page), nil)
	require.Equal(t, svg, string(image.Body))
	require.Contains(t, image.Header.Get("Content-Security-Policy"), "sandbox")

	testkit.Expect[any](d.API, http.StatusOK, route, JSON{"logo": nil})
	require.Equal(t, http.StatusNotFound, reader.Send("GET /logo", nil).Status)
	tenant := testkit.NewTenant(t, d.Client, "standard")
	require.Contains(t, tenant.Refused(http.StatusBadRequest, "POST /dashboard-links", JSON{"embed": true}).Error, "--embed-origin")
}
