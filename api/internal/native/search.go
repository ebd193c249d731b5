package native

import (
	"slices"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type fate struct {
	EndpointID  string               `json:"endpointId"`
	URL         string               `json:"url"`
	Delivery    rest.Field[Delivery] `json:"delivery"`
	Reason      *domain.Absence      `json:"reason" doc:"Why there is no delivery: ADDED_LATER, NOT_SUBSCRIBED, OTHER_CHANNEL, FILTERED, FILTER_GAVE_UP, CHANGED_SINCE or BEING_QUEUED"`
	Explanation *string              `json:"explanation"`
}

func viewFate(f service.Fate) fate {
	view := fate{EndpointID: f.Endpoint.ID, URL: f.Endpoint.URL, Reason: rest.OrNull(f.Absence), Explanation: rest.OrNull(f.Absence.Explain())}
	if f.Delivery != nil {
		view.Delivery.Optional = domain.Some(viewDelivery(*f.Delivery))
	}
	return view
}

type location struct {
	Kind     service.Kind `json:"kind" enum:"event,delivery,endpoint"`
	ID       string       `json:"id"`
	TenantID string       `json:"tenantId"`
}

func registerSearch(a *rest.API) {
	const tag = "Events"
	filters := slices.Concat([]rest.Param{
		{Name: "type"}, {Name: "idempotencyKey"}, {Name: "order", Doc: "asc, which is the default, or desc"},
		{Name: "q", Doc: "Exact text within data or attributes. A page may be short or empty and still have more"},
		{Name: "since", Doc: "Published at or after"}, {Name: "until", Doc: "Published before"},
	}, rest.Paging)
	rest.Handle(a, rest.Op{
		Route: "GET " + tenantPath + "/events", ID: "listEvents", Tag: tag, Summary: "Read or search a tenant's events",
		Params: filters, ListsEvents: true,
	}, paged(func(e service.FoundEvent) event { return viewEvent(e.Event) }, func(c *rest.Call, page domain.Page) (domain.List[service.FoundEvent], error) {
		found, err := c.Scope.Events(c, eventQuery(c), page)
		return found.List, err
	}))
	withTenant := func(e service.FoundEvent) event {
		view := viewEvent(e.Event)
		view.TenantID = e.TenantID
		return view
	}
	rest.Handle(a, rest.Op{
		Route: "GET /api/v1/events", ID: "listAllEvents", Tag: tag, Summary: "Search the events of all tenants",
		Params: filters, ListsEvents: true,
	}, paged(withTenant, func(c *rest.Call, page domain.Page) (domain.List[service.FoundEvent], error) {
		found, err := c.Service.Events(c, c.Caller, eventQuery(c), page)
		return found.List, err
	}))
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/events/{id}/endpoints", ID: "listFates", Tag: tag, Summary: "Read each endpoint's delivery of an event, or why it has none"},
		func(c *rest.Call, _ rest.None) (list[fate], error) {
			_, fates, err := c.Scope.Fates(c, c.Path("id"))
			return list[fate]{Items: rest.Map(fates, viewFate)}, err
		})
	rest.Handle(a, rest.Op{Route: "GET /api/v1/ids/{id}", ID: "locate", Tag: tag, Summary: "Find which event, delivery or endpoint of which tenant has an ID"},
		func(c *rest.Call, _ rest.None) (location, error) {
			found, err := c.Service.Locate(c, c.Caller, c.Path("id"))
			return location(found), err
		})
}

func eventQuery(c *rest.Call) service.EventQuery {
	return service.EventQuery{
		Type: c.Query("type"), Text: c.Query("q"), IdempotencyKey: c.Query("idempotencyKey"), Since: c.Query("since"), Until: c.Query("until"), Order: c.Query("order"),
	}
}
