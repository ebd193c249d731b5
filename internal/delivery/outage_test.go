package delivery_test

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/delivery"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/service"
)

// doDuties plays the health workflow, which it runs in the other service, for all that is due.
func (l line) doDuties() {
	for {
		log := must(l.b.Core().HealthLog(l.t.Context(), l.id))
		if duty := log.NextDuty(); len(log.Outcomes) > 0 {
			require.NoError(l.t, l.b.Core().ApplyVerdict(l.t.Context(), log.Judge(l.id)))
		} else if duty.Kind != "" && !duty.At.After(l.now()) {
			require.NoError(l.t, l.b.Core().Perform(l.t.Context(), l.id, duty))
		} else {
			return
		}
	}
}

func (l line) attempts(n, status int) (runs []domain.Run) {
	l.t.Helper()
	for range n {
		runs = append(runs, l.attempt(status))
	}
	return runs
}

func (l line) askForTime(request *delivery.Request, status int, wait time.Duration) {
	a := l.answered(status)
	a.RetryAfter = wait
	must(l.a.Core().Record(l.t.Context(), request, a))
}

func (l line) setPaused(paused bool) {
	must(l.scope.UpdateEndpoint(l.t.Context(), l.id, service.EndpointChange{Paused: domain.Some(paused)}))
}

// heldLine has 30 deliveries queued, and the returned ones in a backoff of an hour.
func heldLine(d *deployment) (line, []domain.Run) {
	l := d.newLine("patient", plain)
	l.publish(domain.HoldAfter + 30)
	return l, l.attempts(domain.HoldAfter, http.StatusServiceUnavailable)
}

func TestOnlyAnUnavailableReceiverIsHeld(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for cause, holds := range map[domain.Cause]bool{
			{Kind: domain.KindDNS}: true, {Kind: domain.KindConnect}: true, {Kind: domain.KindTLS}: true, {Kind: domain.KindTimeout}: true,
			{Kind: domain.KindStatus, StatusCode: 429}: true, {Kind: domain.KindStatus, StatusCode: 502}: true, {Kind: domain.KindStatus, StatusCode: 504}: true,
			{Kind: domain.KindStatus, StatusCode: 500}: false, {Kind: domain.KindStatus, StatusCode: 404}: false, {Kind: domain.KindStatus}: false,
		} {
			l := d.newLine("patient", plain)
			l.publish(domain.HoldAfter + 1)
			began := l.now()
			for range domain.HoldAfter {
				require.False(t, l.endpoint().Held())
				must(l.a.Core().Record(t.Context(), l.begin(l.grant()), domain.Attempt{StartedAt: l.now(), ErrorKind: cause.Kind, StatusCode: cause.StatusCode}))
				l.pass(time.Millisecond)
			}
			e := l.endpoint()
			require.Equal(t, domain.Streak{FailingSince: began, FailedAttempts: domain.HoldAfter, LastCause: cause}, e.Streak)
			require.Equal(t, holds, e.Held(), cause)
			require.Equal(t, holds, l.tryGrant() == nil, cause)
		}
	})
}

func TestProbesGrowApartAndTheNoticeGoesOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, _ := heldLine(d)
		probe := func() time.Duration {
			gap := l.endpoint().HeldUntil.Sub(l.now()).Round(time.Second)
			l.pass(l.endpoint().HeldUntil.Sub(l.now()) - time.Millisecond)
			l.doDuties()
			require.Nil(t, l.tryGrant())
			l.pass(time.Millisecond)
			l.doDuties()
			run := l.grant()
			require.Nil(t, l.tryGrant(), "only one goes")
			require.Zero(t, l.delivery(run).AttemptCount, "a probe is a first attempt")
			l.record(l.begin(run), 503)
			return gap / time.Second
		}
		require.Equal(t, []time.Duration{5, 5, 10, 20, 40, 55, 55, 55, 55}, []time.Duration{probe(), probe(), probe(), probe(), probe(), probe(), probe(), probe(), probe()})
		require.Equal(t, 1, l.notices(domain.NoticeFailing))

		l.pass(time.Hour)
		l.doDuties()
		l.attempt(503)
		probe()
		require.EqualValues(t, 600, probe())
		require.Equal(t, 1, l.notices(domain.NoticeFailing))
	})
}

