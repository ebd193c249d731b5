package worker

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/aside"
	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/fair"
	"github.com/hookline/hookline/internal/metrics"
	"github.com/hookline/hookline/internal/store"
)

const (
	// granters is how many endpoints of each queue have a turn at once, which must cover the way to the store and back.
	granters = 4
	// grantsPerTurn is how many workflows an endpoint gets at a time while others wait. More would save turns, and lengthen that wait.
	grantsPerTurn = 4
	// directPerTurn is how many direct attempts one turn may begin.
	directPerTurn = 32
	// failingGap is the time between the deliveries that all failing endpoints together get while the process is busy.
	failingGap = 200 * time.Millisecond
)

// dispatcher gives endpoints their turns, and carries out what those grant.
type dispatcher struct {
	cfg    Config
	sender *delivery.Sender
	starts *startQueue
	// needWorkflows and needRequests hold the endpoints that may have a delivery to grant, by what it is likely to
	// need. They are apart so that one endpoint's wait for Temporal holds up no other's direct attempts.
	needWorkflows, needRequests *fair.Queue
	// failing holds the endpoints that have been put behind the healthy ones, and crowded those whose tenants have no room.
	failing, crowded *fair.Queue
	// refused holds the endpoints whose turns fail for a reason that will not pass.
	refused *aside.List
	load    load
	pace    *pace
	// stopping ends the granting, and sending counts the direct attempts that are under way.
	stopping context.Context
	sending  sync.WaitGroup
}

func newDispatcher(stopping context.Context, cfg Config) *dispatcher {
	d := &dispatcher{
		cfg:      cfg,
		sender:   delivery.NewSender(cfg.Core, cfg.Egress),
		failing:  fair.NewQueue(1, nil),
		crowded:  fair.NewQueue(granters, cfg.Core.HasRoom),
		refused:  cfg.setAside(metrics.LoopDispatch),
		stopping: stopping,
	}
	d.starts = newStartQueue(func() { d.needWorkflows.Poke() })
	d.needWorkflows = fair.NewQueue(granters, d.starts.wantsMore)
	d.pace = newPace(d.load.saturated, func() { d.needRequests.Poke() })
	d.needRequests = fair.NewQueue(granters, d.pace.wantsMore)
	return d
}

func itemOf(endpoint store.EndpointRef) fair.Item {
	return fair.Item{Tenant: endpoint.TenantUID, ID: endpoint.ID}
}

// wake notes that an endpoint may have a delivery to grant.
func (d *dispatcher) wake(endpoint fair.Item) { d.queueFor(false).Add(endpoint) }

func (d *dispatcher) queueFor(needsWorkflow bool) *fair.Queue {
	if needsWorkflow || !d.cfg.Direct {
		return d.needWorkflows
	}
	return d.needRequests
}

// serve gives a turn to each endpoint of a queue, whenever its tenant has room for what it needs.
func (d *dispatcher) serve(ctx context.Context, queue *fair.Queue) {
	for endpoint, ok := queue.Take(ctx); ok; endpoint, ok = queue.Take(ctx) {
		granted := d.grant(ctx, endpoint, d.room(endpoint.Tenant, true))
		queue.Charge(endpoint.Tenant, int64(granted))
		queue.Done(endpoint)
	}
}

// serveFailing keeps failing endpoints moving, one delivery at a time, for as long as the process is busy.
func (d *dispatcher) serveFailing(ctx context.Context) {
	for endpoint, ok := d.failing.Take(ctx); ok; endpoint, ok = d.failing.Take(ctx) {
		busy := d.load.busy()
		if room := d.room(endpoint.Tenant, true); busy && ctx.Err() == nil {
			// Waiting for room to start a workflow would be waiting for the healthy ones to run dry.
			spare := d.starts.spare(endpoint.Tenant)
			d.grant(ctx, endpoint, delivery.Room{Direct: room.Direct, Workflows: spare, Requests: min(room.Requests, 1)})
		} else {
			d.wake(endpoint)
		}
		if d.failing.Done(endpoint); busy {
			pause(ctx, failingGap, nil)
		}
	}
}

