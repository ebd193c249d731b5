package main

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/rig"
)

const (
	endpointsPerTenant = 100
	// warmUp outlasts the 10-second timer that Temporal sets for each workflow task. The timers
	// of the warm-up then fire inside the measured window, in place of those that fire after it.
	warmUp = 11 * time.Second
)

// install is a fresh Hookline under load.
type install struct {
	*load
	server   *rig.Server
	temporal client.Client
	mode     mode
	tenants  int
	// profile is that of the tenants that are added next.
	profile string
}

func (b *bench) tempDir() (string, error) {
	dir, err := os.MkdirTemp("", "hookline-bench-")
	b.atEnd(func() { _ = os.RemoveAll(dir) })
	return dir, err
}

func (b *bench) newServer(m mode, args ...string) (*rig.Server, error) {
	dir, err := b.tempDir()
	if err != nil {
		return nil, err
	}
	if b.profiles != "" {
		args = append(args, "--cpu-profile", filepath.Join(b.profiles, b.name+".pprof"))
	}
	// --dev changes nothing but the permission to reach loopback.
	return rig.NewServer(b.binary, dir, append(args, "--dev", "--first-attempt", m.name)...)
}

// start runs an embedded install with endpoints that the receiver serves at path.
func (b *bench) start(m mode, endpoints int, path string) (*install, error) {
	server, err := b.newServer(m)
	if err != nil {
		return nil, err
	}
	return b.startServer(server, m, endpoints, path)
}

func (b *bench) startServer(server *rig.Server, m mode, endpoints int, path string) (_ *install, err error) {
	in := &install{load: &load{bench: b, receiver: b.newReceiver()}, server: server, mode: m, profile: "standard"}
	if err := server.Start(b.ctx); err != nil {
		return nil, err
	}
	b.atEnd(func() {
		if b.profiles != "" {
			server.Stop()
		}
		server.Kill()
	})
	if in.temporal, err = client.Dial(client.Options{HostPort: server.TemporalAddress, Logger: slog.New(slog.DiscardHandler)}); err != nil {
		return nil, err
	}
	b.atEnd(in.temporal.Close)
	in.lanes, err = in.addEndpoints(endpoints, path)
	return in, err
}

// addEndpoints gives each endpoint an event type of its own, and each hundred a tenant with a publishing key.
func (in *install) addEndpoints(n int, path string) (lanes []lane, err error) {
	in.progress("adding %d endpoints", n)
	var to lane
	for i := range n {
		if i%endpointsPerTenant == 0 {
			if to, err = in.addTenant(); err != nil {
				return nil, err
			}
		}
		to.eventType = fmt.Sprint("bench.", i%endpointsPerTenant)
		if err := in.addEndpoint(to, in.receiver.url+path); err != nil {
			return nil, err
		}
		lanes = append(lanes, to)
	}
	return lanes, nil
}

func (in *install) addEndpoint(to lane, url string) error {
	body := fmt.Sprintf(`{"url":%q,"eventTypes":[%q]}`, url, to.eventType)
	_, err := rig.Call[rig.Endpoint](in.ctx, in.server.Client, http.MethodPost, to.path+"/endpoints", body)
	return err
}

// setPaused pauses or resumes every endpoint of a lane's tenant.
func (in *install) setPaused(to lane, paused bool) error {
	endpoints, err := rig.All[rig.Endpoint](in.ctx, in.server.Client, to.path+"/endpoints?")
	if err != nil {
		return err
	}
	change := map[string]bool{"paused": paused}
	for _, e := range endpoints {
		_, err := rig.Call[struct{}](in.ctx, in.server.Client, http.MethodPatch, to.path+"/endpoints/"+e.ID, change)
		if err != nil {
			return err
		}
	}
	return nil
}

func (in *install) addTenant() (lane, error) {
	in.tenants++
	path := rig.TenantPath(fmt.Sprint("bench-", in.tenants))
	if _, err := rig.Call[struct{}](in.ctx, in.server.Client, http.MethodPut, path, map[string]string{"profile": in.profile}); err != nil {
		return lane{}, err
	}
	key, err := rig.Call[struct{ Key string }](in.ctx, in.server.Client, http.MethodPost, path+"/keys", `{"scopes":["events:publish"]}`)
	return lane{client: rig.Client{URL: in.server.URL, Key: key.Key}, path: path}, err
}

const (
	recordedSeries = `hookline_deliveries_finished_total{outcome="success"}`
	backlogSeries  = `hookline_backlog_deliveries`
)

func (in *install) metric(series string) (int64, error) {
	reply, err := in.server.Do(in.ctx, http.MethodGet, "/metrics", nil)
	if err != nil {
		return 0, err
	}
	_, rest, _ := strings.Cut(string(reply.Body), "\n"+series+" ")
	text, _, _ := strings.Cut(rest, "\n")
	value, err := strconv.ParseFloat(text, 64)
	if err != nil {
		return 0, fmt.Errorf("the metrics lack %s", series)
	}
	return int64(value), nil
}

func (in *install) recorded() (int64, error) { return in.metric(recordedSeries) }

// listed counts the completed deliveries that Temporal's visibility queue, the last of its background work, has got through.
func (in *install) listed() (int64, error) {
	reply, err := in.temporal.CountWorkflow(in.ctx, &workflowservice.CountWorkflowExecutionsRequest{Query: "WorkflowType = 'Delivery' AND ExecutionStatus = 'Completed'"})
	return reply.GetCount(), err
}

// drain waits until every accepted event has arrived, is recorded, and is listed by Temporal.
func (in *install) drain() error {
	err := in.awaitArrivals()
	if err == nil {
		err = in.await("recorded", in.accepted.Load(), in.recorded)
	}
	if err == nil && in.mode != direct {
		err = in.await("listed by Temporal", in.accepted.Load(), in.listed)
	}
	return err
}

// sustain measures deliveries a second from one drained state to the next, with publishers
// a lead ahead of the receivers. It also returns the server's CPU time for each delivery.
func (in *install) sustain(lead int64) (rate float64, cost time.Duration, err error) {
	in.progress("warming up")
	if err := errors.Join(in.publish(1, lead, after(warmUp)), in.drain()); err != nil {
		return 0, 0, err
	}
	in.progress("measuring for %s", in.window)
	cpuBefore, beforeErr := cpuTime(in.server.PID())
	began, before := time.Now(), in.accepted.Load()
	if err := errors.Join(beforeErr, in.publish(1, lead, after(in.window)), in.drain()); err != nil {
		return 0, 0, err
	}
	n := in.accepted.Load() - before
	cpu, err := cpuTime(in.server.PID())
	return float64(n) / time.Since(began).Seconds(), (cpu - cpuBefore) / time.Duration(n), err
}

// checkAccounted is drain's check for a backlog that is left undelivered: each accepted event has arrived or is still pending.
func (in *install) checkAccounted(accepted int64) error {
	pending, err := in.metric(backlogSeries)
	if err != nil {
		return err
	}
	// Deliveries that finish between the two readings are counted twice, and none not at all.
	if t := in.receiver.tally(); pending+t.arrived < accepted || t.repeats > 0 {
		return fmt.Errorf("of %d accepted events, %d arrived (%d twice) and %d are pending", accepted, t.arrived, t.repeats, pending)
	}
	return nil
}

func (in *install) addPeakMemory(when string) error {
	peak, err := megabytes(in.server.PID(), "VmHWM")
	in.add("Peak memory, "+when, atMost(peak, 550, " MB"), "%.0f MB", peak)
	return err
}
