package worker

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hookline/hookline/internal/delivery"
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
	// fullPoll is how often the dispatcher looks whether a process that is full of requests has room again.
	fullPoll = 20 * time.Millisecond
)

// dispatcher gives endpoints their turns, and carries out what those grant.
type dispatcher struct {
	cfg    Config
	sender *delivery.Sender
	starts *startQueue
	// needWorkflows and needRequests hold the endpoints that may have a delivery to grant, by what it is likely to
	// need. They are apart so that one endpoint's wait for Temporal holds up no other's direct attempts.
	needWorkflows, needRequests *fairQueue
	// failing holds the endpoints that have been put behind the healthy ones.
	failing *fairQueue
	load    load
	// stopping ends the granting, and sending counts the direct attempts that are under way.
	stopping context.Context
	sending  sync.WaitGroup
}

// wake notes that an endpoint may have a delivery to grant.
func (d *dispatcher) wake(endpointID string) { d.queueFor(false).add(endpointID) }

func (d *dispatcher) queueFor(needsWorkflow bool) *fairQueue {
	if needsWorkflow || !d.cfg.Direct {
		return d.needWorkflows
	}
	return d.needRequests
}

// serve gives a turn to each endpoint of a queue, whenever there is room for what they need.
func (d *dispatcher) serve(ctx context.Context, queue *fairQueue) {
	for id := queue.take(ctx); id != ""; id = queue.take(ctx) {
		if queue == d.needWorkflows {
			d.starts.awaitRoom(ctx)
		}
		for d.cfg.Core.InFlight() >= delivery.MaxInFlight && ctx.Err() == nil {
			pause(ctx, fullPoll, nil)
		}
		d.grant(ctx, id, d.room(true))
		queue.done(id)
	}
}

// serveFailing keeps failing endpoints moving, one delivery at a time, for as long as the process is busy.
func (d *dispatcher) serveFailing(ctx context.Context) {
	for id := d.failing.take(ctx); id != ""; id = d.failing.take(ctx) {
		busy := d.load.busy()
		if room := d.room(true); busy && ctx.Err() == nil {
			// Waiting for room to start a workflow would be waiting for the healthy ones to run dry.
			d.grant(ctx, id, delivery.Room{Direct: room.Direct, Workflows: d.starts.spare(), Requests: min(room.Requests, 1)})
		} else {
			d.wake(id)
		}
		if d.failing.done(id); busy {
			pause(ctx, failingGap, nil)
		}
	}
}

func (d *dispatcher) grant(ctx context.Context, endpointID string, room delivery.Room) {
	grants, err := d.cfg.Core.Grant(ctx, endpointID, room)
	if err != nil {
		// The poll reports a store that is down; logging here would repeat it for every endpoint.
		d.cfg.Log.Debug("cannot grant slots", "endpointId", endpointID, "error", err)
		grants.RetryAt = time.Now().Add(time.Second)
	}
	d.Dispatch(endpointID, grants)
}

// Room is for an endpoint that has not waited in a queue, but has just freed slots.
func (d *dispatcher) Room() delivery.Room { return d.room(false) }

// room is one endpoint's share of what the process can take on. Where that is short, it goes to those that have waited.
func (d *dispatcher) room(waited bool) delivery.Room {
	room := delivery.Room{Direct: d.cfg.Direct, HealthyOnly: d.load.busy()}
	if d.stopping.Err() != nil {
		return room
	}
	if d.needWorkflows.len() == 0 {
		room.Workflows = d.starts.room()
	} else if waited {
		room.Workflows = min(d.starts.room(), grantsPerTurn)
	}
	inFlight := d.cfg.Core.InFlight()
	if d.cfg.Direct && (waited || inFlight < delivery.CrowdedAt || d.needRequests.len() == 0) {
		room.Requests = max(min(directPerTurn, delivery.MaxInFlight-inFlight), 0)
	}
	return room
}

// Dispatch starts what a turn has granted, and sees to the endpoint's next turn.
func (d *dispatcher) Dispatch(endpointID string, grants delivery.Grants) {
	d.starts.add(grants.Workflows)
	for _, request := range grants.Requests {
		// Send logs its failures, and what it cannot record is the sweep's to find.
		d.sending.Go(func() { _, _, _ = d.sender.Send(d.stopping, request, d.stopping.Done()) })
	}
	if !grants.Failing && len(grants.Workflows)+len(grants.Requests) > 0 {
		d.load.noteHealthy(grants.More && grants.NeedsWorkflow)
	}
	switch queue := d.queueFor(grants.NeedsWorkflow); {
	case grants.More && grants.Failing && d.load.busy():
		d.failing.add(endpointID)
	case grants.More:
		queue.add(endpointID)
	case !grants.RetryAt.IsZero():
		queue.addAt(endpointID, grants.RetryAt)
	}
}

// findWork is the net under the wakes.
func (w *worker) findWork(ctx context.Context) (bool, error) {
	q := w.cfg.Store.Read(ctx)
	queued, queueErr := q.EndpointsWithQueue(time.Now())
	for _, id := range queued {
		w.dispatcher.wake(id)
	}
	// Cooldowns and duties are the health workflow's to time, unless it is late.
	unjudged, healthErr := q.EndpointsToJudge(time.Now().Add(-time.Second))
	for _, id := range unjudged {
		w.health.add(id)
	}
	return false, errors.Join(queueErr, healthErr)
}
