package e2e

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestDashboardFindsAndErasesAPersonsEvents(t *testing.T) {
	t.Parallel()
	b := openBrowser(t)
	scene := testkit.NewScene(testkit.NewTenant(t, testkit.Serve(t, "--dev").Client, "standard"), nil, testkit.JSON{"eventTypes": []string{"order.paid"}})
	scene.Finished(scene.Publish("order.paid", `{"order":7741,"name":"Zo\u00eb"}`))
	scene.Publish("order.viewed", `{"order":7741,"name":"Zoë"}`)
	scene.Publish("order.viewed", `{"order":7742,"name":"Max"}`)

	b.visit(dashboardLinkOf(scene.Tenant))
	b.follow(`.tabs a[href$="/events"]`)
	b.fill("#filter-q", "7741")
	b.loads(b.pressEnter)
	b.sees("#events", "1 succeeded")
	b.follow("#events .row-link")
	b.sees("#fates", "does not subscribe to this type")

	b.follow(".back")
	b.fill("#filter-q", "Zoë")
	b.loads(b.pressEnter)
	b.follow("#erase")
	b.sees("#erasure", "Erase the content of 2 events?")
	b.follow("#erasure .danger")
	b.sees("#erasure", "Erased the content of 2 events.")
	b.sees("#events", "Max")
	require.NotContains(t, b.text("body")+b.eval("location"), "Zo")

	b.follow(`.tabs a[href$="/audit"]`)
	b.sees("#entries", "Erased matching events")
}
