package verify

import (
	"encoding/json"
	"net/http"
	"time"
)

// Event is a verified request. The signature covers every field but DeliveryID.
//
// Only the signature decides whether a request is accepted, so a field that
// the body lacks, or gives in another form, is left at its zero value.
type Event struct {
	// ID is the value to deduplicate on: retries and redeliveries keep it.
	// It is empty with [LMS], whose requests carry no ID.
	ID string

	// DeliveryID names this event's delivery to this endpoint, with [OpenTrain]
	// and [OpenTrainPartner]. Retries keep it too, but it is not signed, so
	// someone replaying a request can change it.
	DeliveryID string

	// Type is the event type, such as "invoice.paid". It is empty with [Svix],
	// whose body is the data alone.
	Type string

	// Time is when the event happened. It is zero with [LMS] and [Svix].
	Time time.Time

	// SentAt is when this attempt was signed.
	SentAt time.Time

	// Data is the payload, exactly as the body spells it.
	Data json.RawMessage

	// Body is the whole request body. It is the slice given to
	// [Verifier.Verify], not a copy.
	Body []byte
}

func (f format) readEvent(c claim, header http.Header, body []byte) Event {
	event := Event{ID: c.id, SentAt: c.sentAt, Body: body}
	if f.deliveryHeader != "" {
		if id, err := (field{header: f.deliveryHeader}).single(header, "ID"); err == nil {
			event.DeliveryID = id
		}
	}

	if f.bare {
		if json.Valid(body) {
			event.Data = body
		}
		return event
	}
	var e envelope
	if json.Unmarshal(body, &e) != nil {
		return event
	}
	if event.ID == "" {
		event.ID = e.text(f.idKey)
	}
	event.Type = e.text(f.typeKey)
	if t, err := parseRFC3339(e.text(f.timeKey)); err == nil {
		event.Time = t
	}
	event.Data = e["data"]
	return event
}

// envelope is a map because the keys differ between profiles.
type envelope map[string]json.RawMessage

func (e envelope) text(key string) string {
	var s string
	if key == "" || json.Unmarshal(e[key], &s) != nil {
		return ""
	}
	return s
}
