package delivery

import (
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// Slots give an endpoint its concurrency, rate and order across any number of workers,
// and keep an activity that runs again from repeating a request that is still in flight.
const (
	// grace is what a workflow gets, beyond the receiver's time, before its slot lapses or the sweep asks after it.
	grace = 10 * time.Second
	// admitAhead grants a rate-limited slot a little early, to cover the start of its workflow.
	admitAhead = 20 * time.Millisecond
	// maxPacing is the longest that a request waits in the worker for its time under a rate limit.
	maxPacing = 2 * time.Second
	// maxLateness is how long after its time a request may still leave. Later ones would bunch up, and need a new time.
	maxLateness = 100 * time.Millisecond
)

// takesRequests is false from the failure that earns a disabling, so that none slips out before the health workflow acts.
func (s *state) takesRequests() bool {
	return s.endpoint.Status == domain.Active && !s.endpoint.Tripped && !s.endpoint.Paused
}

func (s *state) freeSlots() int {
	if !s.takesRequests() {
		return 0
	}
	free := s.concurrency
	for _, slot := range s.endpoint.Slots {
		if slot.ExpiresAt.After(s.now) {
			free--
		}
	}
	return max(free, 0)
}

// heldBy matches the slot of the delivery's present schedule.
func heldBy(d domain.Delivery) func(domain.Slot) bool {
	return func(slot domain.Slot) bool { return slot.DeliveryID == d.ID && slot.QueuedAt.Equal(d.QueuedAt) }
}

// slotOf returns the slot that the delivery holds or held until it lapsed, or a zero one.
func (s *state) slotOf(d domain.Delivery) domain.Slot {
	if i := slices.IndexFunc(s.endpoint.Slots, heldBy(d)); i >= 0 {
		return s.endpoint.Slots[i]
	}
	return domain.Slot{}
}

// holdSlot takes a slot or renews it.
func (s *state) holdSlot(d domain.Delivery, sending bool, until time.Time) domain.Slot {
	slot := domain.Slot{DeliveryID: d.ID, QueuedAt: d.QueuedAt, Sending: sending, ExpiresAt: until.Truncate(time.Millisecond)}
	s.endpoint.Slots = append(slices.DeleteFunc(s.endpoint.Slots, heldBy(d)), slot)
	return slot
}

// holdForSending covers a request that leaves at the given time, and the recording of its outcome.
func (s *state) holdForSending(d domain.Delivery, at time.Time) domain.Slot {
	return s.holdSlot(d, true, at.Add(s.policy.Timeout+grace/2))
}

// holds tells a request's own slot from that of a repeat, which a request that comes back late must leave alone.
func (r *Request) holds(slot domain.Slot) bool {
	return slot.Sending && heldBy(r.Delivery)(slot) && slot.ExpiresAt.Equal(r.slot.ExpiresAt)
}

// keepIdle leaves the slot of a request that is over taken, for no longer than it would have been.
func (s *state) keepIdle(r *Request) {
	if i := slices.IndexFunc(s.endpoint.Slots, r.holds); i >= 0 {
		s.endpoint.Slots[i].Sending = false
	}
}

func (s *state) dropSlots(match func(domain.Slot) bool) {
	s.endpoint.Slots, s.freedSlot = slices.DeleteFunc(s.endpoint.Slots, match), true
}

// dropIdleSlots gives back the slots that a delivery was granted and has not begun to use.
func (s *state) dropIdleSlots(d domain.Delivery) {
	s.dropSlots(func(slot domain.Slot) bool { return slot.DeliveryID == d.ID && !slot.Sending })
}

// forgetLapsedSlots keeps those that were sending for a day: they tell the next attempt that one may be unrecorded.
func (s *state) forgetLapsedSlots() {
	s.endpoint.Slots = slices.DeleteFunc(s.endpoint.Slots, func(slot domain.Slot) bool {
		return !slot.ExpiresAt.After(s.now) && (!slot.Sending || s.now.Sub(slot.ExpiresAt) > domain.Day)
	})
}

// overdueAt is when an attempt that is due at the given time should have been recorded.
func (s *state) overdueAt(due time.Time) time.Time { return due.Add(s.policy.Timeout + grace) }

// admit books a slot under the endpoint's rate limit, or returns when one is to be had.
func (s *state) admit() (retryAt time.Time) {
	e, interval := s.endpoint, s.endpoint.Controls.Interval()
	if interval == 0 {
		return retryAt
	}
	if opens := e.NextAdmit.Add(-admitAhead); opens.After(s.now) {
		return opens
	}
	e.NextAdmit = later(e.NextAdmit, s.now).Add(interval)
	return retryAt
}

// pace books the time at which a request may leave. It reports false if that is too far off to wait for.
func (s *state) pace() (sendAt time.Time, ok bool) {
	e, interval := s.endpoint, s.endpoint.Controls.Interval()
	if interval == 0 {
		return s.now, true
	}
	sendAt = later(e.NextSend, s.now)
	if ok = sendAt.Sub(s.now) <= maxPacing; ok {
		e.NextSend = sendAt.Add(interval)
	} else {
		e.NextAdmit = later(e.NextAdmit, sendAt)
	}
	return sendAt, ok
}
