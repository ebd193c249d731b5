package main

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/google/uuid"
	"golang.org/x/sync/errgroup"

	"github.com/hookline/hookline/internal/rig"
)

// door is one way to publish a single event.
type door struct {
	path, body string
	keyed      bool
	accepted   atomic.Int64
}

// svix compares publishing through Svix's route with the native one. They take short turns on one tenant, because the machine drifts.
func (b *bench) svix() error {
	const rounds, turn = 12, time.Second
	in, err := b.start(byWorkflow, 0, "/")
	if err != nil {
		return err
	}
	in.profile = "svix"
	if in.lanes, err = in.addEndpoints(1, "/"); err != nil {
		return err
	}
	tenant, payload := in.lanes[0], fmt.Sprintf(`{"n":0,"padding":"%s"}`, padding)
	if _, err := rig.Call[struct{}](b.ctx, in.server.Client, http.MethodPut, tenant.path, `{"externalId":"acme"}`); err != nil {
		return err
	}
	key, err := rig.Call[struct{ Key string }](b.ctx, in.server.Client, http.MethodPost, "/api/v1/keys", `{"scopes":["events:publish"]}`)
	event := fmt.Sprintf(`{"type":%q,"data":%s}`, tenant.eventType, payload)
	keyless, native := &door{path: tenant.path + "/events", body: event}, &door{path: tenant.path + "/events", body: event, keyed: true}
	svix := &door{path: "/api/v1/app/acme/msg?with_content=false", body: fmt.Sprintf(`{"eventType":%q,"payload":%s}`, tenant.eventType, payload), keyed: true}
	doors := []*door{keyless, native, svix}
	b.progress("publishing through each route by turns")
	for round := 0; round < rounds && err == nil; round++ {
		for i := range doors {
			err = cmp.Or(err, doors[(round+i)%len(doors)].flood(b.ctx, rig.Client{URL: in.server.URL, Key: key.Key}, after(turn)))
		}
	}
	if err == nil {
		rate := func(d *door) float64 { return float64(d.accepted.Load()) / (rounds * turn).Seconds() }
		b.addRate("Accepted through Svix's route", rate(svix), rate(native), "the native route with an idempotency key", 0.9)
		b.addRate("The same", rate(svix), rate(keyless), "the native route without one", 0)
	}
	return err
}

// flood sends a new idempotency key with each request, if the door has one, as Svix's clients do.
func (d *door) flood(ctx context.Context, client rig.Client, done func() bool) error {
	var group errgroup.Group
	for range publishers {
		group.Go(func() (err error) {
			for own := client; err == nil && !done(); d.accepted.Add(1) {
				if d.keyed {
					own.Header = http.Header{"Idempotency-Key": {"auto_" + uuid.NewString()}}
				}
				var reply rig.Reply
				if reply, err = own.Do(ctx, http.MethodPost, d.path, d.body); err == nil && reply.Status != http.StatusAccepted {
					err = fmt.Errorf("publishing got %d %s", reply.Status, reply.Body)
				}
			}
			return err
		})
	}
	return group.Wait()
}
