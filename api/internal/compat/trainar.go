package compat

import (
	"cmp"
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
)

type trainarInput struct {
	URL    string   `json:"url"`
	Events []string `json:"events"`
}

type trainarSubscribed struct {
	ID     string   `json:"id"`
	Events []string `json:"events"`
}

type trainarLookup struct {
	Exists bool     `json:"exists"`
	ID     string   `json:"id,omitempty"`
	Events []string `json:"events,omitempty"`
	URL    string   `json:"url,omitempty"`
}

type trainarSuccess struct {
	Success bool `json:"success"`
}

func registerTrainAR(a *rest.API) {
	s := &set{base: "/v1/webhook-subscribe", dialect: rest.Dialect{Name: "trainar", EventTypes: "events"}}
	param := rest.Param{Name: "endpoint_id"}
	endpointID := func(c *rest.Call) (string, error) {
		if c.Query(param.Name) == "" {
			return "", cmp.Or[error](c.Scope.MayInspect(), domain.Invalid(param.Name, "endpoint_id is required"))
		}
		return c.Query(param.Name), nil
	}
	rest.Handle(a, s.op("POST", "", "trainarSubscribe", "Subscribe", http.StatusCreated),
		func(c *rest.Call, in trainarInput) (trainarSubscribed, error) {
			e, _, err := c.Scope.CreateEndpoint(c, subscription(in.URL, in.Events), "")
			return trainarSubscribed{e.ID, e.EventTypes}, err
		})
	rest.Handle(a, s.op("GET", "", "trainarLookUp", "Check whether an endpoint exists", http.StatusOK, param),
		func(c *rest.Call, _ rest.None) (trainarLookup, error) {
			id, err := endpointID(c)
			if err != nil {
				return trainarLookup{}, err
			}
			e, err := c.Scope.Endpoint(c, id)
			if domain.Is(err, domain.NotFound) {
				return trainarLookup{}, nil
			}
			return trainarLookup{true, e.ID, e.EventTypes, e.URL}, err
		})
	rest.Handle(a, s.op("DELETE", "", "trainarUnsubscribe", "Unsubscribe", http.StatusOK, param),
		func(c *rest.Call, _ rest.None) (trainarSuccess, error) {
			id, err := endpointID(c)
			if err == nil {
				_, err = c.Scope.DeleteEndpoint(c, id)
			}
			return trainarSuccess{true}, err
		})
}
