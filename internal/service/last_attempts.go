package service

import (
	"context"

	"github.com/hookline/hookline/internal/domain"
)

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