// grant gives an endpoint a turn, and returns how many deliveries that began.
func (d *dispatcher) grant(ctx context.Context, endpoint fair.Item, room delivery.Room) int {
	var grants delivery.Grants
	_, err := d.refused.Try(endpoint.ID, func() (err error) {
		grants, err = d.cfg.Core.Grant(fair.For(ctx, endpoint.Tenant), endpoint.ID, room)
		return err
	})
	if err != nil {
		// The poll reports a store that is down; logging here would repeat it for every endpoint.
		d.cfg.Log.Debug("cannot grant slots", "endpointId", endpoint.ID, "error", err)
		grants.RetryAt = time.Now().Add(time.Second)
	}
	d.dispatch(endpoint, grants)
	return len(grants.Workflows) + len(grants.Requests)
}

// Room is for an endpoint that has not waited in a queue, but has just freed slots.
func (d *dispatcher) Room(tenantUID string) delivery.Room { return d.room(tenantUID, false) }

// room is one endpoint's share of what its tenant can take on. Where that is short, it goes to those that have waited.
func (d *dispatcher) room(tenantUID string, waited bool) delivery.Room {
	room := delivery.Room{Direct: d.cfg.Direct, HealthyOnly: d.load.busy()}
	if d.stopping.Err() != nil {
		return room
	}
	if siblings, _ := d.needWorkflows.Waiting(tenantUID); siblings == 0 {
		room.Workflows = d.starts.room(tenantUID)
	} else if waited {
		room.Workflows = min(d.starts.room(tenantUID), grantsPerTurn)
	}
	if d.cfg.Direct {
		room.Requests = d.roomForRequests(tenantUID, waited)
	}
	return room
}

func (d *dispatcher) roomForRequests(tenantUID string, waited bool) int {
	siblings, _ := d.needRequests.Waiting(tenantUID)
	fresh, limited := d.pace.rivalled(tenantUID)
	switch {
	case limited && waited:
		return max(evenPace-fresh, 0)
	case limited && (siblings > 0 || fresh >= refillPace):
		return 0
	case waited || siblings == 0 || d.cfg.Core.InFlight(tenantUID) < delivery.CrowdedAt:
		return directPerTurn
	}
	return 0
}

// Uncrowded lets the endpoints that wait for room look again.
func (d *dispatcher) Uncrowded() { d.crowded.Poke() }

// Dispatch starts what a turn has granted, and sees to the endpoint's next turn.
func (d *dispatcher) Dispatch(endpoint store.EndpointRef, grants delivery.Grants) {
	d.dispatch(itemOf(endpoint), grants)
}

func (d *dispatcher) dispatch(endpoint fair.Item, grants delivery.Grants) {
	d.starts.add(endpoint.Tenant, grants.Workflows)
	for _, request := range grants.Requests {
		d.send(endpoint.Tenant, request)
	}
	if !grants.Failing && len(grants.Workflows)+len(grants.Requests) > 0 {
		d.load.noteHealthy(grants.More && grants.NeedsWorkflow)
	}
	switch queue := d.queueFor(grants.NeedsWorkflow); {
	case grants.Crowded:
		d.crowded.Add(endpoint)
	case grants.More && grants.Failing && d.load.busy():
		d.failing.Add(endpoint)
	case grants.More:
		queue.Add(endpoint)
	case !grants.RetryAt.IsZero():
		queue.AddAt(endpoint, grants.RetryAt)
	}
}

// send begins a direct attempt.
func (d *dispatcher) send(tenantUID string, request *delivery.Request) {
	end := d.pace.begin(tenantUID)
	stale := time.AfterFunc(freshFor, end)
	d.sending.Go(func() {
		// Send logs its failures, and what it cannot record is the sweep's to find.
		_, _, _ = d.sender.Send(d.stopping, request, d.stopping.Done())
		stale.Stop()
		end()
	})
}

// findWork is the net under the wakes.
func (w *worker) findWork(ctx context.Context) (bool, error) {
	q := w.cfg.Store.Read(ctx)
	queued, queueErr := q.EndpointsWithQueue(time.Now())
	for _, endpoint := range queued {
		w.dispatcher.wake(itemOf(endpoint))
	}
	// Cooldowns and duties are the health workflow's to time, unless it is late.
	unjudged, healthErr := q.EndpointsToJudge(time.Now().Add(-time.Second))
	for _, endpoint := range unjudged {
		w.health.Add(itemOf(endpoint))
	}
	return false, errors.Join(queueErr, healthErr, w.cfg.Service.Jobs().Poll(ctx))
}
