package operation

import (
	"database/sql"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func number(t *testing.T, db *sql.DB, query string) (n int) {
	t.Helper()
	require.NoError(t, db.QueryRowContext(t.Context(), query).Scan(&n))
	return n
}

func TestRetentionFreesSpaceAndSparesWhatIsPending(t *testing.T) {
	t.Parallel()
	const (
		perRound, eventBytes = 120, 16 << 10
		fileBytes            = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
		usedBytes            = "SELECT (page_count - freelist_count) * page_size FROM pragma_page_count, pragma_freelist_count, pragma_page_size"
	)
	server := testkit.Serve(t, "--dev", "--temporal-retention=1s", testkit.Profiles(t, "{name: brief, retention: 2s, retry: {delays: [1h]}}"))
	store, temporal := openDatabase(t, server, "hookline.db", "query_only=on"), openDatabase(t, server, "temporal.db", "query_only=on")
	visibility := openDatabase(t, server, "temporal-visibility.db", "query_only=on")
	tenant, keeper := testkit.NewTenant(t, server.Client, "brief"), testkit.NewTenant(t, server.Client, "standard")
	keeper.Publish("a", "1")
	healthy := testkit.NewReceiver(t, nil)
	tenant.AddEndpoint(healthy.URL, object{"eventTypes": []string{"bulk"}})
	tenant.AddEndpoint(testkit.NewReceiver(t, testkit.Status(500)).URL, object{"eventTypes": []string{"stuck"}})
	pending := awaitBackoff(tenant, tenant.Publish("stuck", "1"))

	var storeSizes, temporalSizes []int
	for round := 1; round <= 2; round++ {
		testkit.Expect[struct{}](tenant.API, http.StatusAccepted, "POST /events/batch", batchOf(perRound, strings.Repeat("x", eventBytes)))
		healthy.Await(round * perRound)
		testkit.Eventually(t, "only the pending delivery is left, here and in Temporal", func() bool {
			return number(t, store, "SELECT count(*) FROM deliveries") == 1 &&
				number(t, temporal, "SELECT count(*) FROM executions WHERE workflow_id LIKE 'delivery-%'") == 1 &&
				number(t, visibility, "SELECT count(*) FROM executions_visibility WHERE workflow_id LIKE 'delivery-%'") == 1
		})
		storeSizes, temporalSizes = append(storeSizes, number(t, store, fileBytes)), append(temporalSizes, number(t, temporal, usedBytes))
	}
	require.Less(t, storeSizes[1]-storeSizes[0], perRound*eventBytes/4, "the second round fits in the space of the first")
	// A finished workflow takes about 10 KB. Temporal drops its finished tasks a little after their workflows.
	testkit.Eventually(t, "Temporal's size is back where it was", func() bool { return number(t, temporal, usedBytes)-temporalSizes[0] < perRound*2000 })

	require.Equal(t, 1, number(t, store, "SELECT count(*) FROM attempts"))
	require.Equal(t, "PENDING", tenant.Delivery(pending.ID).Status)
	require.Len(t, events(tenant), 1)
	require.Len(t, events(keeper), 1)
}
