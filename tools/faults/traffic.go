package main

import (
	"context"
	"encoding/json"
	"io"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hookline/hookline/internal/rig"
)

// Each tenant has the profile of its own name.
const (
	retrying   = "retrying"
	atMostOnce = "at-most-once"
	disabling  = "disabling"
	outlasting = "outlasting"
)

var profiles = map[string]string{
	retrying:   "retry: {delays: [200ms, 1s, 2s]}\nhealth: {disableAfter: 0}",
	atMostOnce: "retry: {delays: []}\nhealth: {disableAfter: 0}",
	disabling:  "retry: {delays: [200ms]}\nhealth: {disableAfter: 5}",
	outlasting: "retry: {delays: [" + strings.Repeat("10s, ", 29) + "10s]}\nhealth: {alertAfter: 1s}",
}

type receiverSpec struct {
	tenant, name string
	failureRate  float64
	// doomed fails every request from halfway through the run, which must get it disabled.
	doomed bool
	// intermittent has outages and is paused. Its schedule outlasts them, so every delivery must succeed.
	intermittent bool
}

var receiverSpecs = []receiverSpec{
	{tenant: retrying, name: "flaky", failureRate: 0.2},
	{tenant: retrying, name: "ailing", failureRate: 0.7},
	{tenant: atMostOnce, name: "flaky", failureRate: 0.3},
	{tenant: disabling, name: "doomed", doomed: true},
	{tenant: outlasting, name: "intermittent", intermittent: true},
}

// receiver answers slowly enough that most kills find a request in flight.
type receiver struct {
	receiverSpec
	*httptest.Server
	down atomic.Bool

	mu       sync.Mutex
	random   *rand.Rand
	arrivals map[string]arrival
}

func newReceiver(spec receiverSpec, random *rand.Rand) *receiver {
	rc := &receiver{receiverSpec: spec, random: random, arrivals: map[string]arrival{}}
	rc.Server = httptest.NewServer(rc)
	return rc
}

func (rc *receiver) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if _, err := io.Copy(io.Discard, r.Body); err != nil {
		return
	}
	id := r.Header.Get("webhook-id")
	rc.mu.Lock()
	fails := rc.random.Float64() < rc.failureRate || rc.down.Load()
	hangsUp, delay := rc.random.IntN(3) == 0, time.Duration(rc.random.IntN(120))*time.Millisecond
	asksForTime := rc.random.IntN(10) == 0
	seen := rc.arrivals[id]
	if seen.requests++; !fails {
		seen.successes++
	}
	rc.arrivals[id] = seen
	rc.mu.Unlock()

	time.Sleep(delay)
	switch {
	case !fails:
	case hangsUp:
		panic(http.ErrAbortHandler)
	case rc.intermittent:
		if asksForTime {
			w.Header().Set("Retry-After", "1")
		}
		w.WriteHeader(http.StatusServiceUnavailable)
	default:
		w.WriteHeader(http.StatusInternalServerError)
	}
}

func (rc *receiver) seen() map[string]arrival {
	rc.mu.Lock()
	defer rc.mu.Unlock()
	return maps.Clone(rc.arrivals)
}

// publisher notes the answer to each event that it publishes.
type publisher struct {
	client rig.Client

	mu       sync.Mutex
	answers  map[int]int
	accepted map[string][]string
}

// publish returns the status, or 0 if no whole answer came.
func (p *publisher) publish(ctx context.Context, tenant string) int {
	status, _ := p.publishEvent(ctx, tenant)
	return status
}

func (p *publisher) publishEvent(ctx context.Context, tenant string) (status int, eventID string) {
	reply, err := p.client.Do(ctx, http.MethodPost, rig.TenantPath(tenant)+"/events", `{"type":"invoice.paid","data":{"amount":4200}}`)
	if err != nil {
		reply.Status = 0
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	p.answers[reply.Status]++
	var event rig.Event
	if reply.Status == http.StatusAccepted {
		_ = json.Unmarshal(reply.Body, &event) // An event without an ID is audited as lost.
		p.accepted[tenant] = append(p.accepted[tenant], event.ID)
	}
	return reply.Status, event.ID
}

// start publishes rate events a second, shared among the tenants, until stop is called.
func (p *publisher) start(ctx context.Context, rate int) (stop func()) {
	done := make(chan struct{})
	var running sync.WaitGroup
	for tenant := range profiles {
		running.Go(func() {
			ticks := time.Tick(time.Second * time.Duration(len(profiles)) / time.Duration(rate))
			for {
				select {
				case <-done:
					return
				case <-ticks:
					p.publish(ctx, tenant)
				}
			}
		})
	}
	return sync.OnceFunc(func() {
		close(done)
		running.Wait()
	})
}
