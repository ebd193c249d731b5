package svix

import (
	"bytes"
	"cmp"
	"encoding/json"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hookline/hookline/api/internal/rest"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

const messagePath = appPath + "/msg/{message}"

type messageIn struct {
	EventType string             `json:"eventType"`
	EventID   rest.Field[string] `json:"eventId"`
	Payload   json.RawMessage    `json:"payload"`
	// Data is the earliest clients' name for Payload.
	Data                   json.RawMessage       `json:"data"`
	Channels               []string              `json:"channels"`
	Tags                   []string              `json:"tags"`
	Application            *applicationIn        `json:"application"`
	DeliverAt              string                `json:"deliverAt"`
	PayloadRetentionPeriod rest.Field[int]       `json:"payloadRetentionPeriod"`
	PayloadRetentionHours  rest.Field[int]       `json:"payloadRetentionHours"`
	TransformationsParams  transformationsParams `json:"transformationsParams"`
}

// transformationsParams is how the clients send a body that must keep its spelling.
type transformationsParams struct {
	RawPayload *string                    `json:"rawPayload"`
	Headers    map[string]string          `json:"headers"`
	Others     map[string]json.RawMessage `json:",inline"`
}

func (p transformationsParams) check() error {
	const field = "transformationsParams"
	for name, value := range p.Headers {
		if mediaType, _, _ := mime.ParseMediaType(value); !strings.EqualFold(name, "Content-Type") || mediaType != "application/json" || !domain.IsJSONType(value) {
			return unsupported(field+".headers", "set headers and contentType on the endpoint")
		}
	}
	switch {
	case len(p.Others) > 0:
		return unsupported(field, "it takes only rawPayload, since its transformations are CEL over the payload")
	case p.RawPayload != nil && !json.Valid([]byte(*p.RawPayload)):
		return domain.Invalid(field+".rawPayload", "Hookline sends only JSON, and %s.rawPayload is not valid JSON", field)
	}
	return nil
}

func (in messageIn) checkDeliverAt() error {
	if in.DeliverAt == "" {
		return nil
	}
	at, err := domain.ParseTime("deliverAt", in.DeliverAt)
	if at.After(domain.Now()) {
		return unsupported("deliverAt", "create the message when it is due")
	}
	return err
}

func (in messageIn) event() (service.EventInput, error) {
	labels := domain.Labels{Channels: in.Channels, Tags: in.Tags, ExternalID: in.EventID.Value}
	event := service.EventInput{Type: in.EventType, Data: in.Payload, Attributes: labels.Attributes(), ExternalID: labels.ExternalID}
	if event.Data == nil {
		event.Data = in.Data
	}
	var payloadErr error
	if raw := in.TransformationsParams.RawPayload; raw != nil {
		event.Data, event.Verbatim = []byte(*raw), true
	} else if !bytes.HasPrefix(event.Data, []byte("{")) {
		payloadErr = domain.Invalid("payload", "payload must be a JSON object")
	}
	days, daysErr := span("payloadRetentionPeriod", in.PayloadRetentionPeriod, domain.Day)
	hours, hoursErr := span("payloadRetentionHours", in.PayloadRetentionHours, time.Hour)
	if event.EraseAfter = cmp.Or(hours.Value, days.Value); event.EraseAfter == 0 && (hours.Given() || days.Given()) {
		daysErr = cmp.Or[error](daysErr, domain.Invalid("payloadRetentionPeriod", "a payload must be kept until it is sent; give a retention of an hour or more"))
	}
	return event, cmp.Or(
		required("eventType", in.EventType), payloadErr, checkUID("eventId", messagePrefix, in.EventID.Optional), domain.CheckLabels("channels", in.Channels),
		domain.CheckLabels("tags", in.Tags), in.TransformationsParams.check(), in.checkDeliverAt(), daysErr, hoursErr,
	)
}

type message struct {
	ID        string          `json:"id"`
	EventID   *string         `json:"eventId"`
	EventType string          `json:"eventType"`
	Payload   json.RawMessage `json:"payload"`
	Channels  []string        `json:"channels"`
	Tags      []string        `json:"tags"`
	Timestamp rest.Time       `json:"timestamp"`
}

func viewMessage(e domain.Event, withContent bool) message {
	labels := domain.LabelsOf(e.Attributes)
	view := message{messageID(e.ID), rest.OrNull(labels.ExternalID), e.Type, e.Data, labels.Channels, labels.Tags, rest.Time(e.CreatedAt)}
	switch {
	case !withContent:
		view.Payload = []byte("{}")
	case e.IsErased():
		view.Payload = []byte(`{"expired":true}`)
	case !bytes.HasPrefix(e.Data, []byte("{")):
		// Typed clients would fail on the whole list. Only a raw payload or the native API can make such an event.
		view.Payload = slices.Concat([]byte(`{"data":`), e.Data, []byte("}"))
	}
	return view
}

func registerMessages(a *rest.API) {
	create := mayMakeApp(op("POST "+appPath+"/msg", http.StatusAccepted, "with_content"))
	// The key is stored with the event, which is cheaper than keeping the reply.
	create.MaxBody, create.Params = domain.MaxEventBytes, append(create.Params, rest.Param{Name: service.IdempotencyHeader, Header: true})
	create.Publishes = true
	rest.Handle(a, create, createMessage)
	rest.Handle(a, historyOp("GET "+appPath+"/msg"), listMessages)
	rest.Handle(a, op("GET "+messagePath, http.StatusOK, "with_content"), atMessage(func(c *rest.Call, e domain.Event, _ rest.None) (message, error) {
		content, err := withContent(c)
		return viewMessage(e, content), err
	}))
	rest.Handle(a, op("DELETE "+messagePath+"/content", http.StatusNoContent), atMessage(func(c *rest.Call, e domain.Event, none rest.None) (rest.None, error) {
		return none, c.Scope.EraseEvent(c, e.ID)
	}))
}

func createMessage(c *rest.Call, in messageIn) (message, error) {
	content, contentErr := withContent(c)
	draft, err := in.event()
	if err = cmp.Or(contentErr, err, c.Caller.Need(domain.ScopePublish)); err == nil {
		err = ensureApp(c, in.Application)
	}
	if err != nil {
		return message{}, err
	}
	draft.IdempotencyKey = c.Request.Header.Get(service.IdempotencyHeader)
	event, err := c.Scope.Publish(c, draft)
	return viewMessage(event, content), err
}

func listMessages(c *rest.Call, _ rest.None) (page list[message], err error) {
	h, err := readHistory(c)
	if err == nil {
		h.Cursor, err = sequenceOf(c, h.Cursor)
	}
	if err != nil {
		return page, err
	}
	found, err := c.Scope.EventsMatching(c, h.EventMatch, h.period, h.Page)
	return pageOf(h.walk, found, func(e service.FoundEvent) string { return messageID(e.ID) },
		func(e service.FoundEvent) message { return viewMessage(e.Event, h.withContent) }), err
}

// sequenceOf turns an iterator into the cursor of the feed, which one is already if a search was cut short.
func sequenceOf(c *rest.Call, iterator string) (string, error) {
	id, ok := readID(messagePrefix, iterator)
	if !ok {
		if _, err := (domain.Page{Cursor: iterator}).After(); err != nil {
			return "", errIterator
		}
		return iterator, nil
	}
	// Retention takes the oldest first, so one that is gone stands before all that are left.
	event, err := c.Scope.Event(c, id)
	return strconv.FormatInt(event.Sequence, 10), domain.UnlessMissing(err)
}
