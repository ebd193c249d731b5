package service

import (
	"context"
	"errors"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/store"
)

const (
	// maxPacing is the longest that an attempt waits in the worker for its turn under a rate limit.
	maxPacing = 2 * time.Second
	// inFlightPoll is how often a run looks at an attempt that another execution has under way.
	inFlightPoll = time.Second
	// lastCall is what a worker whose slot has lapsed gets to record its attempt, before another repeats it.
	lastCall = 3 * time.Second
)

var errNeedsSync = errors.New("an at-most-once claim must survive a power cut")

// Ticket is leave to make one attempt, with all that it needs as of now.
type Ticket struct {
	Delivery    domain.Delivery
	Endpoint    domain.Endpoint
	Credentials domain.Credentials
	Event       domain.Event
	Profile     *profile.Profile
	Timeout     time.Duration
	// SendAt is the earliest that the request may leave.
	SendAt time.Time

	run  domain.Run
	slot domain.Slot
}

// Begin decides whether a run may make an attempt now. It returns a ticket, which must
// go to Record or Abandon and then to Land, or else the step to take instead.
func (s *Service) Begin(ctx context.Context, run domain.Run) (ticket *Ticket, step domain.Step, err error) {
	begin := func(tx *store.Tx) error {
		w, err := s.lock(tx, run.EndpointID, run.DeliveryID)
		if err != nil {
			return err
		}
		if tx.Unsynced && w.policy.AtMostOnce() {
			return errNeedsSync
		}
		ticket, step, err = w.begin(run)
		return err
	}
	if err = s.store.WriteUnsynced(ctx, run.EndpointID, begin); errors.Is(err, errNeedsSync) {
		err = s.store.Write(ctx, run.EndpointID, begin)
	}
	if domain.Is(err, domain.NotFound) {
		return nil, domain.Step{Kind: domain.StepDiscarded}, nil
	}
	if err != nil {
		return nil, step, err
	}
	if ticket != nil {
		s.flights.add(ticket.Delivery)
	}
	return ticket, step, nil
}

func (w *work) begin(run domain.Run) (*Ticket, domain.Step, error) {
	if run.ResetRun != "" && run.ResetRun != w.d.ResetRun {
		if err := w.adopt(run.ResetRun); err != nil {
			return nil, domain.Step{}, err
		}
	}
	if !run.Owns(w.d) {
		return nil, domain.Step{Kind: domain.StepSuperseded}, nil
	}
	held, err := w.tx.Slot(w.d)
	if err != nil {
		return nil, domain.Step{}, err
	}
	if step, err := w.obstacle(run, held); step.Kind != 0 || err != nil {
		return nil, step, err
	}
	sendAt, ok, err := w.takeTurn(held)
	if err != nil {
		return nil, domain.Step{}, err
	}
	if !ok {
		w.d.Park()
		return nil, domain.Step{Kind: domain.StepPark}, w.standBack()
	}
	ticket, err := w.issue(run, sendAt)
	return ticket, domain.Step{}, err
}

// adopt treats an operator's reset of the workflow as a redelivery that the new run carries out.
func (w *work) adopt(resetRun string) error {
	w.requeue()
	w.d.ResetRun, w.d.ResetGeneration = resetRun, w.d.Generation
	w.d.Start(w.overdueAt(w.now))
	if err := w.tx.FreeIdleSlots(w.d); err != nil {
		return err
	}
	return w.tx.SaveDelivery(w.d)
}

