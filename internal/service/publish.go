package service

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/payload"
	"github.com/hookline/hookline/internal/seal"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/tracing"
)

const maxIdempotencyKey = 255

// EventInput is an event to publish. Data and Attributes are valid JSON, or empty.
type EventInput struct {
	Type             string
	Data, Attributes []byte
	OccurredAt       string
	IdempotencyKey   string
	// ExternalID, unless it is empty, must be that of no other retained event.
	ExternalID string
	// Verbatim has the data sent with its whitespace.
	Verbatim bool
	// EraseAfter, unless it is zero, is how long the content is kept at most.
	EraseAfter time.Duration
}

// Publish stores an event with its deliveries, and returns once they are synced.
func (sc *Scope) Publish(ctx context.Context, in EventInput) (domain.Event, error) {
	events, err := sc.publish(ctx, []EventInput{in}, func(_ int, err error) error { return err })
	if err != nil {
		return domain.Event{}, err
	}
	return events[0], nil
}

// PublishBatch publishes all of the events in order, or none.
func (sc *Scope) PublishBatch(ctx context.Context, inputs []EventInput) ([]domain.Event, error) {
	if len(inputs) == 0 {
		return nil, cmp.Or[error](sc.Need(domain.ScopePublish), domain.Invalid("events", "events must hold at least one event"))
	}
	return sc.publish(ctx, inputs, inBatch)
}

func inBatch(index int, err error) error {
	return inList("events", index, err, "nothing was published")
}

// inList says which item of a list an error is about, and what follows from it.
func inList(list string, index int, err error, consequence string) error {
	located := *domain.AsError(err)
	if located.Code == domain.Internal || located.Code == domain.Unavailable {
		return err
	}
	place := fmt.Sprintf("%s[%d]", list, index)
	located.Message = place + ": " + located.Message + "; " + consequence
	located.Details.Index = &index
	located.Details.Field = strings.TrimSuffix(place+"."+located.Details.Field, ".")
	return &located
}

func (sc *Scope) publish(ctx context.Context, inputs []EventInput, locate func(int, error) error) ([]domain.Event, error) {
	if err := sc.Need(domain.ScopePublish); err != nil {
		return nil, err
	}
	events, traceparent := make([]domain.Event, len(inputs)), tracing.Traceparent(ctx)
	for i, in := range inputs {
		var err error
		if events[i], err = draft(sc.Catalog, in); err != nil && sc.wasPublished(ctx, in.IdempotencyKey) {
			// The catalog may have changed since. A repeat must still learn that its event is stored.
			events[i], err = draft(anyType, in)
		}
		if err != nil {
			return nil, locate(i, err)
		}
		events[i].Traceparent = traceparent
		if in.EraseAfter > 0 && in.EraseAfter < sc.Tenant.KeepsFor(time.Duration(sc.Profile.Retention)) {
			events[i].EraseAt = domain.Now().Add(in.EraseAfter)
		}
	}
	return sc.svc.core.Publish(ctx, sc.Tenant, sc.Profile, events, locate)
}

var anyType = catalog.New("", nil, false)

func (sc *Scope) wasPublished(ctx context.Context, idempotencyKey string) bool {
	if idempotencyKey == "" || domain.CheckText("", idempotencyKey, maxIdempotencyKey) != nil {
		return false
	}
	// If the store fails, the catalog's refusal stands.
	found, _ := sc.read(ctx).StepByKey(&store.EventScan{TenantUID: sc.Tenant.UID, Before: store.Place{Sequence: math.MaxInt64}}, idempotencyKey)
	return len(found) > 0
}

// draft validates an event.
func draft(types *catalog.Catalog, in EventInput) (e domain.Event, err error) {
	if _, err := types.Lookup("type", in.Type); err != nil {
		return e, err
	}
	e = domain.Event{Type: in.Type, IdempotencyKey: in.IdempotencyKey}
	if e.Data, err = compact("data", in.Data); err != nil {
		return e, err
	}
	if e.Data == nil {
		return e, domain.Invalid("data", "data is required; give {} for an event with no content")
	}
	if e.Attributes, err = compact("attributes", in.Attributes); err != nil {
		return e, err
	}
	if len(e.Data)+len(e.Attributes) > domain.MaxEventBytes {
		return e, &domain.Error{
			Code: domain.TooLarge, Message: "the event is larger than 1 MiB; send a reference to the content instead",
			Details: domain.Details{Field: "data", Limit: domain.MaxEventBytes},
		}
	}
	if e.Attributes != nil && e.Attributes[0] != '{' {
		return e, domain.Invalid("attributes", "attributes must be a JSON object")
	}
	if len(e.Attributes) == len("{}") {
		e.Attributes = nil
	}
	if in.OccurredAt != "" {
		if e.OccurredAt, err = domain.ParseTime("occurredAt", in.OccurredAt); err != nil {
			return e, err
		}
		e.OccurredAt = e.OccurredAt.Truncate(time.Millisecond)
	}
	if err := domain.CheckText("idempotencyKey", in.IdempotencyKey, maxIdempotencyKey); err != nil {
		return e, err
	}
	if in.ExternalID != "" {
		e.ExternalHash = seal.Hash(in.ExternalID)
	}
	if in.Verbatim && !bytes.Equal(in.Data, e.Data) {
		e.Envelope.Data = in.Data
	}
	return e, types.Validate(e.Type, e.Data)
}

// compact returns nil for an absent or null value.
func compact(field string, text []byte) ([]byte, error) {
	text, depth := payload.Compact(text)
	if depth > domain.MaxEventDepth {
		err := domain.Invalid(field, "%s is nested more than %d levels deep; flatten it", field, domain.MaxEventDepth)
		err.Details.Limit = domain.MaxEventDepth
		return nil, err
	}
	if len(text) == 0 || string(text) == "null" {
		return nil, nil
	}
	return text, nil
}
