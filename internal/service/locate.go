package service

import (
	"context"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Kind is a sort of record that an ID can name.
type Kind string

// The kinds that Locate finds.
const (
	KindEvent    Kind = "event"
	KindDelivery Kind = "delivery"
	KindEndpoint Kind = "endpoint"
)

// Location says what an ID names, and whose that is.
type Location struct {
	Kind         Kind
	ID, TenantID string
}

// Locate finds, in any tenant, an event by any spelling of its ID, or a delivery or an endpoint by its own or its workflow's.
func (s *Service) Locate(ctx context.Context, c Caller, text string) (Location, error) {
	if err := c.NeedService(domain.ScopeRead); err != nil {
		return Location{}, err
	}
	text = strings.TrimPrefix(strings.TrimPrefix(text, domain.DeliveryWorkflowID("")), domain.HealthWorkflowID(""))
	for _, p := range s.profiles.All() {
		if id, ok := p.ReadEventID(text); ok {
			if found, err := locate(s.store.Read(ctx), id); !domain.Is(err, domain.NotFound) {
				return found, err
			}
			break
		}
	}
	return Location{}, domain.Errorf(domain.NotFound, "no event, delivery or endpoint has this ID; it may be past its retention, or have been deleted, which the audit log would show")
}

func locate(q *store.Queries, id string) (Location, error) {
	if e, err := readFound(q, id, map[string]string{}); !domain.Is(err, domain.NotFound) {
		return Location{KindEvent, id, e.TenantID}, err
	}
	kind, endpointID := KindEndpoint, id
	if d, err := q.Delivery(id); err == nil {
		kind, endpointID = KindDelivery, d.EndpointID
	} else if !domain.Is(err, domain.NotFound) {
		return Location{}, err
	}
	e, err := q.Endpoint(endpointID)
	return Location{kind, id, e.TenantID}, err
}
