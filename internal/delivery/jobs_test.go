package delivery_test

import (
	"fmt"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/retention"
	"github.com/hookline/hookline/internal/service"
	"github.com/hookline/hookline/internal/store"
	"github.com/hookline/hookline/internal/testkit"
)

// many takes a job three steps.
const many = 450

func TestALargeBacklogIsFailedAndRedeliveredInOrder(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Ordered: domain.Some(true)})
		l.publish(many)
		require.NoError(t, l.setStatus(domain.Disabled))
		require.NotZero(t, l.count(domain.Pending), "the rest is left to the workers")
		l.finishJobs()
		require.Equal(t, many, l.count(domain.Failed))
		require.EqualValues(t, many, l.endpoint().FailureCount)

		require.NoError(t, l.setStatus(domain.Active))
		require.EqualValues(t, many, must(l.scope.Redeliver(t.Context(), service.Redelivery{EndpointID: l.id})))
		require.Nil(t, l.tryGrant(), "an earlier event may yet join the line")
		l.finishJobs()
		require.Equal(t, many, l.count(domain.Pending))
		require.EqualValues(t, 1, l.delivery(l.grant()).Sequence)
	})
}

func TestWhatIsRequeuedWhileDisabledWaits(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		require.NoError(t, l.setStatus(domain.Disabled))
		l.publish(many)
		must(l.scope.Redeliver(t.Context(), service.Redelivery{EndpointID: l.id}))
		l.finishJobs()
		require.Equal(t, many, l.count(domain.Pending))
		require.Nil(t, l.tryGrant())
		require.NoError(t, l.setStatus(domain.Active))
		require.Equal(t, domain.Succeeded, l.delivery(l.attempt(200)).Status)
	})
}

func TestReplayingTwiceQueuesNothingTwice(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		subscribe := func(pattern string) {
			must(l.scope.UpdateEndpoint(t.Context(), l.id, service.EndpointChange{EventTypes: domain.Some([]string{pattern})}))
		}
		subscribe("other")
		since := domain.Period{Since: l.publish(many)[0].CreatedAt}
		subscribe("*")
		scope := must(d.b.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))
		require.EqualValues(t, many, must(scope.Replay(t.Context(), l.id, since)).Queued)
		require.Zero(t, must(scope.Replay(t.Context(), l.id, since)).Queued)
		l.finishJobs()
		require.Equal(t, many, l.count(domain.Pending))
	})
}

func TestDeletingATenantPurgesOnlyItsRows(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, other := d.newLine("twice", plain), d.newLine("twice", plain)
		l.publish(many)
		other.publish(1)
		waiting := l.attempt(500)
		require.NoError(t, l.scope.DeleteTenant(t.Context()))
		l.finishJobs()
		require.Zero(t, l.count(domain.Pending))
		require.Empty(t, must(d.read().EventsAfter(l.scope.Tenant.UID, 0, 1)))
		require.Empty(t, must(d.read().Attempts(waiting.DeliveryID)))
		require.Equal(t, []store.Signal{{DeliveryID: waiting.DeliveryID}}, must(d.read().Signals(10)))
		require.Equal(t, domain.Succeeded, other.delivery(other.attempt(200)).Status)
	})
}

func TestRetentionPassesWhatIsPending(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l, lasting := d.newLine("brief", plain), d.newLine("twice", plain)
		lasting.publish(1)
		lasting.attempt(200)
		// More pending events than one step looks at stand before those that no endpoint wanted.
		l.publish(150)
		must(l.scope.UpdateEndpoint(t.Context(), l.id, service.EndpointChange{EventTypes: domain.Some([]string{"other"})}))
		last := l.publish(many)[many-1]
		testkit.Eventually(t, "they are older than the retention", func() bool { return time.Since(last.CreatedAt) > 5*time.Millisecond })

		var pass retention.Pruning
		for !pass.Done {
			pass = must(d.pruner.Prune(t.Context(), pass))
		}
		require.EqualValues(t, many, pass.Removed)
		require.Len(t, must(d.read().EventsAfter(l.scope.Tenant.UID, 0, many)), 150)
		require.Equal(t, 1, lasting.count(domain.Succeeded))
	})
}

func TestRecoveryPutsFailedEventsAheadOfLaterOnes(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Ordered: domain.Some(true)})
		require.NoError(t, l.setStatus(domain.Disabled))
		l.publish(2)
		require.EqualValues(t, 2, must(l.scope.Recover(t.Context(), l.id)))
		l.publish(1)
		for sequence := range 3 {
			require.EqualValues(t, sequence+1, l.delivery(l.attempt(200)).Sequence)
		}
	})
}

func TestOnePassOfRetentionRemovesEveryOldTestEvent(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("brief", plain)
		require.NoError(t, l.setStatus(domain.Disabled))
		var last domain.Delivery
		for range 150 {
			last = must(l.scope.SendTest(t.Context(), l.id, ""))
		}
		testkit.Eventually(t, "they are past their retention", func() bool { return time.Since(last.CreatedAt) > 5*time.Millisecond })
		for at := (retention.Pruning{}); !at.Done; {
			at = must(d.pruner.Prune(t.Context(), at))
		}
		require.Zero(t, l.count(domain.Failed))
	})
}

