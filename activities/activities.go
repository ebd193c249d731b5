// Package activities does the I/O that workflows ask for. Temporal stores every input, result
// and error of theirs, so those hold IDs and outcomes only: no payload, URL, header or secret.
package activities

import (
	"context"
	"log/slog"
	"time"

	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/service"
)

// Activities has one exported method for each activity.
type Activities struct {
	svc    *service.Service
	core   *delivery.Core
	sender *delivery.Sender
	pruner retention.Pruner
	log    *slog.Logger
}

// New returns the activities, for a worker to register.
func New(svc *service.Service, sender *delivery.Sender, pruner retention.Pruner, log *slog.Logger) *Activities {
	return &Activities{svc: svc, core: svc.Core(), sender: sender, pruner: pruner, log: log}
}

// safe keeps an error's detail in the log and out of the history. Only our own faults are retried.
func (a *Activities) safe(err error, args ...any) error {
	if err == nil {
		return nil
	}
	known := domain.AsError(err)
	if known.Code != domain.Internal && known.Code != domain.Unavailable {
		return temporal.NewNonRetryableApplicationError(known.Message, string(known.Code), nil)
	}
	a.log.Error("an activity failed on our side and will run again", append(args, "error", err)...)
	return temporal.NewApplicationError("Hookline could not do its part; its log has the cause. No attempt was used up.", string(domain.Unavailable))
}

// ReadHealthLog returns the outcomes that an endpoint's health workflow has yet to judge.
func (a *Activities) ReadHealthLog(ctx context.Context, endpointID string) (domain.HealthLog, error) {
	log, err := a.core.HealthLog(ctx, endpointID)
	return log, a.safe(err, "endpointId", endpointID)
}

// ApplyVerdict disables an endpoint and sends notices as its health workflow decided.
func (a *Activities) ApplyVerdict(ctx context.Context, v domain.Verdict) error {
	return a.safe(a.core.ApplyVerdict(ctx, v), "endpointId", v.EndpointID)
}

// EndCooldown enables an endpoint whose cooldown has run out.
func (a *Activities) EndCooldown(ctx context.Context, endpointID string, until time.Time) error {
	return a.safe(a.core.EndCooldown(ctx, endpointID, until), "endpointId", endpointID)
}

// Requeue redelivers one delivery or, with no deliveryID, an endpoint's failed ones.
func (a *Activities) Requeue(ctx context.Context, endpointID, deliveryID string) (int64, error) {
	n, err := a.svc.RedeliverAny(ctx, service.Redelivery{EndpointID: endpointID, DeliveryID: deliveryID})
	return n, a.safe(err)
}

// Pruning is how far a pass of retention has come.
type Pruning = retention.Pruning

// Prune does a few seconds of retention's work.
func (a *Activities) Prune(ctx context.Context, at Pruning) (Pruning, error) {
	at, err := a.pruner.Prune(ctx, at)
	return at, a.safe(err)
}
