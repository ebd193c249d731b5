package svix

import (
	"math"
	"net/http"
	"slices"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

const endpointPath = appPath + "/endpoint/{endpoint}"

// subscription is a list of event types under its present name and its earlier one. None stands for all.
type subscription struct {
	EventTypes  rest.Field[[]string] `json:"eventTypes"`
	FilterTypes rest.Field[[]string] `json:"filterTypes"`
}

type endpointIn struct {
	URL         rest.Field[string]            `json:"url"`
	Description rest.Field[string]            `json:"description"`
	UID         rest.Field[string]            `json:"uid"`
	Disabled    rest.Field[bool]              `json:"disabled"`
	Channels    rest.Field[[]string]          `json:"channels"`
	Metadata    rest.Field[map[string]string] `json:"metadata"`
	Headers     rest.Field[map[string]string] `json:"headers"`
	Secret      string                        `json:"secret"`
	subscription
	throttle
}

func (in endpointIn) patch() (service.EndpointChange, error) {
	ch := service.EndpointChange{
		URL: in.URL.Optional, Description: in.Description.Optional, ExternalID: in.UID.Optional, Channels: in.Channels.Optional, Metadata: in.Metadata.Optional,
		EventTypes: either(in.EventTypes, in.FilterTypes).Optional, RateLimit: rest.MapField(in.rate(), func(rate int) float64 { return float64(rate) }),
	}
	if ch.EventTypes.Set && len(ch.EventTypes.Value) == 0 {
		ch.EventTypes = domain.Some([]string{"*"})
	}
	if ch.RateLimit.Given() && ch.RateLimit.Value == 0 {
		ch.RateLimit = domain.Null[float64]()
	}
	if in.Headers.Given() {
		ch.Headers = in.Headers.Optional
	}
	if in.Disabled.Given() {
		ch.Status = domain.Some(domain.StatusOf(in.Disabled.Value))
	}
	return ch, checkUID("uid", endpointPrefix, in.UID.Optional)
}

// replacement leaves alone the headers, and the controls that Svix's API has no field for.
func (in endpointIn) replacement() (service.EndpointChange, error) {
	whole(&in.URL, &in.Description, &in.UID)
	whole(&in.Channels, &in.EventTypes)
	whole(&in.Metadata)
	whole(&in.ThrottleRate)
	in.Disabled.Optional = domain.Some(in.Disabled.Value)
	return in.patch()
}

type endpoint struct {
	ID          string            `json:"id"`
	UID         *string           `json:"uid"`
	URL         string            `json:"url"`
	Description string            `json:"description"`
	Disabled    bool              `json:"disabled"`
	Channels    []string          `json:"channels"`
	Metadata    map[string]string `json:"metadata"`
	// Version means nothing, but older clients require it.
	Version   int       `json:"version"`
	CreatedAt rest.Time `json:"createdAt"`
	UpdatedAt rest.Time `json:"updatedAt"`
	subscription
	throttle
}

func viewEndpoint(e domain.Endpoint) endpoint {
	view := endpoint{
		ID: endpointID(e), UID: rest.OrNull(e.ExternalID), URL: e.URL, Description: e.Description, Disabled: e.Status == domain.Disabled,
		Metadata: rest.OrEmpty(e.Metadata), Version: 1, CreatedAt: rest.Time(e.CreatedAt), UpdatedAt: rest.Time(e.UpdatedAt),
	}
	if len(e.Controls.Channels) > 0 {
		view.Channels = e.Controls.Channels
	}
	if !slices.Contains(e.EventTypes, "*") {
		view.EventTypes.Optional = domain.Some(e.EventTypes)
	}
	if rate := e.Controls.RateLimit; rate > 0 {
		// The clients read a whole number.
		view.ThrottleRate.Optional = domain.Some(int(math.Ceil(rate)))
	}
	view.FilterTypes, view.RateLimit = view.EventTypes, view.ThrottleRate
	return view
}

// placeOfEndpoint holds our own ID, so that a caller may delete endpoints as it pages through them.
func placeOfEndpoint(e domain.Endpoint) string { return endpointPrefix + domain.KSUID(e.ID) }

func registerEndpoints(a *rest.API) {
	rest.Handle(a, op("GET "+appPath+"/endpoint", http.StatusOK, paging()...), func(c *rest.Call, _ rest.None) (page list[endpoint], err error) {
		w, err := readIDWalk(c, descending, endpointPrefix)
		if err != nil {
			return page, err
		}
		found, err := c.Scope.Endpoints(c, w.Page)
		return pageOf(w, found, placeOfEndpoint, viewEndpoint), err
	})
	rest.Handle(a, op("POST "+appPath+"/endpoint", http.StatusCreated), createEndpoint)
	rest.Handle(a, op("GET "+endpointPath, http.StatusOK), atEndpoint(func(_ *rest.Call, e domain.Endpoint, _ rest.None) (endpoint, error) {
		return viewEndpoint(e), nil
	}))
	rest.Handle(a, op("PUT "+endpointPath, http.StatusOK), upsertEndpoint)
	rest.Handle(a, op("PATCH "+endpointPath, http.StatusOK), atEndpoint(func(c *rest.Call, e domain.Endpoint, in endpointIn) (endpoint, error) {
		return changeEndpoint(c, e, in, endpointIn.patch)
	}))
	rest.Handle(a, op("DELETE "+endpointPath, http.StatusNoContent), atEndpoint(func(c *rest.Call, e domain.Endpoint, none rest.None) (rest.None, error) {
		_, err := c.Scope.DeleteEndpoint(c, e.ID)
		return none, err
	}))
}

func createEndpoint(c *rest.Call, in endpointIn) (endpoint, error) {
	ch, err := in.replacement()
	if err != nil {
		return endpoint{}, err
	}
	e, _, err := c.Scope.CreateEndpoint(c, ch, in.Secret)
	return viewEndpoint(e), err
}

func upsertEndpoint(c *rest.Call, in endpointIn) (endpoint, error) {
	name := c.Path("endpoint")
	uidFromPath(&in.UID, name, endpointPrefix, "")
	e, err := findEndpoint(c, name)
	if domain.Is(err, domain.NotFound) {
		view, createErr := createEndpoint(c, in)
		// The same upsert may have created it a moment ago.
		if domain.Is(createErr, domain.Conflict) {
			e, err = findEndpoint(c, name)
		}
		if err != nil {
			c.Status = http.StatusCreated
			return view, createErr
		}
	}
	if err != nil {
		return endpoint{}, err
	}
	return changeEndpoint(c, e, in, endpointIn.replacement)
}

func changeEndpoint(c *rest.Call, e domain.Endpoint, in endpointIn, change func(endpointIn) (service.EndpointChange, error)) (endpoint, error) {
	if in.Secret != "" {
		return endpoint{}, domain.Invalid("secret", "secret is taken only when an endpoint is created; change it with the endpoint's secret/rotate")
	}
	shown := viewEndpoint(e)
	dropIfUntouched(&in.EventTypes, in.FilterTypes, shown.EventTypes)
	dropIfUntouched(&in.ThrottleRate, in.RateLimit, shown.ThrottleRate)
	ch, err := change(in)
	// Every PUT says "not disabled". Enabling it anew would forget its failures, and a dead endpoint would never be disabled.
	if e.Status == domain.Active && ch.Status.Value == domain.Active {
		ch.Status = domain.Optional[domain.EndpointStatus]{}
	}
	if err == nil {
		e, err = c.Scope.UpdateEndpoint(c, e.ID, ch)
	}
	return viewEndpoint(e), err
}
