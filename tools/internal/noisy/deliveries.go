package noisy

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"
)

const (
	megabyte = 1_000_000
	// failingGap is between events for the failing endpoints, whose retries multiply each one.
	failingGap = time.Second
)

func largeEvent(eventType string) string {
	return event(eventType, `{"text":"`+strings.Repeat("x", megabyte)+`"}`)
}

// healthy gives each endpoint a path of its own, by which the receiver tells what it is owed.
func (n *Neighbour) healthy(eventType string, count int) (endpoints []endpoint, paths []string) {
	for i := range count {
		path := fmt.Sprintf("/%s/%d", eventType, i)
		paths = append(paths, path)
		endpoints = append(endpoints, n.endpoint(eventType, path))
	}
	return endpoints, paths
}

// keepBacklog publishes while healthy endpoints are owed less than a burst, so that the backlog can drain in the end.
func (n *Neighbour) keepBacklog(callers int, event string, paths []string) {
	n.repeat(callers, func(ctx context.Context) error {
		if n.receiver.backlog(paths) >= n.size.Burst {
			return nil
		}
		id, err := n.tenant.publish(ctx, event)
		if err != nil {
			return err
		}
		n.receiver.expect(id, paths)
		return nil
	})
}

func (n *Neighbour) crowd(ctx context.Context) error {
	endpoints, paths := n.healthy("crowd", n.size.Crowd)
	n.keepBacklog(1, event("crowd", "{}"), paths)
	return n.tenant.addEndpoints(ctx, endpoints)
}

func (n *Neighbour) large(ctx context.Context) error {
	n.once(func(ctx context.Context) error { return n.tenant.publishCopies(ctx, n.size.Burst, largeEvent("large")) })
	return n.tenant.addCopies(ctx, n.size.Endpoints, n.endpoint("large", hangs))
}

func (n *Neighbour) hanging(ctx context.Context) error {
	tenants := []*tenant{n.tenant}
	for len(tenants) < n.size.Tenants {
		t, err := n.addTenant(ctx, fmt.Sprint("noisy-", len(tenants)+1))
		if err != nil {
			return err
		}
		tenants = append(tenants, t)
	}
	e := n.endpoint("hanging", hangs)
	e.Timeout = "60s"
	for _, t := range tenants {
		if err := t.addCopies(ctx, n.size.Endpoints, e); err != nil {
			return err
		}
		n.once(func(ctx context.Context) error { return t.publishCopies(ctx, n.size.Burst, event("hanging", "{}")) })
	}
	return nil
}

func (n *Neighbour) failing(ctx context.Context) error {
	n.repeat(1, func(ctx context.Context) error {
		_, err := n.tenant.publish(ctx, event("failing", "{}"))
		pause(ctx, failingGap)
		return err
	})
	e := n.endpoint("failing", fails)
	e.Retry.Delays = slices.Repeat([]string{"10ms"}, n.size.Retries)
	return n.tenant.addCopies(ctx, n.size.Endpoints, e)
}
