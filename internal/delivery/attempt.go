package delivery

import (
	"context"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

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
}

// isCurrent reports whether the delivery still wants the request.
func (r *Request) isCurrent(d domain.Delivery) bool {
	return d.Status == domain.Pending && d.QueuedAt.Equal(r.Delivery.QueuedAt)
}

// Begin decides whether a workflow run may make an attempt now. It returns a request, or else the step to take instead.
func (c *Core) Begin(ctx context.Context, run domain.Run) (r *Request, step Step, err error) {
	err = c.share(ctx, run.EndpointID, &task{deliveryID: run.DeliveryID, repeatable: true, do: func(t *turn, d domain.Delivery) error {
		if err := t.apply(d, func(d *domain.Delivery) { t.adoptReset(d, run) }); err != nil {
			return err
		}
		behind, err := t.isBehind(d.ID)
		if err != nil {
			return err
		}
		err = t.apply(t.deliveries[d.ID], func(d *domain.Delivery) { r, step = t.begin(d, run, c.inFlight.has(*d), behind) })
		if r == nil || err != nil {
			return err
		}
		return t.issue(r)
	}})
	if err != nil {
		return nil, Step{Kind: StepDiscarded}, domain.UnlessMissing(err)
	}
	return r, step, nil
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
func (c *Core) withdraw(ctx context.Context, r *Request) (step Step, err error) {
	step = Step{Kind: StepDiscarded}
	err = c.transition(ctx, r.Endpoint.ID, r.Delivery.ID, func(s *state, d *domain.Delivery) {
		s.withdraw(d, r)
		step = s.stepFor(d, r.run)
	})
	return step, err
}
