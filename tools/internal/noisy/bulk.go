package noisy

import (
	"context"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

// replays gives each caller an endpoint whose filter matches nothing, so that every replay has all events to read.
func (n *Neighbour) replays(ctx context.Context) error {
	if err := n.tenant.publishCopies(ctx, n.size.Burst, event("replays", n.lines())); err != nil {
		return err
	}
	for i := range n.size.Callers {
		e := n.endpoint("replays", "/")
		e.Filter = onePass(lastLine + i)
		path, err := n.tenant.addEndpoint(ctx, e)
		if err != nil {
			return err
		}
		n.repeat(1, func(ctx context.Context) error { return n.tenant.replay(ctx, path) })
	}
	return nil
}

func (t *tenant) replay(ctx context.Context, endpointPath string) error {
	type replay struct {
		ReplayID   string
		FinishedAt time.Time
	}
	started, err := insist[replay](ctx, t, request{route: "POST " + endpointPath + "/replay", body: `{"since":"2000-01-01"}`})
	if err != nil {
		return err
	}
	return await(ctx, t, endpointPath+"/replays/"+started.ReplayID, func(r replay) bool { return !r.FinishedAt.IsZero() })
}

// erasures has paused endpoints, so that the deliveries are quick to make and each is still to be ended.
func (n *Neighbour) erasures(ctx context.Context) error {
	e := n.endpoint("erasures", "/")
	e.Paused = true
	if err := n.tenant.addCopies(ctx, n.size.Endpoints, e); err != nil {
		return err
	}
	n.repeat(1, func(ctx context.Context) error {
		if err := n.tenant.erase(ctx, "erasures"); err != nil {
			return err
		}
		return n.fillForErasure(ctx)
	})
	return n.fillForErasure(ctx)
}

// fillForErasure waits for the deliveries, which a wide batch may get after its answer.
func (n *Neighbour) fillForErasure(ctx context.Context) error {
	events := slices.Repeat([]string{event("erasures", `{"name":"Ada"}`)}, n.size.Erased)
	batch := request{route: "POST /events/batch", body: `{"events":[` + strings.Join(events, ",") + `]}`}
	stored, err := insist[rig.List[rig.Event]](ctx, n.tenant, batch)
	if err != nil {
		return err
	}
	last := stored.Items[len(stored.Items)-1]
	return await(ctx, n.tenant, "/deliveries?limit=250&eventId="+last.ID, func(page rig.List[struct{}]) bool {
		return len(page.Items) == n.size.Endpoints
	})
}

func (t *tenant) erase(ctx context.Context, eventType string) error {
	type erasure struct {
		ID   string
		Done bool
	}
	started, err := insist[erasure](ctx, t, request{route: "POST /events/erase", body: `{"type":"` + eventType + `"}`})
	if err != nil || started.Done {
		return err
	}
	return await(ctx, t, "/erasures/"+started.ID, func(e erasure) bool { return e.Done })
}