func TestADisablingThatIsStillUnderWayLosesNothingToARedelivery(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Ordered: domain.Some(true)})
		l.publish(2 * many)
		require.NoError(t, l.setStatus(domain.Disabled))
		require.EqualValues(t, 2*many, must(l.scope.Redeliver(t.Context(), service.Redelivery{EndpointID: l.id})))
		d.pass(time.Second)
		must(d.a.Jobs().Round(t.Context()))
		require.Equal(t, 2*store.StepRows, l.count(domain.Failed), "the redelivery waits for the job ahead of it")

		require.NoError(t, l.setStatus(domain.Active))
		require.Nil(t, l.tryGrant(), "an earlier event may yet join the line")
		l.finishJobs()
		require.Equal(t, 2*many, l.count(domain.Pending))
		require.EqualValues(t, 1, l.delivery(l.grant()).Sequence)
	})
}

func TestOneCallEnablesAndRedelivers(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", service.EndpointChange{Ordered: domain.Some(true)})
		require.NoError(t, l.setStatus(domain.Disabled))
		l.publish(many)
		require.EqualValues(t, many, must(l.scope.Redeliver(t.Context(), service.Redelivery{EndpointID: l.id, Enable: true})))
		require.Equal(t, domain.Active, l.endpoint().Status)
		l.publish(1)
		require.Nil(t, l.tryGrant())
		l.finishJobs()
		require.Equal(t, many+1, l.count(domain.Pending))
		require.EqualValues(t, 1, l.delivery(l.grant()).Sequence)
	})
}

func TestTenantsGetAStepEachHoweverManyJobsTheyHave(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		first := d.newLine("twice", plain)
		noisy := []line{first, first.sibling(plain), first.sibling(plain)}
		quiet := d.newLine("twice", plain)
		first.publish(many)
		quiet.publish(many)
		for _, l := range append(noisy, quiet) {
			require.NoError(t, l.setStatus(domain.Disabled))
		}
		failed := func() []int {
			return []int{noisy[0].count(domain.Failed), noisy[1].count(domain.Failed), noisy[2].count(domain.Failed), quiet.count(domain.Failed)}
		}
		must(d.a.Jobs().Round(t.Context()))
		require.Equal(t, []int{400, 200, 200, 400}, failed())
		must(d.a.Jobs().Round(t.Context()))
		require.Equal(t, []int{400, 400, 200, many}, failed(), "a tenant's endpoints take turns too")
	})
}

func TestABadJobHoldsUpOnlyItsOwnLine(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		stuck := d.newLine("twice", plain)
		other := stuck.sibling(plain)
		stuck.publish(many)
		require.NoError(t, stuck.setStatus(domain.Disabled))
		require.NoError(t, other.setStatus(domain.Disabled))
		d.tamper(`UPDATE jobs SET kind = 'unheard-of' WHERE endpoint_id = '` + stuck.id + `'`)
		stuck.finishJobs()
		require.Equal(t, []int{store.StepRows, many}, []int{stuck.count(domain.Failed), other.count(domain.Failed)})
		require.Len(t, must(d.read().JobsInLine(stuck.scope.Tenant.UID, stuck.id)), 1, "it is kept for a later try")
	})
}

func TestBesideTheLastReleaseJobsGoWhereItSeesThem(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		d.tamper(fmt.Sprintf(`INSERT INTO processes (id, host, key_id, seen_at) VALUES ('old', '', '', %d)`, time.Now().Add(time.Hour).UnixMilli()))
		w := newWideTenant(d, "twice")
		l := w.all
		must(l.scope.PublishBatch(hangsUpAtCommit{t.Context(), l}, numbered(many)))
		late := l.sibling(plain)
		fresh := must(d.a.Tenant(t.Context(), service.Operator, l.scope.Tenant.ID))
		replay := must(fresh.Replay(t.Context(), late.id, domain.Period{Since: time.Unix(1, 0)}))
		unfinished := must(d.read().JobsSpanning(l.scope.Tenant.UID, 0, many))
		require.NotEmpty(t, unfinished)
		for _, job := range unfinished {
			require.Equal(t, d.store.Shared(), job.Legacy, "only PostgreSQL has a second process")
		}
		l.finishJobs()
		w.requireAllDeliveries(t)
		progress := must(l.scope.ReplayProgress(t.Context(), late.id, replay.ID))
		require.Equal(t, []any{true, int64(many)}, []any{progress.Done(), progress.Matched})

		erasure := must(fresh.EraseEvents(t.Context(), service.EventQuery{Text: `"n":`}, false))
		l.finishJobs()
		erasure = must(l.scope.Erasure(t.Context(), erasure.ID))
		require.Equal(t, []any{d.store.Shared(), true, int64(many)}, []any{erasure.Legacy, erasure.Done(), erasure.Matched})
	})
}