func TestARetryKeepsItsScheduleDuringAHold(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, runs := heldLine(d)
		l.pass(time.Hour)
		var open []*delivery.Request
		for _, run := range runs[:domain.DefaultConcurrency] {
			open = append(open, l.begin(run))
		}
		last := runs[domain.HoldAfter-1]
		require.Equal(t, delivery.StepPark, l.denied(last).Kind)
		l.record(open[0], 503)
		require.Equal(t, last, l.grant(), "it gets the next slot, although the endpoint is held")
	})
}

func TestASuccessRampsUpAndCatchesUpOnce(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, runs := heldLine(d)
		due := l.delivery(runs[0]).NextAttemptAt
		l.pass(10 * time.Minute)
		l.doDuties()
		l.attempt(200)
		l.doDuties()
		require.False(t, l.endpoint().InOutage())
		require.Equal(t, 1, l.notices(domain.NoticeRecovered))

		var granted []delivery.Grant
		for _, want := range []int{1, 2, 4, 8, 16, 16} {
			granted = append(granted, must(l.a.Core().Grant(t.Context(), l.id, delivery.Room{Workflows: 30})).Workflows...)
			require.Len(t, granted, want)
			l.pass(time.Second)
		}
		for i, g := range granted {
			require.Equal(t, runs[i], g.Run, "the oldest go first")
			require.True(t, g.Parked)
		}

		for _, run := range runs[:3] {
			l.record(l.begin(run), 500)
		}
		first := l.delivery(runs[0])
		require.Equal(t, []any{2, 1, due}, []any{first.AttemptCount, first.Tries, first.NextAttemptAt}, "the extra attempt is outside the schedule")
		l.record(l.begin(runs[3]), 200)
		l.doDuties()
		require.Equal(t, delivery.StepRetry, l.denied(runs[0]).Kind, "a failed extra attempt earns no other")
		require.Zero(t, l.endpoint().Outage)
	})
}

func TestAFalseRecoveryCostsNoDeliveryItsCatchUpOrItsSchedule(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		const missed = 3 * domain.HoldAfter
		l := d.newLine("patient", plain)
		l.publish(missed + 1)
		runs := l.attempts(missed, 500)
		l.attempt(200)
		l.doDuties()
		l.pass(time.Minute)
		require.Equal(t, runs[:domain.HoldAfter], l.attempts(domain.HoldAfter, 503))
		l.pass(time.Minute)
		l.doDuties()
		require.Nil(t, l.tryGrant(), "an extra attempt is no probe")

		l.publish(1)
		later := l.grant()
		l.setPaused(true)
		require.Equal(t, delivery.StepPark, l.denied(later).Kind)
		l.setPaused(false)
		require.Equal(t, later, l.attempt(200), "those that wait to catch up do not hide one that is due")
		l.doDuties()
		l.pass(time.Minute)
		require.Equal(t, runs, l.attempts(missed, 200))
	})
}

func TestARequestThatHungThroughTheRecoveryStartsNoStreak(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("patient", plain)
		l.publish(5)
		l.attempts(3, 503)
		hung := l.grant()
		request := l.begin(hung)
		l.attempt(200)
		l.doDuties()
		l.record(request, 504)
		require.False(t, l.endpoint().InOutage())
		l.doDuties()
		require.True(t, l.delivery(hung).Extra)
	})
}

func TestDirectAttemptsProbeWithoutTheHealthWorkflow(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, _ := heldLine(d)
		probes := func() int {
			return len(must(l.a.Core().Grant(t.Context(), l.id, delivery.Room{Direct: true, Requests: 9})).Requests)
		}
		require.Zero(t, probes())
		l.pass(time.Minute)
		require.Equal(t, []int{1, 0}, []int{probes(), probes()})
	})
}

func TestCatchingUpIsOnlyForALongEnoughStreak(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("patient", plain)
		l.publish(3 + many + 1)
		before := l.attempts(2, 500)
		l.attempt(200)
		during := l.attempts(many, 500)
		l.attempt(200)
		l.doDuties()
		l.finishJobs()
		require.False(t, l.delivery(before[1]).Extra)
		require.True(t, l.delivery(during[0]).Extra && l.delivery(during[many-1]).Extra)
	})
}

func TestAProfileWithoutHoldChangesNothingOnTheWire(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("unheld", plain)
		l.publish(domain.HoldAfter + 3)
		l.askForTime(l.begin(l.grant()), 429, time.Minute)
		runs := l.attempts(domain.HoldAfter+1, 503)
		l.pass(5 * time.Minute)
		l.doDuties()
		require.Equal(t, 1, l.notices(domain.NoticeFailing))
		l.attempt(200)
		l.doDuties()
		require.Nil(t, l.tryGrant())
		require.Equal(t, delivery.StepRetry, l.denied(runs[0]).Kind)
	})
}

