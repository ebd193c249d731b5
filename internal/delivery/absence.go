package delivery

import (
	"slices"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/filter"
	"github.com/hookline/hookline/internal/store"
)

// WhyNone says why an endpoint has no delivery of an event. Publishing stores no reasons, so it goes by the endpoint as it is now.
func (c *Core) WhyNone(q *store.Queries, e domain.Endpoint, in *filter.Input) (domain.Absence, error) {
	event, r := in.Event, c.routes.route(e)
	switch {
	case e.ID > event.ID:
		return domain.AddedLater, nil
	case r.passedOver(in) != "":
		return r.passedOver(in), nil
	case e.Overruns.LastEventID == event.ID:
		return domain.FilterGaveUp, nil
	}
	chores, err := q.ChoresOf(e.ID)
	// A filter needs running again only if it may have changed, and is not worth a long wait.
	mayMatchNow := e.UpdatedAt.After(event.CreatedAt) && !event.IsErased() && !r.mayTakeLong(in)
	switch {
	case slices.ContainsFunc(chores, func(c domain.Chore) bool { return c.Kind == domain.ChoreFanOut && c.Covers(event.Sequence) }):
		return domain.BeingQueued, err
	case e.Controls.Filter == "" || mayMatchNow && r.wants(in):
		return domain.ChangedSince, err
	}
	return domain.Filtered, err
}
