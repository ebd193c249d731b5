package tenants

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

// Each comma raises the budget of a filter, so this URL makes its notice count as a large event.
func largeNoticeMeetsFilter(t *testing.T, d testkit.Deployment) {
	tenant := testkit.NewTenant(t, d.Client, "twice")
	operator := testkit.NewScene(testkit.OpenTenant(t, d.Client, "_system"), nil, testkit.JSON{
		"filter": `has(data.deliveryId) && data.tenantId == "` + tenant.ID + `"`,
	})
	failing := testkit.NewReceiver(t, testkit.Status(http.StatusInternalServerError))
	tenant.AddEndpoint(failing.URL + "/" + strings.Repeat(",", 420))

	delivery := tenant.Finished(tenant.Publish("order.paid", "{}"))
	require.Equal(t, "EXHAUSTED", delivery.FailureReason)
	require.Contains(t, string(operator.Receiver.Await(1)[0].Body), delivery.ID)
	require.Len(t, failing.Requests(), 2)
}