func TestARetryAfterStopsEveryRequest(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(10)
		retry := l.attempt(500)
		refused, taken, granted := l.begin(l.grant()), l.begin(l.grant()), l.grant()
		l.askForTime(refused, 429, 2*time.Hour)
		until := l.now().Add(domain.MaxQuiet)
		l.record(taken, 200)
		require.Equal(t, until, l.endpoint().HeldUntil, "a request that left before the refusal does not end the hold")
		require.Equal(t, delivery.StepPark, l.denied(granted).Kind)
		l.pass(backoff)
		require.Equal(t, delivery.StepPark, l.denied(retry).Kind)
		require.Equal(t, delivery.Grants{RetryAt: until}, must(l.a.Core().Grant(t.Context(), l.id, oneWorkflow)))

		l.pass(domain.MaxQuiet)
		require.Equal(t, retry, l.attempt(200))
		require.False(t, l.endpoint().Held())
	})
}

func TestAPersonGetsThroughAHold(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		for name, act := range map[string]func(line, domain.Run){
			"redelivering one": func(l line, run domain.Run) {
				must(l.scope.Redeliver(t.Context(), service.Redelivery{EndpointID: l.id, DeliveryID: run.DeliveryID}))
			},
			"redelivering all": func(l line, run domain.Run) {
				require.EqualValues(t, domain.HoldAfter+30, must(l.scope.Redeliver(t.Context(), service.Redelivery{EndpointID: l.id, Pending: true})))
				require.Zero(t, l.delivery(run).Tries)
			},
			"a test that succeeds": func(l line, _ domain.Run) {
				must(l.scope.SendTest(t.Context(), l.id, ""))
				l.attempt(200)
			},
			"a new URL": func(l line, _ domain.Run) {
				must(l.scope.UpdateEndpoint(t.Context(), l.id, service.EndpointChange{URL: domain.Some("http://127.0.0.1/moved")}))
			},
			"resuming": func(l line, _ domain.Run) {
				l.setPaused(true)
				l.setPaused(false)
			},
		} {
			l, runs := heldLine(d)
			act(l, runs[0])
			grant := l.tryGrant()
			require.NotNil(t, grant, name)
			l.record(l.begin(grant.Run), 200)
			require.False(t, l.endpoint().InOutage(), name)
		}
	})
}

func TestABusyWorkerPutsAFailingEndpointBehind(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, busy := d.newLine("patient", plain), delivery.Room{Workflows: 1, HealthyOnly: true}
		l.publish(5)
		l.attempts(domain.FailingAfter-1, 404)
		l.record(l.begin(firstGrant(must(l.a.Core().Grant(t.Context(), l.id, busy))).Run), 404)
		require.Equal(t, delivery.Grants{More: true, NeedsWorkflow: true, Failing: true}, must(l.a.Core().Grant(t.Context(), l.id, busy)))
		l.attempt(200)
		require.Len(t, must(l.a.Core().Grant(t.Context(), l.id, busy)).Workflows, 1)
	})
}

func TestNothingExpiresBecauseOfAPause(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("brief", plain)
		sweepAfter := func(span time.Duration) {
			l.pass(span)
			for _, overdue := range l.overdue() {
				require.NoError(t, l.a.Core().Reconcile(t.Context(), overdue, delivery.Workflow{}))
			}
			require.Empty(t, l.overdue())
		}
		l.setPaused(true)
		l.publish(2)
		sweepAfter(time.Hour)
		require.Nil(t, l.tryGrant())
		sweepAfter(4 * time.Minute)
		l.setPaused(false)
		sweepAfter(4 * time.Minute)
		require.Equal(t, domain.Succeeded, l.delivery(l.attempt(200)).Status)
		sweepAfter(time.Minute)
		require.Equal(t, 1, l.count(domain.Failed), "its five minutes run from the end of the pause")
	})
}

func TestTheCountDisablesOnlyAfterTheMinimumOutage(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("forgiving", plain)
		l.publish(10)
		l.attempts(5, 500)
		l.doDuties()
		require.Equal(t, []any{domain.Active, 5}, []any{l.endpoint().Status, l.endpoint().ConsecutiveFailures})
		l.pass(time.Hour)
		l.attempt(500)
		l.doDuties()
		require.Equal(t, "6 consecutive deliveries failed", l.endpoint().DisabledReason)
		require.Equal(t, 1, l.notices(domain.NoticeFailing))
	})
}
