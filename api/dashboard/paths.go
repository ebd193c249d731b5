package dashboard

import (
	"net/http"
	"net/url"
	"strings"
)

// Root returns the path of a public URL, with no slash at its end.
func Root(publicURL string) string {
	u, err := url.Parse(publicURL)
	if err != nil {
		return ""
	}
	return strings.TrimRight(u.EscapedPath(), "/")
}

// LinkPath returns the path and query of the sign-in link for a token.
func LinkPath(token string) string { return "/link?token=" + url.QueryEscape(token) }

// DeliveryPath returns the path of a delivery's page.
func DeliveryPath(tenantID, id string) string { return tenantPath(tenantID) + "/deliveries/" + id }

// Link returns a whole sign-in link. Without a publicURL it trusts the request's
// own host and scheme, since the link goes back only to the one who sent them.
func Link(publicURL string, r *http.Request, token string, embed bool) string {
	path := LinkPath(token)
	if embed {
		path = embedPath + path
	}
	switch {
	case publicURL != "":
		return strings.TrimSuffix(publicURL, "/") + path
	case cameOverHTTPS(r):
		return "https://" + r.Host + path
	}
	return "http://" + r.Host + path
}

func tenantPath(id string) string { return "/tenants/" + url.PathEscape(id) }

// base is what the links to the pages of the visit's tenant begin with.
func (v *visit) base() string { return v.baseOf(v.scope.Tenant.ID) }

func (v *visit) baseOf(tenantID string) string {
	if v.embedded() {
		return v.root + embedPath + "/" + v.session + tenantPath(tenantID)
	}
	return v.root + tenantPath(tenantID)
}

func (v *visit) endpointPath(id string) string { return v.base() + "/endpoints/" + id }

func (v *visit) deliveryPath(id string) string { return v.base() + "/deliveries/" + id }

func (v *visit) eventPath(id string) string { return v.base() + "/events/" + id }
