// Package cluster tests many processes over one PostgreSQL and one Temporal.
package cluster

import (
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

var profiles = []string{
	"{name: quick, retry: {delays: [20ms, 20ms, 20ms]}, health: {disableAfter: 0}}",
	"{name: patient, timeout: 2s, retry: {delays: [" + strings.Repeat("200ms, ", 29) + "200ms]}, health: {disableAfter: 0}}",
	"{name: strict, retry: {delays: [10ms]}, health: {disableAfter: " + strconv.Itoa(threshold) + "}}",
}

// cluster is one Temporal, two APIs and two workers, of which the first makes its first attempts directly.
type cluster struct {
	postgresURL, databaseURL string
	temporal                 *rig.Process
	temporalAddress, uiAt    string
	apis, workers            []*rig.Server
}

func TestHealthyCluster(t *testing.T) {
	t.Parallel()
	c := newCluster(t, testkit.PostgresURL(t))
	c.launchTemporal(t)
	launch(t, c.servers()...)
	awaitReady(t, c.servers()...)

	// These tell by the workers' counters who did the work, so they take turns.
	t.Run("no request is sent twice", c.testNoRepeats)
	t.Run("disabling comes at the threshold", c.testThreshold)
	t.Run("maxConcurrency holds", c.testConcurrency)
	t.Run("rateLimit holds", c.testRate)
	t.Run("order holds", c.testOrder)

	for name, test := range map[string]func(*testing.T){
		"the feed is complete":         c.testFeed,
		"few round trips are made":     c.testRoundTrips,
		"a worker has no API":          c.testWorkerRoutes,
		"other keys are refused":       c.testWrongKey,
		"a namespace is set up":        c.testNamespaceSetUp,
		"connections are secured":      c.testSecuredTemporal,
		"an embedded install is moved": c.testMigrate,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t)
		})
	}
}

// newCluster starts nothing.
func newCluster(t *testing.T, postgresURL string) *cluster {
	c := &cluster{postgresURL: postgresURL, databaseURL: testkit.Database(t, postgresURL), temporalAddress: testkit.FreeAddress(t), uiAt: testkit.FreeAddress(t)}
	for _, mode := range []string{"direct", "workflow"} {
		c.apis = append(c.apis, member(t, c.databaseURL, "--role=api"))
		c.workers = append(c.workers, member(t, c.databaseURL, "--role=worker", "--temporal-address", c.temporalAddress, "--first-attempt", mode))
	}
	return c
}

func member(t *testing.T, databaseURL string, args ...string) *rig.Server {
	common := []string{"--dev", "--database-url", databaseURL, "--encryption-key", rig.EncryptionKey, testkit.Profiles(t, profiles...)}
	return testkit.NewServer(t, append(common, args...)...)
}

func (c *cluster) servers() []*rig.Server { return slices.Concat(c.apis, c.workers) }

func (c *cluster) launchTemporal(t *testing.T) { c.launchTemporalAt(t, c.temporalAddress, c.uiAt) }

func (c *cluster) launchTemporalAt(t *testing.T, address, uiAt string) {
	p := testkit.Launch(t, nil, "temporal", "--database-url", c.databaseURL, "--temporal-listen", address, "--temporal-ui-listen", uiAt)
	testkit.ShowOnFailure(t, "Temporal", p)
	c.temporal = p
}

func launch(t *testing.T, servers ...*rig.Server) {
	for _, s := range servers {
		require.NoError(t, s.Launch())
	}
}

func awaitReady(t *testing.T, servers ...*rig.Server) {
	for _, s := range servers {
		require.NoError(t, s.AwaitReady(t.Context()))
	}
}

// requireRefusal starts a server that must give up with the message.
func requireRefusal(t *testing.T, s *rig.Server, message string) {
	t.Helper()
	launch(t, s)
	require.Equal(t, 1, s.Wait(testkit.Patience), s.Output())
	require.Contains(t, s.Output(), message)
}

// requireDelivery sends one event through a server, to the end.
func requireDelivery(t *testing.T, admin rig.Client) (testkit.Tenant, rig.Delivery) {
	tenant, receiver := testkit.NewTenant(t, admin, "standard"), testkit.NewReceiver(t, nil)
	tenant.AddEndpoint(receiver.URL)
	event := tenant.Publish("a", "{}")
	delivery := tenant.Finished(event)
	require.Equal(t, "SUCCEEDED", delivery.Status)
	require.Equal(t, []string{event.ID}, receiver.EventIDs())
	return tenant, delivery
}

// status is 0 where nothing answers.
func status(t *testing.T, c rig.Client, path string) int {
	reply, _ := c.Do(t.Context(), http.MethodGet, path, nil)
	return reply.Status
}

// newTenant returns one tenant through each API.
func (c *cluster) newTenant(t *testing.T, profile string) [2]testkit.Tenant {
	first := testkit.NewTenant(t, c.apis[0].Client, profile)
	return [2]testkit.Tenant{first, testkit.OpenTenant(t, c.apis[1].Client, first.ID)}
}

var attemptsSeries = regexp.MustCompile(`(?m)^hookline_attempts_total\{.*\} (\d+)$`)

func attemptsBy(t *testing.T, worker *rig.Server) (total int) {
	reply, err := worker.Do(t.Context(), http.MethodGet, "/metrics", nil)
	require.NoError(t, err)
	for _, series := range attemptsSeries.FindAllSubmatch(reply.Body, -1) {
		n, _ := strconv.Atoi(string(series[1]))
		total += n
	}
	return total
}

// onBothWorkers repeats a scenario until both workers had a hand in one run of it. They race for the work, so one may get it all.
func (c *cluster) onBothWorkers(t *testing.T, scenario func()) {
	testkit.Eventually(t, "both workers take part", func() bool {
		first, second := attemptsBy(t, c.workers[0]), attemptsBy(t, c.workers[1])
		scenario()
		return attemptsBy(t, c.workers[0]) > first && attemptsBy(t, c.workers[1]) > second
	})
}
