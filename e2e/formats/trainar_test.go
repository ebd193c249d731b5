package formats

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

func requireSigned(t *testing.T, profile verify.Profile, secret string, got testkit.Request) {
	t.Helper()
	verifier, err := verify.New(profile, []string{secret})
	require.NoError(t, err)
	_, err = verifier.Verify(got.Header, got.Body)
	require.NoError(t, err)
}

func TestTrainARSubscriptions(t *testing.T) {
	t.Parallel()
	for _, scope := range []string{"manage:webhooks", manage} {
		tenant, receiver := newTenant(t, "trainar"), testkit.NewReceiver(t, nil)
		api, events := vendor(tenant, "/v1/webhook-subscribe", scope), []any{"session.completed", "task.created"}
		created := testkit.Expect[object](api, 201, "POST", object{"url": receiver.URL, "events": events})
		id := created["id"].(string)
		require.Equal(t, object{"id": id, "events": events}, created)
		query := " ?endpoint_id=" + id
		require.Equal(t, object{"exists": true, "id": id, "events": events, "url": receiver.URL}, testkit.Expect[object](api, 200, "GET"+query, nil))

		publishExample(tenant, "skill.executed")
		publishExample(tenant, "task.created")
		require.Len(t, tenant.Deliveries(""), 1)
		secret := testkit.Expect[struct{ Secret string }](tenant.WithKey(scope).API, 200, "GET /endpoints/"+id+"/secret", nil).Secret
		requireSigned(t, verify.TrainAR, secret, receiver.Await(1)[0])

		require.Equal(t, object{"success": true}, testkit.Expect[object](api, 200, "DELETE"+query, nil))
		api.Refused(404, "DELETE"+query, nil)
		for _, unknown := range []string{query, " ?endpoint_id=not-an-id"} {
			require.Equal(t, object{"exists": false}, testkit.Expect[object](api, 200, "GET"+unknown, nil))
		}
		for _, method := range []string{"GET", "DELETE"} {
			require.Equal(t, "endpoint_id", api.Refused(400, method, nil).Details.Field)
		}
	}
}
