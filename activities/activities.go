// Package activities does the I/O that workflows ask for. Temporal stores every input, result
// and error of theirs, so those hold IDs and outcomes only: no payload, URL, header or secret.
package activities

import (
	"context"
	"log/slog"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/mail"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/service"
)

// Signaller is the part of a Temporal client that activities use.
type Signaller interface {
	SignalWorkflow(ctx context.Context, workflowID, runID, name string, arg any) error
}

// Config is what the activities work with.
type Config struct {
	Service  *service.Service
	Sender   *delivery.Sender
	Pruner   retention.Pruner
	Mailer   mail.Mailer
	Temporal Signaller
	Log      *slog.Logger
}

// Activities has one exported method for each activity.
type Activities struct {
	cfg  Config
	core *delivery.Core
}

// New returns the activities, for a worker to register.
func New(cfg Config) *Activities { return &Activities{cfg: cfg, core: cfg.Service.Core()} }

// lastingFaultDelay is the wait after a fault that will not pass by itself. The work is kept, for someone may mend the fault.
const lastingFaultDelay = time.Minute

// safe keeps an error's detail in the log and out of the history. Only our own faults are retried.
func (a *Activities) safe(err error, args ...any) error {
	if err == nil {
		return nil
	}
	known := domain.AsError(err)
	if known.Code != domain.Internal && known.Code != domain.Unavailable {
		return temporal.NewNonRetryableApplicationError(known.Message, string(known.Code), nil)
	}
	a.cfg.Log.Error("an activity failed on our side and will run again", append(args, "error", err)...)
	var options temporal.ApplicationErrorOptions
	if !aside.CanPass(err) {
		options.NextRetryDelay = lastingFaultDelay
	}
	const message = "Hookline could not do its part; its log has the cause. No attempt was used up."
	return temporal.NewApplicationErrorWithOptions(message, string(domain.Unavailable), options)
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

// Perform does what an endpoint's health workflow has decided about an outage.
func (a *Activities) Perform(ctx context.Context, endpointID string, duty domain.Duty) error {
	return a.safe(a.core.Perform(ctx, endpointID, duty), "endpointId", endpointID)
}

// Requeue redelivers one delivery or, with no deliveryID, an endpoint's failed ones and, if asked, its pending ones.
func (a *Activities) Requeue(ctx context.Context, endpointID, deliveryID string, pending bool) (int64, error) {
	n, err := a.cfg.Service.RedeliverAny(ctx, activity.GetInfo(ctx).WorkflowExecution.ID, service.Redelivery{EndpointID: endpointID, DeliveryID: deliveryID, Pending: pending})
	return n, a.safe(err)
}

// SendMail gives a mail to the mail server. The cause of a failure can name an address, so it stays in the log.
func (a *Activities) SendMail(ctx context.Context, mailID string) error {
	if err := a.cfg.Mailer.Send(ctx, mailID); err != nil {
		a.cfg.Log.Warn("cannot send a mail; it is tried again", "mailId", mailID, "error", err)
		return temporal.NewApplicationError("The mail could not be sent; Hookline's log has the cause.", string(domain.Unavailable))
	}
	return nil
}

// Pruning is how far a pass of retention has come.
type Pruning = retention.Pruning

// Prune does a few seconds of retention's work.
func (a *Activities) Prune(ctx context.Context, at Pruning) (Pruning, error) {
	at, err := a.cfg.Pruner.Prune(ctx, at)
	return at, a.safe(err)
}
