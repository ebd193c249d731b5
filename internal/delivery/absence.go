package delivery

import (
	"context"
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/filter"
)

// WhyNone says why each of some endpoints has no delivery of an event. unfinished are the jobs that span the event.
// Publishing stores no reasons, so it goes by the endpoints as they are now. It may run filters, so no lock may be held.
func (c *Core) WhyNone(ctx context.Context, event domain.Event, endpoints []domain.Endpoint, unfinished []domain.Job) []domain.Absence {
	// The answer is not worth a long wait.
	ctx, cancel := context.WithTimeout(fair.For(ctx, event.TenantUID), filterPatience)
	defer cancel()
	in := &filter.Input{Event: &event}
	reasons := make([]domain.Absence, len(endpoints))
	for i := range endpoints {
		reasons[i] = c.whyNone(ctx, &endpoints[i], in, unfinished)
	}
	return reasons
}

func (c *Core) whyNone(ctx context.Context, e *domain.Endpoint, in *filter.Input, unfinished []domain.Job) domain.Absence {
	event := in.Event
	willBring := func(job domain.Job) bool { return job.Kind.FansOut() && job.Covers(e.ID, event.Sequence) }
	switch {
	case e.ID > event.ID:
		return domain.AddedLater
	case passedOver(e, in) != "":
		return passedOver(e, in)
	case e.Overruns.LastEventID == event.ID:
		return domain.FilterGaveUp
	case slices.ContainsFunc(unfinished, willBring):
		return domain.BeingQueued
	case e.Controls.Filter == "":
		return domain.ChangedSince
	}
	// A filter needs running again only if it may have changed.
	mayMatchNow := e.UpdatedAt.After(event.CreatedAt) && !event.IsErased() && !expr.IsLarge(event)
	if mayMatchNow && len(c.decide(ctx, routes{e}, in).to) > 0 {
		return domain.ChangedSince
	}
	return domain.Filtered
}
