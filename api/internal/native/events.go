package native

import (
	"cmp"
	"encoding/json"
	"net/http"
	"strconv"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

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

type boundedEvents []eventInput

func (b *boundedEvents) UnmarshalJSONFrom(decoder *jsontext.Decoder) (err error) {
	*b, err = rest.ReadAtMost[eventInput](decoder, "events", domain.MaxBatchEvents)
	return err
}

type event struct {
	ID             string          `json:"id"`
	Sequence       int64           `json:"sequence"`
	Type           string          `json:"type"`
	Data           json.RawMessage `json:"data"`
	Attributes     json.RawMessage `json:"attributes"`
	OccurredAt     rest.Time       `json:"occurredAt"`
	CreatedAt      rest.Time       `json:"createdAt"`
	IdempotencyKey *string         `json:"idempotencyKey"`
	ErasedAt       rest.NullTime   `json:"erasedAt" doc:"From then on, data is null"`
	TenantID       string          `json:"tenantId,omitempty" doc:"Only in the list of all tenants' events"`
}

func viewEvent(e domain.Event) event {
	if len(e.Attributes) == 0 {
		e.Attributes = []byte("{}")
	}
	return event{e.ID, e.Sequence, e.Type, e.Data, e.Attributes, rest.Time(e.OccurredAt), rest.Time(e.CreatedAt), rest.OrNull(e.IdempotencyKey), rest.NullTime(e.ErasedAt), ""}
}

type batch struct {
	Items []event `json:"items"`
}

func registerEvents(a *rest.API) {
	const tag = "Events"
	rest.Handle(a, rest.Op{
		Route: "POST " + tenantPath + "/events", ID: "publishEvent", Tag: tag, Summary: "Publish an event", Status: http.StatusAccepted,
		MaxBody: domain.MaxEventBytes, Publishes: true,
		Params: []rest.Param{{Name: service.IdempotencyHeader, Header: true, Doc: "The same as idempotencyKey"}},
	}, publish)
	rest.Handle(a, rest.Op{
		Route: "POST " + tenantPath + "/events/batch", ID: "publishBatch", Tag: tag, Summary: "Publish events in order, all or none",
		Status: http.StatusAccepted, MaxBody: domain.MaxBatchBytes, Publishes: true,
		Params: []rest.Param{{Name: service.IdempotencyHeader, Header: true, Doc: "Gives event n, if it has no idempotencyKey, this value followed by #n"}},
	}, publishBatch)
	rest.Handle(a, rest.Op{Route: "GET " + tenantPath + "/events/{id}", ID: "getEvent", Tag: tag, Summary: "Read an event, by its ID or the one that the receiver got"},
		func(c *rest.Call, _ rest.None) (event, error) {
			e, err := c.Scope.Event(c, c.Path("id"))
			return viewEvent(e), err
		})
}

func publish(c *rest.Call, in eventInput) (event, error) {
	if header := c.Request.Header.Get(service.IdempotencyHeader); in.IdempotencyKey == "" {
		in.IdempotencyKey = header
	} else if header != "" && header != in.IdempotencyKey {
		return event{}, domain.Invalid("idempotencyKey", "idempotencyKey and the %s header differ; send one of them", service.IdempotencyHeader)
	}
	e, err := c.Scope.Publish(c, in.input())
	return viewEvent(e), err
}

// publishBatch takes the header too, since ignoring it would let a client's retry publish twice.
func publishBatch(c *rest.Call, in batchInput) (batch, error) {
	inputs := rest.Map(in.Events, eventInput.input)
	if header := c.Request.Header.Get(service.IdempotencyHeader); header != "" {
		for i := range inputs {
			inputs[i].IdempotencyKey = cmp.Or(inputs[i].IdempotencyKey, header+"#"+strconv.Itoa(i))
		}
	}
	events, err := c.Scope.PublishBatch(c, inputs)
	return batch{rest.Map(events, viewEvent)}, err
}
