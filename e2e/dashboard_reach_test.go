package e2e

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

// set gives an input a value at once, where typing would be slow or cannot choose.
func (b *browser) set(selector, value string) {
	b.eval(`document.querySelector(%q).value = %q`, selector, value)
}

func TestDashboardPreviewsAndSendsOtherFormats(t *testing.T) {
	t.Parallel()
	b, rc := openBrowser(t), testkit.NewReceiver(t, nil)
	tenant := testkit.NewTenant(t, testkit.Serve(t, "--dev").Client, "standard")
	tenant.Publish("order.paid", `{"name":"<b>Zoë</b>"}`)

	b.visit(dashboardLinkOf(tenant))
	b.click(`[data-open="add"]`)
	b.fill("#add-url", rc.URL+"/the-channels-token")
	b.set("#add-transform-preset", "slack")
	b.fill("#add-transform-text", `"Paid by " + data.name`)
	b.click("#add summary")
	b.click("#add-preview")
	b.sees("#preview-body", "Paid by &lt;b&gt;Zoë")
	b.click("#add-url")
	b.loads(b.pressEnter)
	b.sees("#facts", "Slack message")
	require.NotContains(t, b.eval("document.body.innerHTML"), "channels-token")

	b.follow("#edit-link")
	b.set("#edit-transform-preset", "custom")
	b.fill("#edit-transform-body", `{"n": data.`)
	b.click("#edit-preview")
	b.sees("#preview", "The body is not valid at line 1")
	b.fill("#edit-transform-body", `{"n": data.total}`)
	b.click("#edit-preview")
	b.sees("#preview", "no such key: total")
	b.set("#edit-signing", "ed25519")
	b.follow("#edit .primary")
	b.sees("#public-key", "whpk_")

	event := tenant.Publish("order.paid", `{"sum":7}`)
	b.sees("#log", "Failed")
	b.follow("#log .row-link")
	b.sees("#verdict", "no such key: total")
	delivery := b.eval("location.href")
	b.follow("#edit-link")
	b.fill("#edit-transform-body", `{"n": data.sum}`)
	b.click("#edit-preview")
	b.sees("#preview-body", `"n": 7`)
	b.follow("#edit .primary")
	b.visit(delivery)
	b.follow("#retry")
	b.sees("#body", `{"n":7}`)
	require.Equal(t, []string{"SUCCEEDED", "/the-channels-token"}, []string{tenant.Finished(event).Status, rc.Requests()[0].URI})
}
