package service

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// DeliveryDetail is a delivery with all that is known of it.
type DeliveryDetail struct {
	domain.Delivery
	Endpoint domain.Endpoint
	// Body is nil from ErasedAt on, and while a transformation has not made one.
	Body     []byte
	ErasedAt time.Time
	// TransformError says why the transformation made no body.
	TransformError string
	Attempts       []domain.Attempt
	// bodyOf is the TransformedAt of the attempts that sent Body.
	bodyOf time.Time
}

// SentOther reports whether an attempt sent another body than the one shown, as one before a redelivery may have.
func (d DeliveryDetail) SentOther(a domain.Attempt) bool {
	return !d.ContentErased && (d.Body == nil || !a.TransformedAt.Equal(d.bodyOf))
}

// Delivery returns one of the tenant's deliveries, with its latest body.
func (sc *Scope) Delivery(ctx context.Context, id string) (DeliveryDetail, error) {
	return sc.DeliveryAsOf(ctx, id, "")
}

// DeliveryAsOf is Delivery with the body of the attempt that has the given number, if that is not empty.
func (sc *Scope) DeliveryAsOf(ctx context.Context, id, attempt string) (detail DeliveryDetail, err error) {
	if err := sc.MayInspect(); err != nil {
		return detail, err
	}
	err = sc.snapshot(ctx, func(q *store.Queries) (err error) {
		if detail.Delivery, err = q.Delivery(domain.CanonicalID(id)); err != nil {
			return err
		}
		if detail.Endpoint, err = sc.visible(q.Endpoint(detail.EndpointID)); err != nil {
			return cmp.Or[error](domain.UnlessMissing(err), domain.Missing("delivery"))
		}
		if err := sc.Need(sc.Catalog.ScopesFor(detail.EventType)...); err != nil {
			return err
		}
		if detail.Attempts, err = q.Attempts(detail.ID); err != nil {
			return err
		}
		return sc.readBody(q, &detail, attempt)
	})
	for i := range detail.Attempts {
		present(&detail.Attempts[i], detail.Endpoint)
	}
	return detail, err
}

// present makes an attempt fit to show.
func present(a *domain.Attempt, e domain.Endpoint) {
	// An erasure takes the error with the reply.
	if a.ErrorKind != "" && a.Error == "" {
		a.Error = a.Cause().Explain()
	}
	// It may date from long before the URL was known to be a chat's.
	if domain.HasMaskedPath(e.URL) {
		a.URL, _ = domain.MaskPath(a.URL)
	}
}

func (sc *Scope) readBody(q *store.Queries, d *DeliveryDetail, attempt string) error {
	event, err := q.Event(sc.Tenant.UID, d.EventID)
	i := slices.IndexFunc(d.Attempts, func(a domain.Attempt) bool { return strconv.Itoa(a.Number) == attempt })
	switch d.ErasedAt = event.ErasedAt; {
	case err != nil:
		return err
	case attempt != "" && i < 0:
		return domain.Invalid("attempt", "attempt must be the number of one of the delivery's %d attempts", len(d.Attempts))
	case event.IsErased():
		return nil
	case attempt != "":
		d.bodyOf = d.Attempts[i].TransformedAt
	case d.IsTransformed():
		d.bodyOf = d.TransformedAt
	case len(d.Attempts) > 0:
		d.bodyOf = d.Attempts[len(d.Attempts)-1].TransformedAt
	case d.AwaitsTransform(d.Endpoint):
		return nil
	}
	if d.bodyOf.IsZero() {
		d.Body = sc.Profile.BodyOf(event)
		return nil
	}
	made, err := q.Transformed(d.ID, d.bodyOf)
	d.Body, d.TransformError = made.Body, made.Problem
	return err
}
