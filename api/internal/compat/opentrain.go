package compat

import (
	"encoding/json"
	"net/http"
	"slices"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
)

const storeTheSecret = "Store the secret now: it is not shown again."

type openTrainInput struct {
	URL        string   `json:"url"`
	EventTypes []string `json:"eventTypes"`
}

// OpenTrainWebhook is exported only because the OpenAPI generator skips embedded types that are not.
type OpenTrainWebhook struct {
	ID             string                `json:"id"`
	URL            string                `json:"url"`
	EventTypes     []string              `json:"eventTypes"`
	Status         domain.EndpointStatus `json:"status"`
	CreatedAt      rest.Time             `json:"createdAt"`
	DisabledAt     rest.NullTime         `json:"disabledAt"`
	DisabledReason *string               `json:"disabledReason"`
}

func viewOpenTrain(e domain.Endpoint) OpenTrainWebhook {
	return OpenTrainWebhook{e.ID, e.URL, e.EventTypes, e.Status, rest.Time(e.CreatedAt), rest.NullTime(e.DisabledAt), rest.OrNull(e.DisabledReason)}
}

type openTrainReply struct {
	Webhook OpenTrainWebhook `json:"webhook"`
	Secret  string           `json:"secret,omitempty"`
	Message string           `json:"message,omitempty"`
	Deleted bool             `json:"deleted,omitempty"`
}

type openTrainList struct {
	Webhooks []OpenTrainWebhook `json:"webhooks"`
}

type openTrainUpdates struct {
	Events     []json.RawMessage `json:"events" doc:"Each equals the body of its delivery"`
	NextCursor string            `json:"nextCursor"`
	HasMore    bool              `json:"hasMore"`
}

func registerOpenTrain(a *rest.API) {
	s := &set{base: "/api/public/v1", dialect: rest.Dialect{Name: "opentrain"}}
	rest.Handle(a, s.op("POST", "/webhooks", "openTrainCreate", "Subscribe", http.StatusCreated),
		func(c *rest.Call, in openTrainInput) (openTrainReply, error) {
			e, secret, err := c.Scope.CreateEndpoint(c, subscription(in.URL, in.EventTypes), "")
			return openTrainReply{Webhook: viewOpenTrain(e), Secret: secret, Message: storeTheSecret}, err
		})
	rest.Handle(a, s.op("GET", "/webhooks", "openTrainList", "List subscriptions", http.StatusOK),
		func(c *rest.Call, _ rest.None) (openTrainList, error) {
			all, err := c.Scope.AllEndpoints(c)
			return openTrainList{rest.Map(all, viewOpenTrain)}, err
		})
	rest.Handle(a, s.op("GET", "/webhooks/{id}", "openTrainGet", "Read a subscription", http.StatusOK),
		func(c *rest.Call, _ rest.None) (openTrainReply, error) {
			e, err := c.Scope.Endpoint(c, c.Path("id"))
			return openTrainReply{Webhook: viewOpenTrain(e)}, err
		})
	rest.Handle(a, s.op("DELETE", "/webhooks/{id}", "openTrainDelete", "Delete a subscription", http.StatusOK),
		func(c *rest.Call, _ rest.None) (openTrainReply, error) {
			e, err := c.Scope.DeleteEndpoint(c, c.Path("id"))
			return openTrainReply{Webhook: viewOpenTrain(e), Deleted: true}, err
		})
	rest.Handle(a, s.op("GET", "/updates", "openTrainUpdates", "Poll the events that the key may read", http.StatusOK, rest.Paging...),
		func(c *rest.Call, _ rest.None) (openTrainUpdates, error) {
			page, err := c.Page()
			if err != nil {
				return openTrainUpdates{}, err
			}
			feed, err := c.Scope.ReadableEvents(c, page)
			feed.Items = slices.DeleteFunc(feed.Items, domain.Event.IsErased)
			body := func(e domain.Event) json.RawMessage { return c.Scope.Profile.BodyOf(e) }
			return openTrainUpdates{rest.Map(feed.Items, body), feed.NextCursor, feed.HasMore}, err
		})
}
