package compat

import (
	"fmt"
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type partnerPatch struct {
	URL        rest.Field[string]                `json:"url,omitempty" nullable:"false"`
	EventTypes rest.Field[[]string]              `json:"eventTypes,omitempty" nullable:"false"`
	Status     rest.Field[domain.EndpointStatus] `json:"status,omitempty" nullable:"false"`
}

type partnerRedeliver struct {
	DeliveryID rest.Field[string] `json:"deliveryId,omitempty" nullable:"false"`
}

type partnerEndpoint struct {
	OpenTrainWebhook
	ConsecutiveFailures int `json:"consecutiveFailures"`
}

func viewPartner(e domain.Endpoint) partnerEndpoint {
	return partnerEndpoint{viewOpenTrain(e), e.ConsecutiveFailures}
}

type partnerReply struct {
	Endpoint partnerEndpoint `json:"webhookEndpoint"`
	Secret   string          `json:"secret,omitempty"`
	Requeued *int64          `json:"requeued,omitempty"`
	Message  string          `json:"message,omitempty"`
	Deleted  bool            `json:"deleted,omitempty"`
}

type partnerList struct {
	Endpoints []partnerEndpoint `json:"webhookEndpoints"`
}

func registerPartner(a *rest.API) {
	s := &set{base: "/api/partner/v1/webhook-endpoints", dialect: rest.Dialect{Name: "opentrain-partner"}}
	rest.Handle(a, s.op("POST", "", "partnerCreate", "Register an endpoint", http.StatusCreated),
		func(c *rest.Call, in openTrainInput) (partnerReply, error) {
			e, secret, err := c.Scope.CreateEndpoint(c, subscription(in.URL, in.EventTypes), "")
			return partnerReply{Endpoint: viewPartner(e), Secret: secret, Message: storeTheSecret}, err
		})
	rest.Handle(a, s.op("GET", "", "partnerList", "List endpoints", http.StatusOK),
		func(c *rest.Call, _ rest.None) (partnerList, error) {
			all, err := c.Scope.AllEndpoints(c)
			return partnerList{rest.Map(all, viewPartner)}, err
		})
	rest.Handle(a, s.op("GET", "/{id}", "partnerGet", "Read an endpoint", http.StatusOK),
		func(c *rest.Call, _ rest.None) (partnerReply, error) {
			e, err := c.Scope.Endpoint(c, c.Path("id"))
			return partnerReply{Endpoint: viewPartner(e)}, err
		})
	rest.Handle(a, s.op("PATCH", "/{id}", "partnerUpdate", "Change an endpoint", http.StatusOK),
		func(c *rest.Call, in partnerPatch) (partnerReply, error) {
			e, err := c.Scope.UpdateEndpoint(c, c.Path("id"),
				service.EndpointChange{URL: unlessNull(in.URL), EventTypes: unlessNull(in.EventTypes), Status: unlessNull(in.Status)})
			return partnerReply{Endpoint: viewPartner(e)}, err
		})
	rest.Handle(a, s.op("DELETE", "/{id}", "partnerDelete", "Delete an endpoint", http.StatusOK),
		func(c *rest.Call, _ rest.None) (partnerReply, error) {
			e, err := c.Scope.DeleteEndpoint(c, c.Path("id"))
			return partnerReply{Endpoint: viewPartner(e), Deleted: true}, err
		})
	rest.Handle(a, s.op("POST", "/{id}/redeliver", "partnerRedeliver", "Requeue one delivery, or all that failed", http.StatusOK), redeliverPartner)
}

func redeliverPartner(c *rest.Call, in partnerRedeliver) (partnerReply, error) {
	e, err := c.Scope.Endpoint(c, c.Path("id"))
	if err != nil {
		return partnerReply{}, err
	}
	r, err := service.NewRedelivery(e.ID, in.DeliveryID.Optional, domain.Period{})
	if err != nil {
		return partnerReply{}, err
	}
	n, err := c.Scope.Redeliver(c, r)
	message := fmt.Sprintf("Deliveries requeued: %d.", n)
	if e.Status != domain.Active {
		message += " They wait until the endpoint is ACTIVE."
	}
	return partnerReply{Endpoint: viewPartner(e), Requeued: &n, Message: message}, err
}