// obstacle returns the step to take if the delivery itself is not ready for an attempt.
func (w *work) obstacle(run domain.Run, held domain.Slot) (domain.Step, error) {
	var reason domain.FailureReason
	switch {
	case held.Sending && held.ExpiresAt.After(w.now) || w.s.flights.has(w.d):
		// Temporal has run the activity again while an earlier execution may still be waiting for its reply.
		return domain.Step{Kind: domain.StepRetry, Delay: inFlightPoll}, nil
	case held.Sending:
		// Its worker is dead, or has been holding the outcome through an outage of the store that has only now ended.
		return domain.Step{Kind: domain.StepRetry, Delay: lastCall}, w.callLast(held)
	case w.d.Status != domain.Pending:
		return w.done(), w.tx.FreeIdleSlots(w.d)
	case w.d.Claimed:
		reason = domain.Interrupted
	case w.d.RefusedBy(*w.e):
		reason = domain.EndpointDisabled
	case w.d.HasExpired(w.now):
		reason = domain.Expired
	case w.d.Tries > 0 && w.d.NextAttemptAt.After(w.now):
		return w.backOff(), w.standBack()
	case w.policy.Timeout > run.Timeout:
		return domain.Step{Kind: domain.StepResize, Timeout: w.policy.Timeout}, nil
	default:
		return domain.Step{}, nil
	}
	err := w.fail(reason)
	return w.done(), err
}

// callLast frees a lapsed slot, and keeps the sweep from waking the run before its wait is over.
func (w *work) callLast(lapsed domain.Slot) error {
	if err := w.tx.FreeSlot(lapsed); err != nil || w.d.Status != domain.Pending {
		return err
	}
	w.d.Start(w.overdueAt(w.now))
	return w.tx.SaveProgress(w.d)
}

func (w *work) done() domain.Step {
	return domain.Step{Kind: domain.StepDone, Reason: w.d.FailureReason}
}

// backOff has the run sleep until the next attempt or the expiry, and the sweep ask after it if it does not wake.
func (w *work) backOff() domain.Step {
	wakeAt := w.d.NextAttemptAt
	if w.d.HasExpired(wakeAt) {
		wakeAt = w.d.ExpiresAt
	}
	if w.d.Stage == domain.Started {
		w.d.CheckAt = w.overdueAt(wakeAt)
	}
	return domain.Step{Kind: domain.StepRetry, Delay: max(wakeAt.Sub(w.now), time.Millisecond)}
}

// standBack stores the delivery as it is and leaves its slot to others.
func (w *work) standBack() error {
	if err := w.tx.FreeIdleSlots(w.d); err != nil {
		return err
	}
	return w.tx.SaveProgress(w.d)
}

// takeTurn applies the endpoint's limits. A first attempt holds its slot from the dispatcher; a retry takes one here.
func (w *work) takeTurn(held domain.Slot) (sendAt time.Time, ok bool, err error) {
	if !w.open() {
		return sendAt, false, nil
	}
	if w.e.Controls.Ordered {
		if head, err := w.next(); err != nil || head.ID != w.d.ID {
			return sendAt, false, unlessMissing(err)
		}
	}
	if !held.ExpiresAt.After(w.now) {
		if free, err := w.hasFreeSlot(); !free {
			return sendAt, false, err
		}
		if retryAt, err := w.admit(); err != nil || !retryAt.IsZero() {
			return sendAt, false, err
		}
	}
	interval := w.e.Controls.Interval()
	if interval == 0 {
		return w.now, true, nil
	}
	sendAt = later(w.e.NextSend, w.now)
	if ok = sendAt.Sub(w.now) <= maxPacing; ok {
		w.e.NextSend = sendAt.Add(interval)
	} else {
		w.e.NextAdmit = later(w.e.NextAdmit, sendAt)
	}
	return sendAt, ok, w.tx.SaveTraffic(*w.e)
}

func (w *work) issue(run domain.Run, sendAt time.Time) (_ *Ticket, err error) {
	t := &Ticket{
		Endpoint: *w.e, Profile: w.profile, Timeout: w.policy.Timeout, SendAt: sendAt,
		run: run, slot: w.slot(true, sendAt.Add(w.policy.Timeout+grace/2)),
	}
	if t.Credentials, err = w.s.credentials(*w.e); err != nil {
		return nil, err
	}
	if t.Event, err = w.tx.Event(w.d.TenantUID, w.d.EventID); err != nil {
		return nil, err
	}
	if w.policy.AtMostOnce() || w.d.Stage != domain.Started {
		w.d.Claimed = w.policy.AtMostOnce()
		w.d.Start(w.overdueAt(sendAt))
		if err := w.tx.SaveProgress(w.d); err != nil {
			return nil, err
		}
	}
	t.Delivery = w.d
	return t, w.tx.HoldSlot(t.slot)
}
