package metrics

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"
)

func scrape(t *testing.T, storeErr error) string {
	t.Helper()
	reply := httptest.NewRecorder()
	New().Handler(func(context.Context) (Levels, error) { return Levels{}, storeErr }).ServeHTTP(reply, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	require.Equal(t, http.StatusOK, reply.Code)
	return reply.Body.String()
}

// Prometheus sees no increase in a series that is born at 1, so an alert would miss the first failure.
func TestEveryOutcomeStartsAtZero(t *testing.T) {
	text := scrape(t, nil)
	for _, outcome := range []string{"success", "status", "timeout", "dns", "connect", "tls", "blocked_address"} {
		require.Contains(t, text, `hookline_attempts_total{outcome="`+outcome+`"} 0`)
	}
	for _, outcome := range []string{"success", "exhausted", "blocked_address", "endpoint_disabled", "gone", "expired", "terminated", "interrupted"} {
		require.Contains(t, text, `hookline_deliveries_finished_total{outcome="`+outcome+`"} 0`)
	}
}

func TestAStoreThatIsDownIsNotAnEmptyBacklog(t *testing.T) {
	text := scrape(t, errors.New("down"))
	require.Contains(t, text, "hookline_store_up 0")
	require.NotContains(t, text, "hookline_backlog")
}
