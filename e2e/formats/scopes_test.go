package formats

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestADeliverysBodyNeedsItsTypesReadScope(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, admin(t), "opentrain", "public_api_webhooks")
	tenant.AddEndpoint(testkit.NewReceiver(t, nil).URL)
	route := "GET /deliveries/" + tenant.Finished(tenant.Publish("payment.pending", `{"paymentId":"p1"}`)).ID
	tenant.WithKey("webhooks:manage", "messages:read").Refused(http.StatusForbidden, route, nil)
	require.Contains(t, testkit.Expect[rig.Delivery](tenant.WithKey("webhooks:manage", "payments:read").API, http.StatusOK, route, nil).Body, "p1")
}
