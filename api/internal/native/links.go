package native

import (
	"net/http"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/api/internal/rest"
)

type linkInput struct {
	ExpiresIn rest.Span `json:"expiresIn,omitempty" doc:"1h by default, 7d at most"`
	ReadOnly  bool      `json:"readOnly,omitempty"`
}

type link struct {
	URL       string    `json:"url"`
	ExpiresAt rest.Time `json:"expiresAt"`
}

func registerLinks(a *rest.API, publicURL string) {
	rest.Handle(a, rest.Op{
		Route: "POST " + tenantPath + "/dashboard-links", ID: "createDashboardLink", Tag: "Tenants",
		Summary: "Make a link that signs a tenant's admin in", Status: http.StatusCreated,
	}, func(c *rest.Call, in linkInput) (link, error) {
		life, err := in.ExpiresIn.Parse("expiresIn")
		if err != nil {
			return link{}, err
		}
		token, err := c.Scope.CreateLink(c, life, in.ReadOnly)
		return link{dashboard.Link(publicURL, c.Request, token.Value), rest.Time(token.ExpiresAt)}, err
	})
}
