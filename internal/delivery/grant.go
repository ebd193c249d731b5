package delivery

import (
	"context"
	"time"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/store"
)

// Room is how much more a worker can take on now.
type Room struct {
	// Direct says that it makes first attempts itself.
	Direct bool
	// Workflows is how many it can start or wake, and Requests how many direct attempts it can make.
	Workflows, Requests int
	// HealthyOnly says that it is busy, so that a failing endpoint must wait.
	HealthyOnly bool
}

func (r Room) most() int { return r.Workflows + r.Requests }

// Grant is a delivery that holds a slot, and whose workflow must now be started or woken.
type Grant struct {
	Run                 domain.Run
	TenantID, EventType string
	// Parked says that its workflow exists and needs a signal, not a start.
	Parked bool
}

// Grants is what a turn gives a worker to do.
type Grants struct {
	Workflows []Grant
	// Requests are direct attempts, for Sender.Send.
	Requests []*Request
	// More says that the endpoint should have another turn once the worker has room, and NeedsWorkflow that it must be room for a workflow.
	More, NeedsWorkflow bool
	// Crowded says that its next delivery waits until its tenant has room in the process.
	Crowded bool
	// Failing says that the endpoint is one that others go before.
	Failing bool
	// RetryAt is when a rate limit, a Retry-After or a ramp will allow the next grant.
	RetryAt time.Time
}

// Dispatcher is a worker that takes the slots which a turn frees, in that same turn. Its methods must not block.
type Dispatcher interface {
	Room(tenantUID string) Room
	Dispatch(endpoint store.EndpointRef, grants Grants)
	// Uncrowded says that a tenant which had no room may have some now.
	Uncrowded()
}

// SetDispatcher attaches this process's worker. Without one, a freed slot waits for a call of Grant.
func (c *Core) SetDispatcher(d Dispatcher) { c.dispatcher.Store(&d) }

func (c *Core) dispatch(endpoint store.EndpointRef, grants Grants) {
	if d := c.dispatcher.Load(); d != nil {
		(*d).Dispatch(endpoint, grants)
	}
}

func (c *Core) announceRoom() {
	if d := c.dispatcher.Load(); d != nil {
		(*d).Uncrowded()
	}
}

// Grant gives the endpoint's free slots to the deliveries at the front of its queue, as far as the room goes.
func (c *Core) Grant(ctx context.Context, endpointID string, room Room) (Grants, error) {
	k := &task{room: room, repeatable: true}
	if err := c.share(ctx, endpointID, k); err != nil {
		return Grants{}, domain.UnlessMissing(err)
	}
	return k.grants, nil
}

// frontFor is how much of a queue to read for n grants. One more shows whether any is left.
func frontFor(n int) int {
	if n == 0 {
		return 0
	}
	return min(n+1, store.MaxFront)
}

// grantAll serves those who asked for grants or, if none did, gives the slots that were freed to the process's dispatcher.
func (t *turn) grantAll(queue *store.Queue, askers []*task, ahead int) (unasked Grants, err error) {
	for _, k := range askers {
		if k.grants, err = t.fill(queue, k.room, ahead); err != nil {
			return unasked, err
		}
	}
	d, offered := t.core.dispatcher.Load(), len(askers) > 0
	if !offered && t.freedSlot && ahead > 0 && d != nil {
		unasked, err = t.fill(queue, (*d).Room(t.endpoint.TenantUID), ahead)
		offered = true
	}
	// What has joined the queue in this turn may be missing from the front that was read.
	if t.joinedQueue || t.freedSlot && !offered {
		t.tx.WakeEndpoint(store.WakeQueue, t.endpoint)
	}
	unasked.Workflows = append(t.handovers, unasked.Workflows...)
	return unasked, err
}

