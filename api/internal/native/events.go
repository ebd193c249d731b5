package native

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"

	jsonv2 "github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/service"
)

const idempotencyHeader = "Idempotency-Key"

type eventInput struct {
	Type           string          `json:"type"`
	Data           json.RawMessage `json:"data" doc:"Delivered as written, less the whitespace between tokens"`
	OccurredAt     string          `json:"occurredAt,omitempty" format:"date-time"`
	Attributes     json.RawMessage `json:"attributes,omitempty" doc:"An object, for filters and for profiles that put it in the body"`
	IdempotencyKey string          `json:"idempotencyKey,omitempty"`
}

func (in eventInput) input() service.EventInput {
	return service.EventInput{Type: in.Type, Data: in.Data, Attributes: in.Attributes, OccurredAt: in.OccurredAt, IdempotencyKey: in.IdempotencyKey}
}

type batchInput struct {
	Events boundedEvents `json:"events" maxItems:"1000"`
}

// boundedEvents stops at the limit. Counting afterwards would let 16 MiB of {} take half a gigabyte.
type boundedEvents []eventInput

func (b *boundedEvents) UnmarshalJSONFrom(decoder *jsontext.Decoder) error {
	if token, err := decoder.ReadToken(); err != nil {
		return err
	} else if token.Kind() != '[' {
		return domain.Invalid("events", "events must be an array")
	}
	for *b = nil; decoder.PeekKind() != ']'; {
		if len(*b) == domain.MaxBatchEvents {
			err := domain.Errorf(domain.TooLarge, "a batch holds at most %d events; split it", domain.MaxBatchEvents)
			err.Details = domain.Details{Field: "events", Limit: domain.MaxBatchEvents}
			return err
		}
		var in eventInput
		if err := jsonv2.UnmarshalDecode(decoder, &in); err != nil {
			return err
		}
		*b = append(*b, in)
	}
	_, err := decoder.ReadToken()
	return err
}

type event struct {
	ID         string          `json:"id"`
	Sequence   int64           `json:"sequence"`
	Type       string          `json:"type"`
	Data       json.RawMessage `json:"data"`
	Attributes json.RawMessage `json:"attributes"`
	OccurredAt rest.Time       `json:"occurredAt"`
	CreatedAt  rest.Time       `json:"createdAt"`
}

func viewEvent(e domain.Event) event {
	if len(e.Attributes) == 0 {
		e.Attributes = []byte("{}")
	}
	return event{e.ID, e.Sequence, e.Type, e.Data, e.Attributes, rest.Time(e.OccurredAt), rest.Time(e.CreatedAt)}
}

type batch struct {
	Items []event `json:"items"`
}

type eventType struct {
	Type        string          `json:"type"`
	Description string          `json:"description"`
	Scope       *string         `json:"scope"`
	Schema      json.RawMessage `json:"schema"`
	Example     json.RawMessage `json:"example"`
}

func viewEventType(t profile.EventType) eventType {
	return eventType{t.Type, t.Description, rest.OrNull(t.Scope), json.RawMessage(t.Schema), json.RawMessage(t.Example)}
}

func registerEvents(a *rest.API) {
	const tag = "Events"
	rest.Handle(a, rest.Op{
		Route: "POST " + tenantPath + "/events", ID: "publishEvent", Tag: tag, Summary: "Publish an event", Status: http.StatusAccepted,
		MaxBody: domain.MaxEventBytes, Params: []rest.Param{{Name: idempotencyHeader, Header: true, Doc: "The same as idempotencyKey"}},
	}, publish)
	rest.Handle(a, rest.Op{
		Route: "POST " + tenantPath + "/events/batch", ID: "publishBatch", Tag: tag, Summary: "Publish events in order, all or none",
		Status: http.StatusAccepted, MaxBody: domain.MaxBatchBytes,
	}, publishBatch)
	rest.Handle(a, rest.Op{
		Route: "GET " + tenantPath + "/events", ID: "listEvents", Tag: tag, Summary: "Read the feed, oldest first",
		Params: append([]rest.Param{{Name: "type"}}, rest.Paging...),
	}, paged(viewEvent, func(c *rest.Call, page domain.Page) (domain.List[domain.Event], error) {
		return c.Scope.Events(c, c.Query("type"), page)
	}))
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/events/{id}", ID: "getEvent", Tag: tag, Summary: "Read an event, by any spelling of its ID"},
		func(c *rest.Call, _ rest.None) (event, error) {
			e, err := c.Scope.Event(c, c.Path("id"))
			return viewEvent(e), err
		})
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/event-types", ID: "listEventTypes", Tag: tag, Summary: "Read the catalog", Params: rest.Paging},
		paged(viewEventType, func(c *rest.Call, page domain.Page) (domain.List[profile.EventType], error) {
			return c.Scope.Profile.Catalog(page)
		}))
}

func publish(c *rest.Call, in eventInput) (event, error) {
	if header := c.Request.Header.Get(idempotencyHeader); in.IdempotencyKey == "" {
		in.IdempotencyKey = header
	} else if header != "" && header != in.IdempotencyKey {
		return event{}, domain.Invalid("idempotencyKey", "idempotencyKey and the %s header differ; send one of them", idempotencyHeader)
	}
	e, err := c.Scope.Publish(c, in.input())
	return viewEvent(e), err
}

// publishBatch takes the header too, since ignoring it would let a client's retry publish twice.
func publishBatch(c *rest.Call, in batchInput) (batch, error) {
	inputs := rest.Map(in.Events, eventInput.input)
	if header := c.Request.Header.Get(idempotencyHeader); header != "" {
		for i := range inputs {
			inputs[i].IdempotencyKey = cmp.Or(inputs[i].IdempotencyKey, header+"#"+strconv.Itoa(i))
		}
	}
	events, err := c.Scope.PublishBatch(c, inputs)
	return batch{rest.Map(events, viewEvent)}, err
}
