package delivery

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

// unrecordedPoll is how often a run asks whether a delivery that has been set aside may be tried again.
const unrecordedPoll = 30 * time.Second

// Request is an attempt that has begun, with all that it needs as of then. It must go to Record or Abandon.
type Request struct {
	Delivery domain.Delivery
	Endpoint domain.Endpoint
	Event    domain.Event
	// Transformed is set once a transformation has made the body.
	Transformed domain.Transformed
	Profile     *profile.Profile
	Timeout     time.Duration
	// SendAt is the earliest that it may leave.
	SendAt time.Time

	run  domain.Run
	slot domain.Slot
	seat *seat
	// unread says that the content is large, and has yet to be read. sharedBody is then the one that other requests send too.
	unread     bool
	sharedBody []byte
}

// isCurrent reports whether the delivery still wants the request.
func (r *Request) isCurrent(d domain.Delivery) bool {
	return d.Status == domain.Pending && d.QueuedAt.Equal(r.Delivery.QueuedAt)
}

// Begin decides whether a workflow run may make an attempt now. It returns a request, or else the step to take instead.
func (c *Core) Begin(ctx context.Context, run domain.Run) (r *Request, step Step, err error) {
	// Its last attempt could not be recorded, so another would only repeat the request.
	if c.unrecorded.Has(run.DeliveryID) {
		return nil, Step{Kind: StepRetry, Delay: unrecordedPoll}, nil
	}
	err = c.share(ctx, run.EndpointID, &task{deliveryID: run.DeliveryID, repeatable: true, do: func(t *turn, d domain.Delivery) (err error) {
		r, step, err = t.beginRun(d, run)
		return err
	}})
	if err != nil {
		return nil, Step{Kind: StepDiscarded}, domain.UnlessMissing(err)
	}
	return r, step, nil
}

func (t *turn) beginRun(d domain.Delivery, run domain.Run) (r *Request, step Step, err error) {
	if err := t.apply(d, func(d *domain.Delivery) { t.adoptReset(d, run) }); err != nil {
		return nil, step, err
	}
	behind, err := t.isBehind(d.ID)
	if err != nil {
		return nil, step, err
	}
	claim, err := t.claimOf(d)
	if err != nil {
		return nil, step, err
	}
	seat := t.takeSeat(claim)
	err = t.apply(t.deliveries[d.ID], func(d *domain.Delivery) {
		r, step = t.begin(d, run, t.core.inFlight.has(*d), behind || seat == nil)
	})
	if r == nil || err != nil {
		return nil, step, err
	}
	return r, step, t.issue(r, seat)
}

func (t *turn) isBehind(deliveryID string) (bool, error) {
	if !t.endpoint.Controls.Ordered {
		return false, nil
	}
	head, err := t.headOfLine()
	return head.ID != deliveryID, domain.UnlessMissing(err)
}

// Record logs an attempt and decides what follows. If it fails, it is safe to call again.
func (c *Core) Record(ctx context.Context, r *Request, a domain.Attempt) (step Step, err error) {
	err = c.share(ctx, r.Endpoint.ID, &task{deliveryID: r.Delivery.ID, do: func(t *turn, d domain.Delivery) error {
		logged, err := t.hasLogged(d, r, a)
		if err != nil {
			return err
		}
		if !logged && r.Delivery.Tries == 0 {
			t.tx.OnCommit(func() { c.cfg.Metrics.Waited(a.StartedAt.Sub(r.Delivery.QueuedAt)) })
		}
		return t.apply(d, func(d *domain.Delivery) {
			if !logged {
				t.record(d, r, a, rand.Float64())
			}
			step = t.stepFor(d, r.run)
		})
	}})
	if err != nil {
		step, err = Step{Kind: StepDiscarded}, domain.UnlessMissing(err)
	}
	if err == nil {
		c.inFlight.remove(r)
	}
	return step, err
}

// hasLogged finds out whether an earlier call of Record took effect: a commit can succeed and its answer be lost.
func (t *turn) hasLogged(d domain.Delivery, r *Request, a domain.Attempt) (bool, error) {
	if d.AttemptCount == r.Delivery.AttemptCount {
		return false, nil
	}
	logged, err := t.tx.Attempts(d.ID)
	return slices.ContainsFunc(logged, func(l domain.Attempt) bool { return l.StartedAt.Equal(a.StartedAt) }), err
}

// Abandon returns a request of which nothing was sent.
func (c *Core) Abandon(ctx context.Context, r *Request) error {
	err := c.transition(ctx, r.Endpoint.ID, r.Delivery.ID, func(s *state, d *domain.Delivery) { s.abandon(d, r) })
	if err == nil {
		c.inFlight.remove(r)
	}
	return err
}

// withdraw returns a request that is no longer wanted, and decides what follows.
// size, unless zero, is what the delivery has turned out to need.
func (c *Core) withdraw(ctx context.Context, r *Request, size int) (step Step, err error) {
	step = Step{Kind: StepDiscarded}
	err = c.transition(ctx, r.Endpoint.ID, r.Delivery.ID, func(s *state, d *domain.Delivery) {
		d.Size = max(d.Size, size)
		s.withdraw(d, r)
		step = s.stepFor(d, r.run)
	})
	return step, err
}
