package svix

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type headersIn struct {
	// Headers has null for one that a PATCH removes.
	Headers       map[string]*string `json:"headers"`
	DeleteHeaders []string           `json:"deleteHeaders"`
}

type headers struct {
	Headers   map[string]string `json:"headers"`
	Sensitive []string          `json:"sensitive"`
}

type secret struct {
	Key string `json:"key"`
}

type rotation struct {
	Key                string          `json:"key"`
	GracePeriodSeconds rest.Field[int] `json:"gracePeriodSeconds"`
}

type stats struct {
	Success  int64 `json:"success"`
	Pending  int64 `json:"pending"`
	Sending  int64 `json:"sending"`
	Fail     int64 `json:"fail"`
	Canceled int64 `json:"canceled"`
}

// statsSpan is how far back the figures go where no start is given.
const statsSpan = 28 * domain.Day

type recovery struct {
	Since string `json:"since"`
	Until string `json:"until"`
}

type task struct {
	ID        string    `json:"id"`
	Status    string    `json:"status"`
	Task      string    `json:"task"`
	UpdatedAt rest.Time `json:"updatedAt"`
}

type exampleIn struct {
	EventType    string `json:"eventType"`
	ExampleIndex int    `json:"exampleIndex"`
}

func registerEndpointActions(a *rest.API) {
	rest.Handle(a, op("GET "+endpointPath+"/headers", http.StatusOK), atEndpoint(readHeaders))
	rest.Handle(a, op("PUT "+endpointPath+"/headers", http.StatusNoContent), atEndpoint(writeHeaders))
	rest.Handle(a, op("PATCH "+endpointPath+"/headers", http.StatusNoContent), atEndpoint(writeHeaders))
	rest.Handle(a, op("GET "+endpointPath+"/secret", http.StatusOK), atEndpoint(func(c *rest.Call, e domain.Endpoint, _ rest.None) (secret, error) {
		key, err := c.Scope.Secret(c, e.ID)
		return secret{key}, err
	}))
	rest.Handle(a, op("POST "+endpointPath+"/secret/rotate", http.StatusNoContent), atEndpoint(rotateSecret))
	rest.Handle(a, op("GET "+endpointPath+"/stats", http.StatusOK, "since", "until"), atEndpoint(readStats))
	rest.Handle(a, op("POST "+endpointPath+"/recover", http.StatusAccepted), atEndpoint(recoverFailed))
	rest.Handle(a, op("POST "+endpointPath+"/send-example", http.StatusOK), atEndpoint(sendExample))
}

func readHeaders(c *rest.Call, e domain.Endpoint, _ rest.None) (headers, error) {
	values, err := c.Scope.Headers(c, e.ID)
	view := headers{map[string]string{}, []string{}}
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if values[name] == domain.Mask {
			view.Sensitive = append(view.Sensitive, name)
		} else {
			view.Headers[name] = values[name]
		}
	}
	return view, err
}

func writeHeaders(c *rest.Call, e domain.Endpoint, in headersIn) (none rest.None, err error) {
	ch := service.EndpointChange{Headers: domain.Some(map[string]string{}), KeepOtherHeaders: c.Request.Method == http.MethodPatch, DropHeaders: in.DeleteHeaders}
	if in.Headers == nil && !ch.KeepOtherHeaders {
		return none, domain.Invalid("headers", "headers is required; give {} to remove them all")
	}
	for name, value := range in.Headers {
		if value == nil {
			ch.DropHeaders = append(ch.DropHeaders, name)
		} else {
			ch.Headers.Value[name] = *value
		}
	}
	_, err = c.Scope.UpdateEndpoint(c, e.ID, ch)
	return none, err
}

// span reads a count of some unit. The bound keeps the product from overflowing; the operations have their own.
func span(field string, count rest.Field[int], unit time.Duration) (domain.Optional[time.Duration], error) {
	if most := int(9999 * domain.Day / unit); count.Value < 0 || count.Value > most {
		return domain.Optional[time.Duration]{}, domain.Invalid(field, "%s is negative or far too large", field)
	}
	return rest.MapField(count, func(n int) time.Duration { return time.Duration(n) * unit }), nil
}

func rotateSecret(c *rest.Call, e domain.Endpoint, in rotation) (none rest.None, err error) {
	overlap, err := span("gracePeriodSeconds", in.GracePeriodSeconds, time.Second)
	if err == nil {
		_, err = c.Scope.RotateSecret(c, e.ID, in.Key, overlap)
	}
	return none, err
}

func readStats(c *rest.Call, e domain.Endpoint, _ rest.None) (stats, error) {
	period, err := domain.ParsePeriod(c.Query("since"), c.Query("until"))
	if err != nil {
		return stats{}, err
	}
	period.Since = cmp.Or(period.Since, cmp.Or(period.Until, domain.Now()).Add(-statsSpan))
	n, err := c.Scope.CountSent(c, e, period)
	return stats{Success: n[domain.Delivered], Pending: n[domain.Untried], Sending: n[domain.Retrying], Fail: n[domain.GivenUp]}, err
}

func recoverFailed(c *rest.Call, e domain.Endpoint, in recovery) (task, error) {
	period, err := domain.ParsePeriod(in.Since, in.Until)
	if err = cmp.Or(required("since", in.Since), err); err == nil {
		_, err = c.Scope.Redeliver(c, service.Redelivery{EndpointID: e.ID, Period: period})
	}
	// As on Svix's open-source server, no route reads the task again.
	id, now := domain.NewID()
	return task{"qtask_" + domain.KSUID(id), "running", "endpoint.recover", rest.Time(now)}, err
}

func sendExample(c *rest.Call, e domain.Endpoint, in exampleIn) (message, error) {
	if in.ExampleIndex != 0 {
		return message{}, unsupported("exampleIndex", "it sends a type's first example")
	}
	if err := required("eventType", in.EventType); err != nil {
		return message{}, err
	}
	d, err := c.Scope.SendTest(c, e.ID, in.EventType)
	if err != nil {
		return message{}, err
	}
	event, err := c.Scope.TestEvent(c, d)
	return viewMessage(event, true), err
}
