package delivery

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
)

// storeRetry is the pause between tries to record an attempt while the store is down.
const storeRetry = 500 * time.Millisecond

// ErrNotSent means that a request could not leave Hookline. It has used up no attempt, and the log has the cause.
var ErrNotSent = errors.New("the request could not leave")

// ErrProxyDown is an ErrNotSent that the operator's proxy has caused.
var ErrProxyDown = fmt.Errorf("%w through the proxy", ErrNotSent)

// Sender makes attempts, for workflows and directly alike.
type Sender struct {
	core   *Core
	egress *egress.Client
	// unsentLog keeps a fault that stops every request from filling the log.
	unsentLog rate.Sometimes
}

// NewSender returns a sender whose requests leave through client.
func NewSender(core *Core, client *egress.Client) *Sender {
	return &Sender{core: core, egress: client, unsentLog: rate.Sometimes{Interval: time.Second}}
}

// Progress is where a delivery stands after a run has tried it.
type Progress struct {
	Step
	// Attempts is the delivery's whole log, direct attempts and earlier runs included. Attempted says that the last was made just now.
	Attempts  []domain.Attempt
	Attempted bool
	// Generation is the one that the run acts for, which for a reset run is not that of its input.
	Generation int
}

// Attempt begins, sends and records for a workflow run.
func (s *Sender) Attempt(ctx context.Context, run domain.Run, stopping <-chan struct{}) (p Progress, err error) {
	var r *Request
	var a domain.Attempt
	if r, p.Step, err = s.core.Begin(ctx, run); r != nil {
		p.Step, a, err = s.Send(ctx, r, stopping)
	}
	if p.Attempted = !a.StartedAt.IsZero(); p.Attempted {
		p.Attempts = []domain.Attempt{a}
	}
	if err != nil {
		return p, err
	}
	// The step has been stored, so a failure to read what only explains it must not undo it.
	q := s.core.cfg.Store.Read(context.WithoutCancel(ctx))
	if r == nil || r.Delivery.AttemptCount > 0 {
		if logged, err := q.Attempts(run.DeliveryID); err == nil {
			p.Attempts = logged
		}
	}
	if p.Generation = run.Generation; run.ResetRun != "" {
		if d, err := q.Delivery(run.DeliveryID); err == nil && run.Owns(d) {
			p.Generation = d.Generation
		}
	}
	return p, nil
}

// Send makes a request and records the outcome. While the store is down it holds the outcome, until stopping closes.
// The attempt is zero if none was made.
func (s *Sender) Send(ctx context.Context, r *Request, stopping <-chan struct{}) (step Step, a domain.Attempt, err error) {
	defer s.core.inFlight.remove(r)
	// A cancellation must not cut the work short: a request that is not recorded is sent again.
	ctx = context.WithoutCancel(ctx)
	log, id, endpointID := s.core.cfg.Log, r.Delivery.ID, r.Endpoint.ID
	if r.Delivery.AwaitsTransform(r.Endpoint) {
		made := s.core.transformed(ctx, r)
		err = s.whileStoreIsDown(r, stopping, func() (err error) {
			step, err = s.core.keep(ctx, r, made)
			return err
		})
		if err != nil || step.Kind != 0 {
			return step, a, err
		}
	}
	if a, err = s.post(ctx, r); errors.Is(err, errErased) {
		step, err = s.core.withdraw(ctx, r)
		return step, a, err
	} else if err != nil {
		s.core.cfg.Metrics.Unsent()
		s.unsentLog.Do(func() {
			log.Error("a request could not leave; it uses up no attempt", "deliveryId", id, "endpointId", endpointID, "error", err)
		})
		_ = s.whileStoreIsDown(r, stopping, func() error { return s.core.Abandon(ctx, r) }) // Or else its slot lapses.
		if errors.Is(err, egress.ErrProxy) {
			return step, a, ErrProxyDown
		}
		return step, a, ErrNotSent
	}
	err = s.whileStoreIsDown(r, stopping, func() (err error) {
		step, err = s.core.Record(ctx, r, a)
		return err
	})
	switch {
	case err != nil:
	case a.ErrorKind == "":
		log.Debug("attempt succeeded", "deliveryId", id, "endpointId", endpointID, "status", a.StatusCode, "durationMs", a.Duration.Milliseconds())
	default:
		log.Info("attempt failed", "deliveryId", id, "endpointId", endpointID, "errorKind", a.ErrorKind, "status", a.StatusCode, "durationMs", a.Duration.Milliseconds())
	}
	return step, a, err
}

func (s *Sender) whileStoreIsDown(r *Request, stopping <-chan struct{}, write func() error) error {
	for tries := 0; ; tries++ {
		err := write()
		if !domain.Is(err, domain.Unavailable) {
			return err
		}
		if tries == 0 {
			s.core.cfg.Log.Error("cannot record an attempt; holding it until the store is back", "deliveryId", r.Delivery.ID, "endpointId", r.Endpoint.ID, "error", err)
		}
		select {
		case <-stopping:
			return err
		case <-time.After(storeRetry):
		}
	}
}
