package service

import (
	"cmp"
	"context"
	"strings"

	"github.com/hookline/hookline/internal/catalog"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/tracing"
)

// testType is the type of a test event where neither the caller nor a catalog offers one.
const testType = "hookline.test"

// TestEvent returns the event of a delivery that SendTest made.
func (sc *Scope) TestEvent(ctx context.Context, d domain.Delivery) (domain.Event, error) {
	return sc.read(ctx).Event(sc.Tenant.UID, d.EventID)
}

// SendTest delivers a type's example to one endpoint, whatever it subscribes to. An empty type picks one that it does.
func (sc *Scope) SendTest(ctx context.Context, endpointID, eventType string) (d domain.Delivery, err error) {
	err = sc.once(ctx, &d, func(keep keepResult) error {
		_, err := sc.writeEndpoint(ctx, endpointID, func(tx *store.Tx, e *domain.Endpoint) error {
			event, err := sc.exampleEvent(*e, eventType)
			if err != nil {
				return err
			}
			event.Traceparent = tracing.Traceparent(ctx)
			d, err = sc.svc.core.PublishTest(tx, *e, sc.Profile, event)
			return cmp.Or(err, sc.auditEndpoint(tx, domain.EndpointTest, *e, "", domain.AuditDetails{}), keep(tx))
		})
		return err
	})
	return d, err
}

func (sc *Scope) exampleEvent(e domain.Endpoint, eventType string) (domain.Event, error) {
	suggested := sc.TestType(e)
	entry, err := sc.Catalog.Lookup("type", cmp.Or(eventType, suggested))
	if err != nil && eventType != "" && eventType != suggested {
		return domain.Event{}, err
	}
	event := domain.Event{Type: cmp.Or(eventType, suggested), Data: catalog.ExampleOf(entry), Attributes: entry.ExampleAttributes}
	if event.Data == nil {
		event.Data = []byte(`{"test":true}`)
	}
	return event, nil
}

// TestType picks a type that the endpoint subscribes to, and if it can one that is not deprecated.
func (sc *Scope) TestType(e domain.Endpoint) string {
	for _, t := range sc.Catalog.Entries {
		if !t.Deprecated && domain.Matches(e.EventTypes, t.Type) {
			return t.Type
		}
	}
	if e.EventTypes[0] == "*" {
		return testType
	}
	return strings.Replace(e.EventTypes[0], "*", "test", 1)
}
