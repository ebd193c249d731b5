package native

import (
	"net/http"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type linkInput struct {
	ExpiresIn rest.Span `json:"expiresIn,omitempty" doc:"1h by default, 7d at most"`
	ReadOnly  bool      `json:"readOnly,omitempty"`
	User      string    `json:"user,omitempty" doc:"Who the link is for, as the audit log should name them"`
	Embed     bool      `json:"embed,omitempty" doc:"For an iframe on a site in --embed-origin"`
	Theme     string    `json:"theme,omitempty" doc:"light, dark, or auto, which follows the reader's system"`
	ReturnURL string    `json:"returnUrl,omitempty" doc:"Replaces the brand's"`
}

type link struct {
	URL       string    `json:"url"`
	ExpiresAt rest.Time `json:"expiresAt"`
}

func registerLinks(a *rest.API, publicURL string) {
	rest.Handle(a, rest.Op{
		Route: "POST " + tenantPath + "/dashboard-links", ID: "createDashboardLink", Tag: "Dashboard",
		Summary: "Make a link that signs a tenant's admin in", Status: http.StatusCreated,
	}, func(c *rest.Call, in linkInput) (link, error) {
		life, err := in.ExpiresIn.Parse("expiresIn")
		if err != nil {
			return link{}, err
		}
		token, err := c.Scope.CreateLink(c, service.LinkSpec{
			Life: life, ReadOnly: in.ReadOnly, User: in.User, Display: domain.Display{Embed: in.Embed, Theme: in.Theme, ReturnURL: in.ReturnURL},
		})
		return link{dashboard.Link(publicURL, c.Request, token.Value, in.Embed), rest.Time(token.ExpiresAt)}, err
	})
}
