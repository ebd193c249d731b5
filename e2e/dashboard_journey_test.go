package e2e

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestDashboardDebugsAFailingEndpoint(t *testing.T) {
	t.Parallel()
	b := openBrowser(t)
	tenant := testkit.NewTenant(t, testkit.Serve(t, "--dev").Client, "trainar")
	const complaint = `<img src=x onerror="document.title='ran'">No route matches /wrong`
	proceed := make(chan struct{})
	receiver := testkit.NewReceiver(t, func(w http.ResponseWriter, r testkit.Request) {
		select {
		case <-proceed:
		case <-r.Gone:
		}
		if r.URI != "/right" {
			http.Error(w, complaint, http.StatusNotFound)
		}
	})

	// To a browser, localhost is another site than 127.0.0.1.
	link := dashboardLinkOf(tenant)
	product := testkit.NewReceiver(t, func(w http.ResponseWriter, _ testkit.Request) {
		_, _ = fmt.Fprintf(w, `<!doctype html><a href=%q>Webhook settings</a>`, link)
	})
	b.visit(strings.Replace(product.URL, "127.0.0.1", "localhost", 1))
	b.follow("a")
	b.sees("main", "No endpoints yet")
	require.Equal(t, "/tenants/"+tenant.ID+"/endpoints", b.eval("location.pathname + location.search"))
	require.Equal(t, "[]", b.eval("'[' + document.cookie + ']'"))

	b.click("[data-open=add]")
	b.fill("#add-url", receiver.URL+"/wrong")
	b.follow("#add .primary")
	b.sees("#add:modal #add-eventTypes-notes", "Choose at least one event type")
	b.click(`#add [value="task.completed"]`)
	b.follow("#add .primary")
	secret := b.text("#revealed")
	require.Len(t, secret, 64)
	b.loads(func() { b.do(chromedp.Reload()) })
	b.sees("#facts", "task.completed")
	require.NotContains(t, b.text("body"), secret)

	b.click("#test-link")
	b.follow("#test .primary")
	b.sees("h1", "Pending")
	close(proceed)
	b.sees("h1", "Failed")
	b.sees("#verdict", "The receiver answered 404 Not Found.")
	b.sees("#attempt-1 .response", complaint)
	first := receiver.Requests()[0]
	b.sees("#attempt-1", first.Header.Get("X-Webhook-Signature"))
	require.Equal(t, string(first.Body), b.text("#payload"))

	b.follow("#edit-link")
	b.fill("#edit-url", receiver.URL+"/right")
	b.follow("#edit .primary")
	b.sees(".flash", "Changes saved")
	b.follow("#log .row-link")
	b.follow("#retry")
	b.sees("h1", "Succeeded")
	b.sees("#attempt-2", "POST "+receiver.URL+"/right")
	require.Len(t, receiver.Requests(), 2)
	require.Equal(t, first.Body, receiver.Requests()[1].Body)

	b.follow("#endpoint-link")
	b.choose("delete")
	b.follow("#delete .danger")
	b.sees("main", "No endpoints yet")
}

func TestDashboardOpensTheWorkflowInTemporal(t *testing.T) {
	t.Parallel()
	b := openBrowser(t)
	server := testkit.Serve(t, "--dev")
	tenant := testkit.NewTenant(t, server.Client, "standard")
	tenant.AddEndpoint(testkit.NewReceiver(t, nil).URL)
	delivery := tenant.Finished(tenant.Publish("invoice.paid", `{}`))

	b.signInAsOperator(server)
	b.follow(`.tabs [href="/tenants"]`)
	b.follow(".row-link")
	b.follow(`.tabs [href$="/deliveries"]`)
	b.fill("#q", delivery.ID)
	b.follow("#search button")
	b.sees("h1", "Succeeded")

	// The link opens a new tab, and this one is all that the test drives.
	b.visit(b.eval(`document.querySelector("#workflow").href`))
	run, err := testkit.Temporal(t, server.TemporalAddress).DescribeWorkflowExecution(t.Context(), delivery.WorkflowID, "")
	require.NoError(t, err)
	b.sees("body", delivery.WorkflowID)
	b.sees("body", run.GetWorkflowExecutionInfo().GetExecution().GetRunId())
}

func TestDashboardSuitsItsReader(t *testing.T) {
	t.Parallel()
	b := openBrowser(t)
	server := testkit.Serve(t, "--dev")
	tenant := testkit.NewTenant(t, server.Client, "standard")
	endpoint := tenant.AddEndpoint(testkit.NewReceiver(t, nil).URL + "/" + strings.Repeat("long", 60))
	delivery := tenant.Finished(tenant.Publish("invoice.paid", `{"text":"`+strings.Repeat("long", 200)+`"}`))
	base := server.URL + "/tenants/" + tenant.ID
	b.signInAsOperator(server)

	t.Log("times are shown and typed in the reader's zone")
	_, err := chromedp.Call(b.ctx, emulation.SetTimezoneOverride, emulation.SetTimezoneOverrideParams{TimezoneID: "Asia/Tokyo"})
	require.NoError(t, err)
	b.visit(base + "/deliveries?since=2020-01-01T00:00:00Z")
	b.sees("footer", "Asia/Tokyo")
	require.Regexp(t, fmt.Sprintf(`\b0?(%d|%d)\D%02d\D`, (delivery.CreatedAt.Hour()+9)%24, (delivery.CreatedAt.Hour()+8)%12+1, delivery.CreatedAt.Minute()), b.text("#log time"))
	require.Equal(t, "2020-01-01T09:00", b.eval(`document.querySelector("#filter-since").value`))
	b.follow("#filter button")
	require.Equal(t, "2020-01-01T00:00:00.000Z", b.eval(`new URLSearchParams(location.search).get("since")`))

	t.Log("a dialog takes the keyboard's focus and gives it back")
	b.visit(base + "/endpoints")
	b.eval(`document.querySelector("[data-open=add]").focus()`)
	b.pressEnter()
	require.Equal(t, "add-url", b.eval("document.activeElement.id"))
	require.Equal(t, "null", b.eval(`document.querySelector("#add form[aria-busy], #add .error")`), "the key also sent the form")
	b.do(chromedp.KeyEvent(kb.Escape))
	b.await("the focus is back", func() bool { return b.eval("document.activeElement.dataset.open") == "add" })

	t.Log("nothing is wider than a phone")
	b.do(chromedp.EmulateViewport(360, 740))
	for _, path := range []string{
		"/endpoints", "/endpoints/" + endpoint.ID, "/endpoints/" + endpoint.ID + "/edit", "/deliveries", "/deliveries/" + delivery.ID,
		"/catalog", "/signatures", "/settings",
	} {
		b.visit(base + path)
		require.Equal(t, "true", b.eval("document.documentElement.scrollWidth <= innerWidth"), path)
	}

	t.Log("forms work without the script")
	_, err = chromedp.Call(b.ctx, emulation.SetScriptExecutionDisabled, emulation.SetScriptExecutionDisabledParams{Value: true})
	require.NoError(t, err)
	b.visit(base + "/endpoints/" + endpoint.ID)
	b.loads(func() { b.choose("disable") })
	b.follow("#disable .danger")
	require.Equal(t, "DISABLED", tenant.Endpoint(endpoint.ID).Status)
}
