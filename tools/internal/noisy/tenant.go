package noisy

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hookline/hookline/internal/rig"
)

const (
	// patience bounds each wait for the server.
	patience = time.Minute
	// adders add endpoints side by side, so that they share commits.
	adders = 8
)

// tenant calls the routes below its own path.
type tenant struct {
	client  rig.Client
	base    string
	answers *answers
}

type request struct {
	// route is such as "GET /events".
	route string
	body  any
	// overLimit says that the server may refuse it with a 400.
	overLimit bool
}

func (r request) describe(reply rig.Reply) string {
	return fmt.Sprintf("%s: %d %.300s", r.route, reply.Status, reply.Body)
}

func (n *Neighbour) addTenant(ctx context.Context, id string) (*tenant, error) {
	t := &tenant{client: n.admin, base: rig.TenantPath(id), answers: &n.answers}
	if _, err := insist[struct{}](ctx, t, request{route: "PUT", body: `{"profile":"` + profileName + `"}`}); err != nil {
		return nil, err
	}
	const scopes = `{"scopes":["events:publish","events:read","webhooks:manage"]}`
	made, err := insist[struct{ Key string }](ctx, t, request{route: "POST /keys", body: scopes})
	t.client.Key = made.Key
	return t, err
}

// send makes a request once.
func (t *tenant) send(ctx context.Context, r request) rig.Reply {
	method, path, _ := strings.Cut(r.route, " ")
	reply, err := t.client.Do(ctx, method, t.base+path, r.body)
	if err != nil {
		reply = rig.Reply{Status: noAnswer, Body: []byte(err.Error())}
	}
	t.answers.note(r, reply)
	return reply
}

// insist repeats a request for as long as its failure may pass.
func insist[T any](ctx context.Context, t *tenant, r request) (out T, err error) {
	keyed := *t
	if strings.HasPrefix(r.route, http.MethodPost) {
		keyed.client.Header = http.Header{"Idempotency-Key": {rand.Text()}}
	}
	var reply rig.Reply
	rig.Until(ctx, patience, func() bool {
		reply = keyed.send(ctx, r)
		return !mayPass(reply.Status)
	})
	if !succeeded(reply.Status) {
		return out, errors.New(r.describe(reply))
	}
	err = json.Unmarshal(reply.Body, &out)
	return out, err
}

// await reads a path until its reply meets a condition.
func await[T any](ctx context.Context, t *tenant, path string, met func(T) bool) error {
	done := rig.Until(ctx, patience, func() bool {
		got, err := insist[T](ctx, t, request{route: "GET " + path})
		return err == nil && met(got)
	})
	if !done {
		return fmt.Errorf("gave up waiting for %s", path)
	}
	return nil
}

type endpoint struct {
	URL        string   `json:"url"`
	EventTypes []string `json:"eventTypes"`
	Filter     string   `json:"filter,omitempty"`
	Timeout    string   `json:"timeout,omitempty"`
	Retry      retry    `json:"retry,omitzero"`
	Paused     bool     `json:"paused,omitempty"`
}

type retry struct {
	Delays []string `json:"delays"`
}

func (n *Neighbour) endpoint(eventType, path string) endpoint {
	return endpoint{URL: n.receiver.server.URL + path, EventTypes: []string{eventType}}
}

// addEndpoint returns the endpoint's path below the tenant's.
func (t *tenant) addEndpoint(ctx context.Context, e endpoint) (path string, err error) {
	added, err := insist[rig.Endpoint](ctx, t, request{route: "POST /endpoints", body: e})
	return "/endpoints/" + added.ID, err
}

func (t *tenant) addEndpoints(ctx context.Context, endpoints []endpoint) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(adders)
	for _, e := range endpoints {
		group.Go(func() error {
			_, err := t.addEndpoint(ctx, e)
			return err
		})
	}
	return group.Wait()
}

func (t *tenant) addCopies(ctx context.Context, count int, e endpoint) error {
	return t.addEndpoints(ctx, slices.Repeat([]endpoint{e}, count))
}

func event(eventType, data string) string { return `{"type":"` + eventType + `","data":` + data + `}` }

func (t *tenant) publish(ctx context.Context, event string) (id string, err error) {
	stored, err := insist[struct{ ID string }](ctx, t, request{route: "POST /events", body: event})
	return stored.ID, err
}

// publishCopies sends them singly, since large ones would not fit in a batch.
func (t *tenant) publishCopies(ctx context.Context, count int, event string) error {
	for range count {
		if _, err := t.publish(ctx, event); err != nil {
			return err
		}
	}
	return nil
}
