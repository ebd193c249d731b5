package delivery_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func TestANoticeThatCannotBeStoredDoesNotUndoTheAttempt(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("once", plain)
		l.publish(2)
		l.attempt(http.StatusBadRequest)
		d.tamper(`CREATE UNIQUE INDEX one_notice ON events (type) WHERE type = '` + domain.NoticeDeliveryFailed + `'`)

		run := l.attempt(http.StatusBadRequest)
		require.Equal(t, domain.Failed, l.delivery(run).Status)
		require.Len(t, must(d.read().Attempts(run.DeliveryID)), 1)
		require.Equal(t, 1, l.notices(domain.NoticeDeliveryFailed))
	})
}

func TestAnAttemptThatCannotBeLoggedIsNotMadeAgain(t *testing.T) {
	onBoth(t, func(t *testing.T, d *deployment) {
		l := d.newLine("twice", plain)
		l.publish(2)
		l.attempt(http.StatusOK)
		d.tamper(`CREATE UNIQUE INDEX one_attempt ON attempts (number)`)

		run := l.attempt(http.StatusOK)
		require.Equal(t, domain.Succeeded, l.delivery(run).Status)
		require.Empty(t, must(d.read().Attempts(run.DeliveryID)))
		require.Zero(t, d.a.Core().InFlight(l.scope.Tenant.UID)+d.b.Core().InFlight(l.scope.Tenant.UID))
	})
}
