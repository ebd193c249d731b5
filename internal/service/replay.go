package service

import (
	"context"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
)

// Replay queues the retained events of a period that the endpoint wants and has no delivery of.
func (sc *Scope) Replay(ctx context.Context, endpointID string, period domain.Period) (r delivery.Replaying, err error) {
	e, err := sc.managed(ctx, endpointID)
	if err != nil {
		return r, err
	}
	if period.Since.IsZero() {
		return r, domain.Invalid("since", "since is required; give the time of the first event to send")
	}
	if err := sc.Need(sc.Profile.ScopesFor(e.EventTypes...)...); err != nil {
		return r, err
	}
	return sc.svc.core.Replay(ctx, sc.Tenant, e, period)
}

// ReplayProgress says how far one of an endpoint's replays has come.
func (sc *Scope) ReplayProgress(ctx context.Context, endpointID, replayID string) (domain.Replay, error) {
	e, err := sc.Endpoint(ctx, endpointID)
	if err != nil {
		return domain.Replay{}, err
	}
	return sc.read(ctx).Replay(e.ID, domain.CanonicalID(replayID))
}
