package svix

import (
	"net/http"
	"slices"
	"time"

	"github.com/hookline/hookline/api/dashboard"
	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// portalLife is how long Svix's links last unless the request says.
const portalLife = 7 * domain.Day

const viewOnly = "ViewBase"

var everyCapability = []string{viewOnly, "ViewEndpointSecret", "ManageEndpointSecret", "ManageTransformations", "CreateAttempts", "ManageEndpoint"}

// portalIn lacks featureFlags, which could only show types that no customer is kept from here.
type portalIn struct {
	Application  *applicationIn  `json:"application"`
	ReadOnly     bool            `json:"readOnly"`
	Capabilities []string        `json:"capabilities"`
	Expiry       rest.Field[int] `json:"expiry"`
	SessionID    string          `json:"sessionId"`
}

func (in portalIn) link() (spec service.LinkSpec, err error) {
	spec = service.LinkSpec{ReadOnly: in.ReadOnly, User: in.SessionID}
	if spec.Life, err = span("expiry", in.Expiry, time.Second); !spec.Life.Given() {
		spec.Life = domain.Some(portalLife)
	}
	lacking := func(capability string) bool { return !slices.Contains(in.Capabilities, capability) }
	if slices.Equal(domain.Unique(in.Capabilities), []string{viewOnly}) {
		spec.ReadOnly = true
	} else if in.Capabilities != nil && slices.ContainsFunc(everyCapability, lacking) {
		err = domain.Invalid("capabilities", "a link of Hookline's is read-only or allows everything; give %s alone, or leave capabilities out", viewOnly)
	}
	return spec, err
}

type portal struct {
	URL   string `json:"url"`
	Token string `json:"token"`
}

func registerPortal(a *rest.API, publicURL string) {
	// The second is older clients' path.
	for _, route := range []string{"POST /auth/app-portal-access/{app}", "POST /auth/dashboard-access/{app}"} {
		rest.Handle(a, mayMakeApp(op(route, http.StatusOK)), func(c *rest.Call, in portalIn) (portal, error) {
			spec, err := in.link()
			if err == nil {
				err = ensureApp(c, in.Application)
			}
			if err != nil {
				return portal{}, err
			}
			// The request cannot say where the link will be opened, and one for a frame works in a window of its own too.
			spec.Embed = c.Service.Embeddable()
			token, err := c.Scope.CreateLink(c, spec)
			return portal{dashboard.Link(publicURL, c.Request, token.Value, spec.Embed), token.Value}, err
		})
	}
	logout := op("POST /auth/logout", http.StatusNoContent)
	logout.Keyless = true
	rest.Handle(a, logout, func(c *rest.Call, none rest.None) (rest.None, error) {
		token, err := rest.Bearer(c.Request)
		if err == nil {
			err = c.Service.RevokeLink(c, token)
		}
		if domain.Is(err, domain.Unauthorized) {
			err = domain.Errorf(domain.Unauthorized, "log out with the token of a portal link that has not ended; a key is revoked at /api/v1/keys")
		}
		return none, err
	})
}
