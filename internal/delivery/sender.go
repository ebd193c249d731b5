package delivery

import (
	"context"
	"errors"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/egress"
	"github.com/hookline/hookline/internal/fair"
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
	// Attempts is the delivery's log, direct attempts and earlier runs included. Attempted says that the last was made just now.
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
	ctx = fair.For(context.WithoutCancel(ctx), r.Endpoint.TenantUID)
	readAt := time.Now()
	if err := s.core.read(ctx, r); err != nil {
		return step, a, s.abandon(ctx, r, stopping, err)
	}
	if r.Delivery.AwaitsTransform(r.Endpoint) {
		if step, err = s.transform(ctx, r, stopping); err != nil || step.Kind != 0 {
			return step, a, err
		}
		readAt = time.Now()
	}
	a, err = s.post(ctx, r, readAt)
	switch {
	case errors.Is(err, errErased):
		step, err = s.core.withdraw(ctx, r, 0)
	case err != nil:
		err = s.abandon(ctx, r, stopping, err)
	default:
		step, err = s.record(ctx, r, a, stopping)
	}
	return step, a, err
}

// transform readies the request, or else ends it and returns the step to take instead.
func (s *Sender) transform(ctx context.Context, r *Request, stopping <-chan struct{}) (step Step, err error) {
	made := s.core.transformed(ctx, r)
	// A small event can make a large body. The next try knows its size, and waits for room.
	if size := len(made.Body); !s.core.inFlight.grow(r.seat, size) {
		return s.core.withdraw(ctx, r, size)
	}
	err = s.whileStoreIsDown(r, stopping, func() (err error) {
		step, err = s.core.keep(ctx, r, made)
		return err
	})
	return step, err
}

// abandon returns a request that could not leave, and the error that the caller may know of that.
func (s *Sender) abandon(ctx context.Context, r *Request, stopping <-chan struct{}, cause error) error {
	s.core.cfg.Metrics.Unsent()
	s.unsentLog.Do(func() {
		s.core.cfg.Log.Error("a request could not leave; it uses up no attempt",
			"deliveryId", r.Delivery.ID, "endpointId", r.Endpoint.ID, "error", cause)
	})
	// If this fails, the slot lapses.
	_ = s.whileStoreIsDown(r, stopping, func() error { return s.core.Abandon(ctx, r) })
	if errors.Is(cause, egress.ErrProxy) {
		return ErrProxyDown
	}
	return ErrNotSent
}

func (s *Sender) record(ctx context.Context, r *Request, a domain.Attempt, stopping <-chan struct{}) (step Step, err error) {
	err = s.whileStoreIsDown(r, stopping, func() (err error) {
		step, err = s.core.Record(ctx, r, a)
		return err
	})
	log, id, endpointID, took := s.core.cfg.Log, r.Delivery.ID, r.Endpoint.ID, a.Duration.Milliseconds()
	switch {
	case isLasting(err):
		s.core.unrecorded.Add(id, err)
	case err != nil:
	case a.ErrorKind == "":
		log.Debug("attempt succeeded", "deliveryId", id, "endpointId", endpointID, "status", a.StatusCode, "durationMs", took)
	default:
		log.Info("attempt failed", "deliveryId", id, "endpointId", endpointID, "errorKind", a.ErrorKind, "status", a.StatusCode, "durationMs", took)
	}
	return step, err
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
