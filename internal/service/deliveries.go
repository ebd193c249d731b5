package service

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// DeliveryQuery narrows the delivery log. Its fields are text as the caller wrote it, empty for any.
type DeliveryQuery struct {
	EndpointID, EventID, EventType, Status string
	Since, Until                           string
}

func (dq DeliveryQuery) filter() (f store.DeliveryFilter, err error) {
	f = store.DeliveryFilter{EventType: dq.EventType, Status: domain.DeliveryStatus(strings.ToUpper(dq.Status))}
	if !slices.Contains([]domain.DeliveryStatus{"", domain.Pending, domain.Succeeded, domain.Failed}, f.Status) {
		return f, domain.Invalid("status", "status must be PENDING, SUCCEEDED or FAILED")
	}
	if dq.EndpointID != "" {
		if uuid.Validate(dq.EndpointID) != nil {
			return f, domain.Invalid("endpointId", "endpointId must be a UUID")
		}
		f.EndpointID = domain.CanonicalID(dq.EndpointID)
	}
	f.Period, err = domain.ParsePeriod(dq.Since, dq.Until)
	return f, cmp.Or(err, checkTypeFilter("eventType", dq.EventType))
}

// Deliveries lists the tenant's deliveries, newest first.
func (sc *Scope) Deliveries(ctx context.Context, dq DeliveryQuery, page domain.Page) (list domain.List[domain.Delivery], err error) {
	f, err := dq.filter()
	if err = cmp.Or(sc.MayInspect(), err); err != nil {
		return list, err
	}
	err = sc.snapshot(ctx, func(q *store.Queries) error {
		if dq.EventID != "" {
			event, err := sc.findEvent(q, dq.EventID)
			if err != nil {
				return domain.UnlessMissing(err)
			}
			f.EventID = event.ID
		}
		list, err = q.Deliveries(sc.owner(), f, page)
		return err
	})
	return list, err
}

// LoggedDelivery is a delivery with its latest attempt, whose Number is 0 if there was none.
type LoggedDelivery struct {
	domain.Delivery
	Last domain.Attempt
}

// DeliveryLog is Deliveries for a reader who scans the list for what the receiver answered.
func (sc *Scope) DeliveryLog(ctx context.Context, dq DeliveryQuery, page domain.Page) (domain.List[LoggedDelivery], error) {
	list, err := sc.Deliveries(ctx, dq, page)
	log := domain.List[LoggedDelivery]{Items: make([]LoggedDelivery, len(list.Items)), NextCursor: list.NextCursor, HasMore: list.HasMore}
	for i, d := range list.Items {
		log.Items[i].Delivery = d
		if err != nil || d.AttemptCount == 0 {
			continue
		}
		var attempts []domain.Attempt
		attempts, err = sc.read(ctx).Attempts(d.ID)
		// An attempt made since the list was read would not match the delivery's status.
		for _, a := range attempts {
			if a.Number == d.AttemptCount {
				log.Items[i].Last = a
			}
		}
	}
	return log, err
}
