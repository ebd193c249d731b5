package workflows_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/workflows"
)

// noRetries lets a delivery fail in no time, under its profile's real health rule.
var noRetries = []string{}

// end takes n deliveries to their end against a receiver that gives the status.
func (w *world) end(n, status int) {
	w.t.Helper()
	w.receiver.Answer(testkit.Status(status))
	for range n {
		require.Len(w.t, w.deliver().Attempts, 1)
	}
}

// watch runs the endpoint's health workflow, takes a step and wakes it each minute, and then cancels it.
func (w *world) watch(steps ...func(state domain.HealthState)) {
	w.t.Helper()
	x := w.prepare()
	for i, step := range steps {
		x.at(time.Duration(i+1)*minute, func() {
			step(x.status())
			x.wake()
		})
	}
	x.at(time.Duration(len(steps)+1)*minute, x.CancelWorkflow)
	err := x.run(workflows.EndpointHealth, w.endpointID)
	require.True(w.t, temporal.IsCanceledError(err), "the workflow ended early: %v", err)
}

// status asks the health workflow, and checks that the store agrees.
func (x execution) status() (state domain.HealthState) {
	t := x.w.t
	t.Helper()
	answer, err := x.QueryWorkflow("status")
	require.NoError(t, err)
	require.NoError(t, answer.Get(&state))
	e := x.w.endpoint()
	require.Equal(t, e.Status, state.Status)
	require.Equal(t, e.ConsecutiveFailures, state.ConsecutiveFailures)
	return state
}

func (w *world) expect(status domain.EndpointStatus, count int, then func()) func(domain.HealthState) {
	return func(state domain.HealthState) {
		require.Equal(w.t, status, state.Status)
		require.Equal(w.t, count, state.ConsecutiveFailures)
		if then != nil {
			then()
		}
	}
}

func TestTenFailuresInARowDisable(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"standard", "opentrain", "opentrain-partner"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, name, nil, noRetries)
			var waiting domain.Run
			w.end(9, 500)
			w.watch(
				w.expect(domain.Active, 9, func() {
					waiting = w.queue()
					w.end(1, 500)
				}),
				w.expect(domain.Disabled, 10, func() {
					require.Equal(t, "10 consecutive deliveries failed", w.endpoint().DisabledReason)
					require.Zero(t, w.endpoint().DisabledUntil)
					require.Equal(t, domain.EndpointDisabled, w.delivery(waiting).FailureReason)
					w.setStatus(domain.Active)
				}),
				w.expect(domain.Active, 0, func() { w.end(1, 500) }),
				w.expect(domain.Active, 1, nil),
			)
		})
	}
}

func TestNineASuccessAndNineDoNotDisable(t *testing.T) {
	t.Parallel()
	t.Run("judged as they come", func(t *testing.T) {
		t.Parallel()
		w := newWorld(t, "standard", nil, noRetries)
		w.end(9, 500)
		w.watch(
			w.expect(domain.Active, 9, func() { w.end(1, 200) }),
			w.expect(domain.Active, 0, func() { w.end(9, 500) }),
			w.expect(domain.Active, 9, nil),
		)
	})
	t.Run("judged all at once", func(t *testing.T) {
		t.Parallel()
		w := newWorld(t, "standard", nil, noRetries)
		w.end(9, 500)
		w.end(1, 200)
		w.end(9, 500)
		w.watch(w.expect(domain.Active, 9, nil))
	})
}

func TestSomeProfilesOnlyCount(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"trainar", "h"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, name, nil, noRetries)
			w.end(12, 500)
			w.watch(w.expect(domain.Active, 12, nil))
			require.EqualValues(t, 12, w.endpoint().FailureCount)
		})
	}
}

func TestGoneDisablesAtOnce(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "standard", nil)
	w.end(1, http.StatusGone)
	w.watch(w.expect(domain.Disabled, 1, nil))
	require.Contains(t, w.endpoint().DisabledReason, "410")
}

func TestLMSCoolsDownForAnHourAndHoldsItsDeliveries(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "lms", nil, noRetries)
	waiting := w.queue()
	w.end(10, 500)
	x := w.prepare()
	x.at(minute, func() {
		e := w.endpoint()
		require.Equal(t, hour, e.DisabledUntil.Sub(e.DisabledAt))
		require.WithinDuration(t, e.DisabledUntil, x.status().DisabledUntil, 0)
		w.publish()
		x.wake()
	})
	x.at(hour-second, func() {
		require.Equal(t, domain.Disabled, x.status().Status)
		require.Equal(t, domain.Pending, w.delivery(waiting).Status)
		require.Nil(t, w.grant())
	})
	recovered := false
	x.at(hour+second, func() {
		require.Equal(t, domain.HealthState{Status: domain.Active, Alarmed: true}, x.status())
		require.Zero(t, w.endpoint().DisabledUntil)
		w.receiver.Answer(nil)
		for _, run := range []domain.Run{waiting, w.grant().Run} {
			require.Equal(t, domain.Succeeded, w.prepare().deliver(run).Status)
		}
		recovered = true
		x.wake()
	})
	require.NoError(t, x.run(workflows.EndpointHealth, w.endpointID), "the workflow of a healthy endpoint comes to rest")
	require.True(t, recovered)
	require.Len(t, w.receiver.Requests(), 12)
}

func TestDisablingDuringACooldownOutlastsIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "lms", nil, noRetries)
	w.end(10, 500)
	x := w.prepare()
	// With no wake, the cooldown's timer still fires.
	x.at(minute, func() { w.setStatus(domain.Disabled) })
	x.at(30*day, x.CancelWorkflow)
	require.True(t, temporal.IsCanceledError(x.run(workflows.EndpointHealth, w.endpointID)))
	require.Equal(t, domain.Disabled, w.endpoint().Status)
}

func TestTheCountSurvivesContinueAsNew(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "opentrain", nil, noRetries)
	w.end(9, 500)
	x, wakes := w.prepare(), 0
	var pester func()
	pester = func() {
		if wakes++; wakes > 200 {
			x.CancelWorkflow()
		}
		x.wake()
		x.at(minute, pester)
	}
	x.at(minute, pester)
	var next *workflow.ContinueAsNewError
	require.ErrorAs(t, x.run(workflows.EndpointHealth, w.endpointID), &next)
	require.Equal(t, "EndpointHealth", next.WorkflowType.Name)
	require.JSONEq(t, `"`+w.endpointID+`"`, string(next.Input.GetPayloads()[0].GetData()))
	require.LessOrEqual(t, wakes, 100)

	// This outcome falls between two runs, and no signal tells of it.
	w.end(1, 500)
	w.watch(w.expect(domain.Disabled, 10, nil))
}

func TestHealthContinuesAsNewWhenTheServerSuggestsIt(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "standard", nil, noRetries)
	w.end(1, 500)
	x := w.prepare()
	x.SetContinueAsNewSuggested(true)
	require.True(t, workflow.IsContinueAsNewError(x.run(workflows.EndpointHealth, w.endpointID)))
}

func TestHealthEndsWithItsEndpoint(t *testing.T) {
	t.Parallel()
	w := newWorld(t, "standard", nil, noRetries)
	w.end(1, 500)
	x, deleted := w.prepare(), false
	x.at(30*day, func() {
		_, err := w.scope.DeleteEndpoint(t.Context(), w.endpointID)
		require.NoError(t, err)
		deleted = true
		x.wake()
	})
	require.NoError(t, x.run(workflows.EndpointHealth, w.endpointID))
	require.True(t, deleted, "it stays open while the count is above zero")
}
