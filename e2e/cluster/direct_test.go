package cluster

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestDirectAttemptsGoOnWhileTemporalIsDown(t *testing.T) {
	t.Parallel()
	c := newCluster(t, testkit.PostgresURL(t))
	api, worker := c.apis[0], c.workers[0]
	launch(t, api, worker)
	awaitReady(t, api)
	requireDelivery(t, api.Client)
	require.Equal(t, http.StatusServiceUnavailable, status(t, worker.Client, "/readyz"))

	s := testkit.NewScene(testkit.NewTenant(t, api.Client, "quick"), testkit.Status(500, 200))
	failing := s.PublishOne()
	s.Attempted(failing, 1)
	require.Equal(t, "SUCCEEDED", s.Finished(s.PublishOne()).Status, "a later event does not wait for the retry")
	require.Equal(t, "PENDING", s.Attempted(failing, 1).Status)

	c.launchTemporal(t)
	d := s.Finished(failing)
	require.Equal(t, "SUCCEEDED", d.Status)
	require.Equal(t, 2, d.AttemptCount)
	require.Len(t, s.Receiver.Requests(), 3)
}

// testRoundTrips sends one event at a time, so that none shares a transaction. That is the most that an event can cost.
func (c *cluster) testRoundTrips(t *testing.T) {
	// Publishing takes three trips: the tenant's look-up, the lock and the commit. Each turn takes two.
	for mode, turns := range map[string]int{"direct": 2, "workflow": 3} {
		link, err := rig.NewLink(testkit.Database(t, c.postgresURL), 0)
		require.NoError(t, err)
		t.Cleanup(link.Close)
		server := member(t, link.URL, "--temporal-address", c.temporalAddress, "--temporal-namespace", "trips-"+mode, "--first-attempt", mode)
		require.NoError(t, server.Start(t.Context()))
		s := testkit.NewScene(testkit.NewTenant(t, server.Client, "standard"), nil)
		// The process's own polling, and preparing statements on a new connection, add trips to some events.
		sent := 0
		testkit.Eventually(t, "ten events take few trips in the mode "+mode, func() bool {
			before := link.Trips()
			for range 10 {
				s.PublishOne()
				sent++
				s.Receiver.Await(sent)
			}
			return link.Trips()-before <= int64(10*(3+2*turns))
		})
		require.Zero(t, server.Stop())
	}
}
