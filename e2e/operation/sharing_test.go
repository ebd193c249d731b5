package operation

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestManyRequestsOfATenantAtOnceAllGetTheirTurn(t *testing.T) {
	t.Parallel()
	reader := newTenant(t, "standard").WithKey("events:read")
	const requests = 100
	statuses := make(chan int, requests)
	for range requests {
		go func() {
			reply, _ := reader.Do(t.Context(), http.MethodGet, reader.Base+"/events", nil)
			statuses <- reply.Status
		}()
	}
	for range requests {
		require.Equal(t, http.StatusOK, <-statuses)
	}
}

func TestOneTenantsSlowReadersHoldUpNoOthers(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	newReader := func() testkit.Tenant {
		tenant := testkit.NewTenant(t, server.Client, "standard")
		// A page of them is more than the sockets hold.
		for range 9 {
			tenant.Publish("a", fmt.Sprintf("%q", strings.Repeat("a", 1_000_000)))
		}
		return tenant.WithKey("events:read")
	}
	slow, other := newReader(), newReader()
	for range 2 {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, slow.URL+slow.Base+"/events", nil)
		require.NoError(t, err)
		req.Header.Set("Authorization", "Bearer "+slow.Key)
		unread, err := http.DefaultClient.Do(req)
		require.NoError(t, err)
		t.Cleanup(func() { _ = unread.Body.Close() })
		require.Equal(t, http.StatusOK, unread.StatusCode)
	}
	require.Len(t, testkit.Expect[rig.List[rig.Event]](other.API, http.StatusOK, "GET /events", nil).Items, 9)
	require.Equal(t, http.StatusOK, slow.Send("GET /events?type=none", nil).Status)
	require.Equal(t, 20<<20, slow.Refused(http.StatusServiceUnavailable, "GET /events", nil).Details.Limit)
}
