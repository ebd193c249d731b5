package delivery_test

import (
	"slices"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
)

// model is what the promises say of one endpoint. It knows nothing of stages, slots or generations.
type model struct {
	line
	// retries, concurrency and disableAfter are the endpoint's rules.
	retries, concurrency, disableAfter int
	ordered                            bool

	deliveries                      []*modelled
	streak, failures                int
	disabled, earnedDisable, paused bool
}

// modelled is a delivery. schedule counts its redeliveries.
type modelled struct {
	id                        string
	status                    domain.DeliveryStatus
	reason                    domain.FailureReason
	schedule, attempts, tries int
	dueAt                     time.Time
	// unrecorded says that a request of this schedule has left, and nothing is known of it.
	unrecorded bool
	// extras counts the attempts outside its schedule in its present backoff.
	extras int
	erased bool
}

// exchange is a request that has left.
type exchange struct {
	*delivery.Request
	of       *modelled
	schedule int
	at       time.Time
}

func (m *model) find(id string) *modelled {
	return m.deliveries[slices.IndexFunc(m.deliveries, func(d *modelled) bool { return d.id == id })]
}

func (m *model) published(id string) {
	d := &modelled{id: id, status: domain.Pending}
	if m.deliveries = append(m.deliveries, d); m.disabled {
		m.failed(d, domain.EndpointDisabled)
	}
}

func (m *model) failed(d *modelled, reason domain.FailureReason) {
	d.status, d.reason = domain.Failed, reason
	if m.failures++; reason == domain.Exhausted {
		m.streak++
		m.earnedDisable = m.earnedDisable || !m.disabled && m.disableAfter > 0 && m.streak >= m.disableAfter
	}
}

// left checks that a request may leave, beside those that are still open.
func (m *model) left(r *delivery.Request, open []exchange) exchange {
	t, d := m.t, m.find(r.Delivery.ID)
	require.False(t, m.disabled || m.earnedDisable, "a disabled endpoint gets no requests")
	require.Equal(t, domain.Pending, d.status, "only a pending delivery is sent")
	require.False(t, m.paused, "a paused endpoint gets no requests")
	require.Equal(t, r.Delivery.Extra, m.now().Before(d.dueAt), "only an extra attempt comes before the end of a backoff")
	require.False(t, r.Delivery.Extra && d.extras >= 3, "a backoff has three extra attempts at most")
	require.False(t, d.unrecorded && m.retries == 0, "an at-most-once request is never repeated")
	require.Equal(t, r.Delivery.EventID, r.Event.ID)
	open = slices.DeleteFunc(slices.Clone(open), func(x exchange) bool { return m.now().Sub(x.at) > r.Timeout })
	require.Less(t, len(open), m.concurrency, "the endpoint's concurrency holds")
	require.False(t, slices.ContainsFunc(open, func(x exchange) bool { return x.of == d && x.schedule == d.schedule }), "a request in flight is not repeated")
	if m.ordered {
		head := m.deliveries[slices.IndexFunc(m.deliveries, func(d *modelled) bool { return d.status == domain.Pending })]
		require.Equal(t, head.id, d.id, "an ordered endpoint gets its earliest pending delivery")
	}
	d.unrecorded = true
	return exchange{r, d, d.schedule, m.now()}
}

func (m *model) answered(x exchange, ok bool) {
	d := x.of
	if d.attempts++; x.schedule != d.schedule {
		return
	}
	if d.unrecorded, d.extras = false, d.extras+1; !x.Delivery.Extra {
		d.tries, d.extras = d.tries+1, 0
	}
	switch {
	case ok && d.status != domain.Succeeded:
		if d.status == domain.Failed {
			m.failures--
		}
		d.status, d.reason, m.streak = domain.Succeeded, "", 0
	case d.status != domain.Pending || d.extras > 0:
	case d.tries > m.retries:
		m.failed(d, domain.Exhausted)
	default:
		d.dueAt = m.now().Add(backoff)
	}
}

func (m *model) redelivered(d *modelled) {
	if !d.erased {
		*d = modelled{id: d.id, status: domain.Pending, schedule: d.schedule + 1, attempts: d.attempts}
	}
}

func (m *model) disable() {
	for _, d := range m.deliveries {
		if d.status == domain.Pending && !m.disabled {
			m.failed(d, domain.EndpointDisabled)
		}
	}
	m.disabled, m.earnedDisable = true, false
}

// check compares the store with the model.
func (m *model) check() {
	t, e := m.t, m.endpoint()
	require.Equal(t, m.disabled, e.Status == domain.Disabled)
	require.Equal(t, e.Held(), !e.HeldUntil.IsZero(), "a hold has a next probe")
	require.Equal(t, m.streak, e.ConsecutiveFailures)
	require.EqualValues(t, m.failures, e.FailureCount)
	for _, want := range m.deliveries {
		d := must(m.read().Delivery(want.id))
		require.Equal(t, []any{want.status, want.reason, want.attempts, want.tries}, []any{d.Status, d.FailureReason, d.AttemptCount, d.Tries}, "%+v", d)
		require.Equal(t, d.Status == domain.Pending && !d.WaitsForSlot(), !d.CheckAt.IsZero(), "the sweep watches just what is under way: %+v", d)
		if want.erased {
			for _, a := range must(m.read().Attempts(d.ID)) {
				require.Empty(t, a.ResponseBody, "no reply outlasts an erasure, even one that was on its way")
			}
		}
	}
}
