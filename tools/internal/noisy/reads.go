package noisy

import (
	"context"
	"io"
	"net/http"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

const (
	largePage = "GET /events?limit=250&type=reads"
	// fruitlessSearch is for text that nearly matches at every byte of a large event.
	fruitlessSearch = "GET /events?q=xxxxxxxxxxxxxxxxy"
	// stall is how long a slow request stands still before the tenant hangs up.
	stall = 10 * time.Second
)

// slowClient keeps no connection, since each is abandoned halfway.
var slowClient = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

func (n *Neighbour) reads(ctx context.Context) error {
	for _, route := range []string{largePage, fruitlessSearch} {
		n.repeat(n.size.Callers, func(ctx context.Context) error {
			n.tenant.send(ctx, request{route: route})
			return nil
		})
	}
	large := largeEvent("reads")
	n.repeat(n.size.Burst, func(ctx context.Context) error { return n.tenant.dawdle(ctx, largePage, "") })
	n.repeat(2*n.size.Burst, func(ctx context.Context) error { return n.tenant.dawdle(ctx, "POST /events", large) })
	return n.tenant.publishCopies(ctx, n.size.Burst, large)
}

// dawdle sends only half of the body, if there is one, and reads none of the reply.
func (t *tenant) dawdle(ctx context.Context, route, body string) error {
	ctx, cancel := context.WithTimeout(ctx, stall)
	defer cancel()
	method, path, _ := strings.Cut(route, " ")
	req, err := http.NewRequestWithContext(ctx, method, t.client.URL+t.base+path, nil)
	if err != nil {
		return err
	}
	req.Header.Set("Authorization", "Bearer "+t.client.Key)
	if body != "" {
		req.ContentLength = int64(len(body))
		req.Body = io.NopCloser(io.MultiReader(strings.NewReader(body[:len(body)/2]), stalled{ctx}))
	}
	// A body that comes too slowly may be refused.
	r := request{route: route, overLimit: body != ""}
	resp, err := slowClient.Do(req)
	if err != nil {
		t.answers.note(r, rig.Reply{Status: noAnswer})
		return err
	}
	t.answers.note(r, rig.Reply{Status: resp.StatusCode})
	<-ctx.Done()
	return resp.Body.Close()
}

// stalled is a body that never comes.
type stalled struct{ ctx context.Context }

func (s stalled) Read([]byte) (int, error) {
	<-s.ctx.Done()
	return 0, s.ctx.Err()
}
