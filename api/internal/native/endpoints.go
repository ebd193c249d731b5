package native

import (
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
)

type secret struct {
	Secret    string `json:"secret" doc:"What the receiver verifies with. For ed25519 it is the public key"`
	PublicKey string `json:"publicKey,omitempty" doc:"Only for ed25519"`
}

func viewSecret(c *rest.Call, value string) secret {
	return secret{value, c.Scope.Profile.PublicKey(value)}
}

type rotation struct {
	Overlap rest.Span `json:"overlap,omitempty" doc:"How long the old secret still signs: 24h by default, where the format allows it"`
	Secret  string    `json:"secret,omitempty" doc:"Generated if left out"`
}

func registerEndpoints(a *rest.API) {
	const tag = "Endpoints"
	rest.Handle(a, rest.Op{Route: "POST " + tenantPath + "/endpoints", ID: "createEndpoint", Tag: tag, Summary: "Register an endpoint", Status: http.StatusCreated},
		createEndpoint)
	filters := append([]rest.Param{{Name: "externalId"}}, rest.Paging...)
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/endpoints", ID: "listEndpoints", Tag: tag, Summary: "List endpoints", Params: filters},
		paged(viewEndpoint, func(c *rest.Call, page domain.Page) (domain.List[domain.Endpoint], error) {
			// An empty one finds nothing, so that a script's unset variable cannot pick another endpoint.
			if c.Has("externalId") {
				return c.Scope.EndpointsNamed(c, c.Query("externalId"))
			}
			return c.Scope.Endpoints(c, page)
		}))
	rest.Handle(a, rest.Op{Route: "GET " + endpointPath, ID: "getEndpoint", Tag: tag, Summary: "Read an endpoint"},
		func(c *rest.Call, _ rest.None) (endpoint, error) {
			e, err := c.Scope.Endpoint(c, c.Path("id"))
			return viewEndpoint(e), err
		})
	rest.Handle(a, rest.Op{Route: "PATCH " + endpointPath, ID: "updateEndpoint", Tag: tag, Summary: "Change the fields given; null clears one"},
		updateEndpoint)
	rest.Handle(a, rest.Op{Route: "DELETE " + endpointPath, ID: "deleteEndpoint", Tag: tag, Summary: "Delete an endpoint and its deliveries", Status: http.StatusNoContent},
		func(c *rest.Call, none rest.None) (rest.None, error) {
			_, err := c.Scope.DeleteEndpoint(c, c.Path("id"))
			return none, err
		})
	rest.Handle(a, rest.Op{Route: "POST " + endpointPath + "/preview", ID: "previewEndpoint", Tag: tag, Summary: "See what the endpoint would make of an event"},
		previewEndpoint)
	rest.Handle(a, rest.Op{Route: "GET " + endpointPath + "/secret", ID: "getSecret", Tag: tag, Summary: "Read the signing secret, where the profile allows it"},
		func(c *rest.Call, _ rest.None) (secret, error) {
			value, err := c.Scope.Secret(c, c.Path("id"))
			return viewSecret(c, value), err
		})
	rest.Handle(a, rest.Op{Route: "POST " + endpointPath + "/rotate-secret", ID: "rotateSecret", Tag: tag, Summary: "Replace the signing secret"},
		func(c *rest.Call, in rotation) (secret, error) {
			overlap, err := in.Overlap.Parse("overlap")
			if err != nil {
				return secret{}, err
			}
			value, err := c.Scope.RotateSecret(c, c.Path("id"), in.Secret, overlap)
			return viewSecret(c, value), err
		})
}

func createEndpoint(c *rest.Call, in EndpointInput) (endpoint, error) {
	ch, err := in.change()
	if err != nil {
		return endpoint{}, err
	}
	e, secret, err := c.Scope.CreateEndpoint(c, ch, in.Secret)
	view := viewEndpoint(e)
	view.Secret = secret
	return view, err
}

func updateEndpoint(c *rest.Call, in endpointPatch) (endpoint, error) {
	ch, err := in.change()
	if err != nil {
		return endpoint{}, err
	}
	ch.URL, ch.EventTypes, ch.Status = in.URL.Optional, in.EventTypes.Optional, in.Status.Optional
	e, err := c.Scope.UpdateEndpoint(c, c.Path("id"), ch)
	return viewEndpoint(e), err
}
