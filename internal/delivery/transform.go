package delivery

import (
	"context"
	"sync"

	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/expr"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/lanes"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/transform"
)

const cachedTransformBytes = 16 << 20

// transformer runs endpoints' transformations, within their tenants' shares of the processor.
type transformer struct {
	lanes    *lanes.Lanes
	compiled *cache.Cache[domain.Transform, compiledTransform]

	mu    sync.Mutex
	gates map[string]*gate
}

type compiledTransform struct {
	*transform.Transformation
	err error
}

func newTransformer(l *lanes.Lanes) *transformer {
	return &transformer{
		lanes:    l,
		compiled: cache.New[domain.Transform, compiledTransform](cachedTransformBytes),
		gates:    map[string]*gate{},
	}
}

type gate struct {
	sync.Mutex
	users int
}

// enter lets one caller at a time in for each endpoint.
func (t *transformer) enter(endpointID string) (leave func()) {
	t.mu.Lock()
	g := t.gates[endpointID]
	if g == nil {
		g = &gate{}
		t.gates[endpointID] = g
	}
	g.users++
	t.mu.Unlock()
	g.Lock()
	return func() {
		g.Unlock()
		t.mu.Lock()
		defer t.mu.Unlock()
		if g.users--; g.users == 0 {
			delete(t.gates, endpointID)
		}
	}
}

func (t *transformer) compile(spec domain.Transform) compiledTransform {
	c, found := t.compiled.Get(spec)
	if found {
		return c
	}
	c.Transformation, c.err = transform.Load(spec)
	t.compiled.Put(spec, c, len(spec.Body)+len(spec.Text)+c.Size())
	return c
}

// apply waits for its turn even after ctx has ended, because what it returns is stored as the delivery's body.
func (t *transformer) apply(ctx context.Context, e domain.Endpoint, source transform.Source) domain.Transformed {
	// With one place each in the tenant's line, its endpoints share its time evenly.
	if expr.IsLarge(source.Event) {
		defer t.enter(e.ID)()
	}
	lane, _ := t.lanes.Enter(fair.For(context.WithoutCancel(ctx), e.TenantUID), source.Event)
	defer lane.Leave()
	compiled := t.compile(e.Controls.Transform)
	// It compiled when it was saved, but may cost more than can be afforded, or a later CEL may refuse it.
	if compiled.err != nil {
		return transform.Failed(compiled.err)
	}
	return compiled.Apply(source)
}

func sourceOf(e domain.Endpoint, p *profile.Profile, event *domain.Event) transform.Source {
	return transform.Source{Event: event, SeenAs: p.SpellEventID(event.ID), TenantID: e.TenantID}
}

// transformed runs the endpoint's transformation for a request.
func (c *Core) transformed(ctx context.Context, r *Request) domain.Transformed {
	made := c.transformer.apply(ctx, r.Endpoint, sourceOf(r.Endpoint, r.Profile, &r.Event))
	made.QueuedAt = r.Delivery.QueuedAt
	return made
}

// keep stores what a transformation made before any of it is sent, so that a retry has the same bytes even after a crash.
// It readies the request, or else ends it and returns the step to take instead. If it fails, it is safe to call again.
func (c *Core) keep(ctx context.Context, r *Request, made domain.Transformed) (step Step, err error) {
	var ready *Request
	err = c.share(ctx, r.Endpoint.ID, &task{deliveryID: r.Delivery.ID, bytes: len(made.Body), do: func(t *turn, d domain.Delivery) (err error) {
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
			d.Size = max(d.Size, len(kept.Body))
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
