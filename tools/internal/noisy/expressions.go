package noisy

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
)

// These filters take a number, so that no cache can spare the server the work.

// nestedMaps has a type that doubles in size with each map.
func nestedMaps(variant int) string {
	return fmt.Sprintf("[%d]%s.size()>0", variant, strings.Repeat(".map(x,{x:x})", 24))
}

// hugePattern compiles to two million instructions.
func hugePattern(variant int) string {
	return fmt.Sprintf("type.matches('(?:%s){1000}%d')", strings.Repeat("a", 2000), variant)
}

// computedPattern compiles to few instructions, but slowly: each class has the case of 125,000 characters to fold.
func computedPattern(variant int) string {
	classes := strings.Repeat(`[B-\x{1E942}]`, 20)
	return fmt.Sprintf("[%d%s].all(x, !type.matches(r'(?i)%s' + string(x)))", variant, strings.Repeat(",1", 49), classes)
}

// onePass reads all of an event of lines, which any server must allow. It matches if the last line is over the number.
func onePass(over int) string { return fmt.Sprintf("data.lines.exists(x, x > %d)", over) }

const lastLine = 1_000_000

func (n *Neighbour) lines() string {
	return fmt.Sprintf(`{"lines":[%s%d]}`, strings.Repeat("0,", n.size.Lines), lastLine)
}

type filterChange struct {
	Filter  string `json:"filter"`
	EventID string `json:"eventId,omitempty"`
}

// saving makes the kind that saves and previews a filter, and publishes so that one that was saved is run.
func saving(eventType string, filter func(variant int) string) func(*Neighbour, context.Context) error {
	return func(n *Neighbour, ctx context.Context) error {
		empty := event(eventType, "{}")
		eventID, err := n.tenant.publish(ctx, empty)
		if err != nil {
			return err
		}
		path, err := n.tenant.addEndpoint(ctx, n.endpoint(eventType, "/"))
		if err != nil {
			return err
		}
		var variants atomic.Int64
		try := func(ctx context.Context, route, eventID string) {
			change := filterChange{Filter: filter(int(variants.Add(1))), EventID: eventID}
			n.tenant.send(ctx, request{route: route, body: change, overLimit: true})
		}
		n.repeat(n.size.Callers, func(ctx context.Context) error {
			try(ctx, "PATCH "+path, "")
			_, err := n.tenant.publish(ctx, empty)
			return err
		})
		n.repeat(n.size.Callers, func(ctx context.Context) error {
			try(ctx, "POST "+path+"/preview", eventID)
			return nil
		})
		return nil
	}
}

func (n *Neighbour) filters(ctx context.Context) error {
	endpoints, paths := n.healthy("filters", n.size.Endpoints)
	for i := range endpoints {
		endpoints[i].Filter = onePass(i)
	}
	n.keepBacklog(n.size.Callers, event("filters", n.lines()), paths)
	return n.tenant.addEndpoints(ctx, endpoints)
}
