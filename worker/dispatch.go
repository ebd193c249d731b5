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
	// fullPoll is how often the dispatcher looks whether a process that is full of requests has room again.
	fullPoll = 20 * time.Millisecond
)

// dispatcher gives endpoints their turns, and carries out what those grant.
type dispatcher struct {
	cfg    Config
	sender *delivery.Sender
	starts *startQueue
	// needWorkflows and needRequests hold the endpoints that may have a delivery to grant, by what it is likely to
	// need. They are apart so that direct attempts never wait for Temporal.
	needWorkflows, needRequests *fairQueue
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
		grants, err := d.cfg.Core.Grant(ctx, id, d.room(true))
		if err != nil {
			// The poll reports a store that is down; logging here would repeat it for every endpoint.
			d.cfg.Log.Debug("cannot grant slots", "endpointId", id, "error", err)
			grants.RetryAt = time.Now().Add(time.Second)
		}
		d.Dispatch(id, grants)
		queue.done(id)
	}
}

// Room is for an endpoint that has not waited in a queue, but has just freed slots.
func (d *dispatcher) Room() delivery.Room { return d.room(false) }

// room is one endpoint's share of what the process can take on. Where that is short, it goes to those that have waited.
func (d *dispatcher) room(waited bool) delivery.Room {
	room := delivery.Room{Direct: d.cfg.Direct}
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
	if queue := d.queueFor(grants.NeedsWorkflow); grants.More {
		queue.add(endpointID)
	} else if !grants.RetryAt.IsZero() {
		queue.addAt(endpointID, grants.RetryAt)
	}
}

// findWork is the net under the wakes.
func (w *worker) findWork(ctx context.Context) (bool, error) {
	q := w.cfg.Store.Read(ctx)
	queued, queueErr := q.EndpointsWithQueue()
	for _, id := range queued {
		w.dispatcher.wake(id)
	}
	// A cooldown is its workflow's to end, unless that is late.
	unjudged, healthErr := q.EndpointsToJudge(time.Now().Add(-time.Second))
	for _, id := range unjudged {
		w.health.add(id)
	}
	return false, errors.Join(queueErr, healthErr)
}