// fill grants slots in the order of the queue, and stops at the first delivery that cannot have one. It passes over those that a hold keeps.
func (t *turn) fill(queue *store.Queue, room Room, ahead int) (g Grants, err error) {
	g.Failing = t.endpoint.FailedAttempts >= domain.FailingAfter
	var front []domain.Delivery
	more := false
	if t.freeSlots() > 0 {
		front, more, err = t.front(queue, frontFor(min(t.freeSlots(), ahead)))
	}
	for i := 0; i < len(front) && t.freeSlots() > 0 && err == nil; i++ {
		d, touched := t.deliveries[front[i].ID]
		if !touched {
			d = front[i]
		}
		if !d.WaitsForSlot() || t.isHeld(d) && !t.mayProbe(d, room.Direct) {
			continue
		}
		if t.mustKeepQuiet(d) {
			g.RetryAt = t.endpoint.QuietUntil
			continue
		}
		var granted bool
		if granted, err = t.offer(&g, d, room); !granted {
			return g, err
		}
		// What a hold keeps may hide others behind it, so only a turn that grants nothing has seen them all.
		more = more || t.endpoint.Held()
	}
	g.More = more && t.freeSlots() > 0
	// A ramp has to find the endpoint again by itself. In any other case a wake will tell.
	if !t.endpoint.ReleasedAt.IsZero() && t.takesRequests() {
		g.RetryAt = t.now.Add(rampStep)
	}
	return g, err
}

// offer adds a delivery to the grants, or notes in them what it waits for.
func (t *turn) offer(g *Grants, d domain.Delivery, room Room) (granted bool, err error) {
	direct, probe := room.Direct && !d.MayHaveWorkflow() && !d.HasExpired(t.now), t.isHeld(d)
	full := direct && len(g.Requests) >= room.Requests || !direct && len(g.Workflows) >= room.Workflows
	if full || room.HealthyOnly && g.Failing && !probe && !d.IsAwaited() {
		g.More, g.NeedsWorkflow = true, !direct
		return false, nil
	}
	claim, err := t.claimOf(d)
	if err != nil {
		return false, err
	}
	// A workflow takes its seat when it runs, and would have to come back if it found none.
	var seat *seat
	if direct {
		seat = t.takeSeat(claim)
		g.Crowded = seat == nil
	} else {
		g.Crowded = !t.core.inFlight.allows(claim)
	}
	if g.Crowded {
		return false, nil
	}
	if g.RetryAt = t.admit(); !g.RetryAt.IsZero() {
		return false, nil
	}
	if direct {
		var r *Request
		if err = t.apply(d, func(d *domain.Delivery) { r = t.send(d, t.grantOf(*d).Run, domain.Direct) }); r == nil || err != nil {
			g.RetryAt = t.endpoint.NextAdmit
			return false, err
		}
		g.Requests, err = append(g.Requests, r), t.issue(r, seat)
	} else {
		err = t.apply(d, func(d *domain.Delivery) { g.Workflows = append(g.Workflows, t.grant(d)) })
	}
	if probe {
		t.useProbe()
	}
	return err == nil, err
}

// front returns the deliveries that are next in line, enough for n grants, and whether others may wait behind them.
func (t *turn) front(queue *store.Queue, n int) (front []domain.Delivery, more bool, err error) {
	switch {
	case t.endpoint.Controls.Ordered:
	case t.endpoint.Held():
		front, err = queue.FrontOfEachStage(n)
		return front, false, err
	default:
		front, err = queue.Front(n)
		return front, len(front) == n, err
	}
	head, err := t.headOfLine()
	if err != nil {
		return nil, false, domain.UnlessMissing(err)
	}
	return []domain.Delivery{head}, false, nil
}

// headOfLine returns the one delivery that an ordered endpoint may send. It may have started already.
func (t *turn) headOfLine() (domain.Delivery, error) {
	head, err := t.tx.HeadOfLine(t.endpoint.ID)
	if err != nil {
		return head, err
	}
	unfinished, err := t.tx.JobsInLine(t.endpoint.TenantUID, t.endpoint.ID)
	if err != nil {
		return head, err
	}
	// Until a job has queued all it will, an earlier event may yet join the line.
	for _, job := range unfinished {
		if !job.Kind.FansOut() || job.AfterSequence < head.Sequence {
			return domain.Delivery{}, domain.Missing("delivery")
		}
	}
	return head, nil
}

func (s *state) grantOf(d domain.Delivery) Grant {
	return Grant{
		Run:      domain.Run{DeliveryID: d.ID, EndpointID: d.EndpointID, EventID: d.EventID, Generation: d.Generation, Timeout: s.policy.Timeout},
		TenantID: s.endpoint.TenantID, EventType: d.EventType, Parked: d.WaitsForSlot() && d.HasWorkflow(),
	}
}
