package upgrade

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const expressing = "expressing"

// The events that the check publishes.
const (
	plainOrder = `{"amount":1,"sku":"B7"}`
	fancyOrder = `{"amount":2,"sku":"A42"}`
)

// expressions were accepted when they were stored, and so must keep working.
var expressions = []struct {
	path   string
	fields testkit.JSON
	// bodies has a part of each body that the endpoint gets.
	bodies []string
}{
	{
		// The time to check its types doubles with each map.
		path:   "/nested",
		fields: testkit.JSON{"filter": "[1]" + strings.Repeat(".map(x,{x:x})", 11) + ".size()>0"},
		bodies: []string{plainOrder, fancyOrder},
	},
	{
		path:   "/pattern",
		fields: testkit.JSON{"filter": `type.startsWith("order.") && data.sku.matches("^A[0-9]+$")`},
		bodies: []string{fancyOrder},
	},
	{
		path:   "/transformed",
		fields: testkit.JSON{"transform": testkit.JSON{"body": "{'kind': type, 'cents': data.amount * 100}"}},
		bodies: []string{`{"kind":"order.paid","cents":100}`, `{"kind":"order.paid","cents":200}`},
	},
}

func (s *workStage) expressions() {
	tenant := s.tenant(expressing)
	for _, e := range expressions {
		tenant.AddEndpoint(s.receiver.URL+e.path, e.fields, inOrder)
	}
}

func checkExpressions(t *testing.T, admin rig.Client, receiver *testkit.Receiver) {
	tenant := testkit.OpenTenant(t, admin, expressing)
	tenant.Publish("order.paid", plainOrder)
	tenant.Publish("order.paid", fancyOrder)
	for _, e := range expressions {
		var requests []testkit.Request
		testkit.Eventually(t, e.path+" has its events", func() bool {
			requests = requestsTo(receiver, e.path)
			return len(requests) >= len(e.bodies)
		})
		require.Len(t, requests, len(e.bodies), e.path)
		for i, body := range e.bodies {
			require.Contains(t, string(requests[i].Body), body, e.path)
		}
	}
}
