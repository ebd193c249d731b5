package compat

import (
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type hInput struct {
	URL           string   `json:"url"`
	EnabledEvents []string `json:"enabled_events,omitempty" doc:"[\"*\"] by default"`
	Description   string   `json:"description,omitempty"`
}

type hPatch struct {
	URL           rest.Field[string]   `json:"url,omitempty" nullable:"false"`
	EnabledEvents rest.Field[[]string] `json:"enabled_events,omitempty" nullable:"false"`
	Description   rest.Field[string]   `json:"description,omitempty"`
	Disabled      *bool                `json:"disabled,omitempty"`
}

type hWebhook struct {
	ID            string    `json:"id"`
	URL           string    `json:"url"`
	EnabledEvents []string  `json:"enabled_events"`
	Description   *string   `json:"description"`
	Disabled      bool      `json:"disabled"`
	CreatedAt     rest.Time `json:"created_at"`
	UpdatedAt     rest.Time `json:"updated_at"`
	Secret        string    `json:"secret,omitempty" doc:"Only at creation"`
}

func viewH(e domain.Endpoint) hWebhook {
	return hWebhook{
		ID: e.ID, URL: e.URL, EnabledEvents: e.EventTypes, Description: rest.OrNull(e.Description),
		Disabled: e.Status == domain.Disabled, CreatedAt: rest.Time(e.CreatedAt), UpdatedAt: rest.Time(e.UpdatedAt),
	}
}

type hList struct {
	Items []hWebhook `json:"items"`
	Total int        `json:"total"`
}

type hEventType struct {
	Type        string `json:"type"`
	Description string `json:"description"`
}

func registerH(a *rest.API) {
	s := &set{base: "/api/v2/webhooks", dialect: rest.Dialect{
		Name: "h", EventTypes: "enabled_events",
		Statuses: map[domain.Code]int{domain.BadRequest: http.StatusUnprocessableEntity},
		Codes:    map[domain.Code]domain.Code{domain.Conflict: domain.BadRequest},
	}}
	rest.Handle(a, s.op("POST", "", "hCreate", "Register a webhook", http.StatusCreated), createH)
	rest.Handle(a, s.op("GET", "", "hList", "List webhooks", http.StatusOK),
		func(c *rest.Call, _ rest.None) (hList, error) {
			all, err := c.Scope.AllEndpoints(c)
			return hList{rest.Map(all, viewH), len(all)}, err
		})
	rest.Handle(a, s.op("GET", "/events", "hEventTypes", "List event types", http.StatusOK),
		func(c *rest.Call, _ rest.None) ([]hEventType, error) {
			return rest.Map(c.Scope.Catalog.Entries, func(t domain.EventType) hEventType { return hEventType{t.Type, t.Description} }), nil
		})
	rest.Handle(a, s.op("GET", "/{id}", "hGet", "Read a webhook", http.StatusOK),
		func(c *rest.Call, _ rest.None) (hWebhook, error) {
			e, err := c.Scope.Endpoint(c, c.Path("id"))
			return viewH(e), err
		})
	rest.Handle(a, s.op("PATCH", "/{id}", "hUpdate", "Change a webhook", http.StatusOK), updateH)
	rest.Handle(a, s.op("DELETE", "/{id}", "hDelete", "Delete a webhook", http.StatusNoContent),
		func(c *rest.Call, none rest.None) (rest.None, error) {
			_, err := c.Scope.DeleteEndpoint(c, c.Path("id"))
			return none, err
		})
}

func createH(c *rest.Call, in hInput) (hWebhook, error) {
	if in.EnabledEvents == nil {
		in.EnabledEvents = []string{"*"}
	}
	ch := subscription(in.URL, in.EnabledEvents)
	ch.Description = domain.Some(in.Description)
	e, secret, err := c.Scope.CreateEndpoint(c, ch, "")
	view := viewH(e)
	view.Secret = secret
	return view, err
}

func updateH(c *rest.Call, in hPatch) (hWebhook, error) {
	ch := service.EndpointChange{URL: unlessNull(in.URL), EventTypes: unlessNull(in.EnabledEvents), Description: in.Description.Optional}
	if in.Disabled != nil {
		ch.Status = domain.Some(domain.StatusOf(*in.Disabled))
	}
	e, err := c.Scope.UpdateEndpoint(c, c.Path("id"), ch)
	return viewH(e), err
}
