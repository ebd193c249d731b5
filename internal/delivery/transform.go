package delivery

import (
	"context"
	"sync"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/transform"
)

// transformer runs endpoints' transformations.
type transformer struct {
	mu       sync.Mutex
	compiled map[domain.Transform]*transform.Transformation
	lanes    map[string]*lane
}

type lane struct {
	sync.Mutex
	users int
}

// enterLane lets one caller at a time in for each key.
func (t *transformer) enterLane(key string) (leave func()) {
	t.mu.Lock()
	if t.lanes == nil {
		t.lanes = map[string]*lane{}
	}
	if t.lanes[key] == nil {
		t.lanes[key] = &lane{}
	}
	l := t.lanes[key]
	l.users++
	t.mu.Unlock()
	l.Lock()
	return func() {
		l.Unlock()
		t.mu.Lock()
		defer t.mu.Unlock()
		if l.users--; l.users == 0 {
			delete(t.lanes, key)
		}
	}
}

// inTurn keeps a tenant's expressions on large events to one core, which its endpoints share evenly.
func (t *transformer) inTurn(e domain.Endpoint, event *domain.Event, work func()) {
	if expr.MayTakeLong(event) {
		defer t.enterLane(e.ID)()
		defer t.enterLane(e.TenantUID)()
	}
	work()
}

func (t *transformer) compile(spec domain.Transform) (compiled *transform.Transformation, err error) {
	t.mu.Lock()
	compiled = t.compiled[spec]
	t.mu.Unlock()
	if compiled != nil {
		return compiled, nil
	}
	if compiled, err = transform.Compile(spec); err == nil {
		t.mu.Lock()
		defer t.mu.Unlock()
		remember(&t.compiled, spec, compiled)
	}
	return compiled, err
}

func sourceOf(e domain.Endpoint, p *profile.Profile, event *domain.Event) transform.Source {
	return transform.Source{Event: event, SeenAs: p.SpellEventID(event.ID), TenantID: e.TenantID}
}

// transformed runs the endpoint's transformation for a request.
func (c *Core) transformed(r *Request) (made domain.Transformed) {
	// It compiled when it was saved, but a later CEL may refuse it.
	if compiled, err := c.transformer.compile(r.Endpoint.Controls.Transform); err != nil {
		made = transform.Failed(err)
	} else {
		c.transformer.inTurn(r.Endpoint, &r.Event, func() { made = compiled.Apply(sourceOf(r.Endpoint, r.Profile, &r.Event)) })
	}
	made.QueuedAt = r.Delivery.QueuedAt
	return made
}

// keep stores what a transformation made before any of it is sent, so that a retry has the same bytes even after a crash.
// It readies the request, or else ends it and returns the step to take instead. If it fails, it is safe to call again.
func (c *Core) keep(ctx context.Context, r *Request, made domain.Transformed) (step Step, err error) {
	var ready *Request
	err = c.share(ctx, r.Endpoint.ID, &task{deliveryID: r.Delivery.ID, do: func(t *turn, d domain.Delivery) (err error) {
		kept := made
		if d.IsTransformed() && r.isCurrent(d) {
			kept, err = t.tx.Transformed(d.ID, d.QueuedAt)
		} else if r.isCurrent(d) {
			d.TransformedAt, err = made.QueuedAt, t.tx.AddTransformed(d.ID, made)
		}
		if err != nil {
			return err
		}
		return t.apply(d, func(d *domain.Delivery) {
			if ready = t.proceed(d, *r, kept); ready == nil {
				step = t.stepFor(d, r.run)
			}
		})
	}})
	if err != nil {
		return Step{Kind: StepDiscarded}, domain.UnlessMissing(err)
	}
	if ready != nil {
		r.slot, r.SendAt, r.Transformed, step = ready.slot, ready.SendAt, ready.Transformed, Step{}
	}
	return step, nil
}
