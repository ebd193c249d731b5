package service

import (
	"cmp"
	"context"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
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
	if err := sc.Need(sc.Catalog.ScopesFor(e.EventTypes...)...); err != nil {
		return r, err
	}
	err = sc.once(ctx, &r, func(keep keepResult) (err error) {
		var start func(*store.Tx) error
		if r, start, err = sc.svc.core.PlanReplay(ctx, sc.Tenant, e, period); err != nil {
			return err
		}
		return sc.writeBulk(ctx, func(tx *store.Tx) error {
			return cmp.Or(start(tx), sc.auditEndpoint(tx, domain.EndpointReplay, e, "", domain.AuditDetails{Count: &r.Queued}), keep(tx))
		})
	})
	return r, err
}

// ReplayProgress says how far one of an endpoint's replays has come.
func (sc *Scope) ReplayProgress(ctx context.Context, endpointID, replayID string) (domain.Job, error) {
	e, err := sc.Endpoint(ctx, endpointID)
	if err != nil {
		return domain.Job{}, err
	}
	return sc.job(ctx, "replay", replayID, func(job domain.Job) bool {
		return job.Kind == domain.JobReplay && job.EndpointID == e.ID
	})
}
