// Package support tests what an operator answers requests with: search, erasure, the audit log and a change of the encryption key.
package support

import (
	"net/http"
	"testing"
	"time"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

type JSON = testkit.JSON

func TestMain(m *testing.M) { testkit.Main(m) }

func TestSupport(t *testing.T) {
	testkit.OnBothDatabases(t, []string{testkit.Profiles(t, "{name: patient, retry: {delays: [1h]}}")}, func(t *testing.T, d testkit.Deployment) {
		for name, test := range map[string]func(*testing.T, testkit.Deployment){
			"text is matched literally": testLiteralSearch, "filters and paging": testFilters, "why there is no delivery": testFates,
			"erasing all that match": testBulkErasure, "refusals": testRefusals, "a tenant's retention": testRetention,
			"the audit log": testAudit, "the vendor's feed": testErasedUpdates,
		} {
			t.Run(name, func(t *testing.T) { test(t, d.For(t)) })
		}
		// It stops the server.
		t.Run("erasing leaves nothing", func(t *testing.T) { testErasure(t, d.For(t)) })
	})
}

type event struct {
	rig.Event
	IdempotencyKey, TenantID string
	ErasedAt                 time.Time
}

func publish(tn testkit.Tenant, body any) event {
	tn.T.Helper()
	return testkit.Expect[event](tn.API, http.StatusAccepted, "POST /events", body)
}

// sequences follows a search to its end.
func sequences(tn testkit.Tenant, query string) (found []int64) {
	tn.T.Helper()
	for page := (rig.List[event]{HasMore: true}); page.HasMore; {
		page = testkit.Expect[rig.List[event]](tn.API, http.StatusOK, "GET /events?"+query+"&cursor="+page.NextCursor, nil)
		for _, e := range page.Items {
			found = append(found, e.Sequence)
		}
	}
	return found
}

func with(api testkit.API, scopes ...string) testkit.API {
	api.Key = testkit.Expect[struct{ Key string }](api, http.StatusCreated, "POST /api/v1/keys", JSON{"name": "Backend", "scopes": scopes}).Key
	return api
}
