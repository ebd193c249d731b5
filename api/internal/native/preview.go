package native

import (
	"net/http"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

type previewInput struct {
	EventID     string                `json:"eventId,omitempty" doc:"A past event"`
	Type        string                `json:"type,omitempty" doc:"A type whose example to take; by default one that the endpoint subscribes to"`
	Filter      rest.Field[string]    `json:"filter,omitempty" doc:"In place of the endpoint's; null for none"`
	Transform   rest.Field[transform] `json:"transform,omitempty" doc:"In place of the endpoint's; null for none"`
	ContentType rest.Field[string]    `json:"contentType,omitempty" doc:"In place of the endpoint's; null for none"`
}

type preview struct {
	EventType      string                     `json:"eventType"`
	Matches        bool                       `json:"matches" doc:"The endpoint subscribes to the type, and its filter lets the event through"`
	Reason         *domain.Absence            `json:"reason" doc:"NOT_SUBSCRIBED, OTHER_CHANNEL, FILTERED or FILTER_GAVE_UP"`
	FilterError    *string                    `json:"filterError" doc:"An error, such as a missing field, that kept the filter from matching"`
	TransformError *string                    `json:"transformError"`
	Request        rest.Field[previewRequest] `json:"request" doc:"What would go if it matched; null if the transformation fails"`
}

type previewRequest struct {
	Method  string            `json:"method"`
	URL     string            `json:"url"`
	Headers map[string]string `json:"headers" doc:"Credentials and the signature are masked"`
	Body    string            `json:"body"`
}

func previewEndpoint(c *rest.Call, in previewInput) (preview, error) {
	ch := service.EndpointChange{Filter: in.Filter.Optional, Transform: rest.MapField(in.Transform, transform.spec), ContentType: in.ContentType.Optional}
	v, event, err := c.Scope.Preview(c, c.Path("id"), ch, service.Sample{EventID: in.EventID, Type: in.Type})
	view := preview{
		EventType: event.Type, Matches: v.Absence == "", Reason: rest.OrNull(v.Absence), FilterError: rest.OrNull(v.FilterError), TransformError: rest.OrNull(v.Problem),
	}
	if v.Problem == "" {
		view.Request.Optional = domain.Some(previewRequest{http.MethodPost, v.URL, v.Headers, string(v.Body)})
	}
	return view, err
}
