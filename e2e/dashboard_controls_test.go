package e2e

import (
	"net/http"
	"strings"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestDashboardSetsEveryControl(t *testing.T) {
	t.Parallel()
	b := openBrowser(t)
	tenant := testkit.NewTenant(t, testkit.Serve(t, "--dev").Client, "standard")
	receiver := testkit.NewReceiver(t, testkit.Status(http.StatusServiceUnavailable, http.StatusOK))
	tokens := testkit.NewReceiver(t, func(w http.ResponseWriter, _ testkit.Request) {
		w.Header().Set("Content-Type", "application/json")
		_, _ = w.Write([]byte(`{"access_token":"granted","token_type":"Bearer"}`))
	})
	missed := tenant.Publish("invoice.missed", `{"amount":500}`)

	b.visit(dashboardLinkOf(tenant))
	b.click("[data-open=add]")
	b.fill("#add-url", receiver.URL)
	b.follow("#add .primary")
	oldSecret := b.text("#revealed")

	b.follow("#edit-link")
	b.click("#edit-ordered")
	b.click("[data-add-row]")
	for selector, text := range map[string]string{
		".header-row + .header-row [name=headerName]": "X-Team", ".header-row + .header-row [name=headerValue]": "billing",
		"#edit-filter": "data.amount >", "#edit-rateLimit": "50", "#edit-maxConcurrency": "4", "#edit-timeout": "20s", "#edit-retry-delays": "1h, 2h",
		"#edit-auth-tokenUrl": tokens.URL, "#edit-auth-clientId": "client", "#edit-auth-clientSecret": "client-secret",
	} {
		b.fill(selector, text)
	}
	b.follow("#edit .primary")
	b.sees("#edit-filter-notes", "line 1, column")
	require.Equal(t, "edit-filter", b.eval("document.activeElement.id"))
	b.fill("#edit-filter", "data.amount > 100")
	b.follow("#edit .primary")

	t.Log("saving the form again, with its masks, changes nothing")
	b.follow("#edit-link")
	b.follow("#edit .primary")
	require.Contains(t, b.text("#facts"), "In order, one at a time")
	stored := testkit.Expect[struct {
		Items []struct {
			RateLimit, MaxConcurrency int
			Timeout                   string
			Retry                     struct{ Delays []string }
		}
	}](tenant.API, http.StatusOK, "GET /endpoints", nil).Items[0]
	require.Equal(t, []any{50, 4, "20s", []string{"1h", "2h"}}, []any{stored.RateLimit, stored.MaxConcurrency, stored.Timeout, stored.Retry.Delays})

	t.Log("a failing delivery blocks later ones until it is retried")
	tenant.Publish("invoice.small", `{"amount":5}`)
	first, second := tenant.Publish("invoice.first", `{"amount":200}`), tenant.Publish("invoice.second", `{"amount":300}`)
	b.sees("#line", "invoice.first is blocking later events")
	b.sees("#log", "invoice.second")
	b.follow("#log .row-link")
	b.sees("#verdict", "waits for invoice.first")
	b.follow("#verdict a")
	b.sees("#verdict", "The next attempt is at")
	b.follow("#retry")
	b.sees("h1", "Succeeded")
	got := receiver.Await(3)
	for i, event := range []string{first.ID, first.ID, second.ID} {
		require.Equal(t, event, got[i].Header.Get("webhook-id"))
		require.Equal(t, "Bearer granted", got[i].Header.Get("Authorization"))
		require.Equal(t, "billing", got[i].Header.Get("X-Team"))
	}
	_, password, _ := (&http.Request{Header: tokens.Requests()[0].Header}).BasicAuth()
	require.Equal(t, "client-secret", password)

	t.Log("a replay during an overlap is signed with both secrets")
	b.follow("#endpoint-link")
	b.click("[data-open=rotate]")
	b.follow("#rotate .primary")
	newSecret := b.text("#revealed")
	require.NotEqual(t, oldSecret, newSecret)
	b.sees("#overlap", "The previous secret also signs until")
	b.choose("replay")
	b.follow("#replay .primary")
	b.sees(".flash", "1 event is queued")
	replayed := receiver.Await(4)[3]
	require.Equal(t, missed.ID, replayed.Header.Get("webhook-id"))
	for _, secret := range []string{oldSecret, newSecret} {
		verifier, err := standardwebhooks.NewWebhook(secret)
		require.NoError(t, err)
		require.NoError(t, verifier.Verify(replayed.Body, replayed.Header))
	}
	b.choose("replay")
	b.follow("#replay .primary")
	b.sees(".flash", "Nothing to replay")
}

func TestDashboardTellsTheOperatorAndRecoversAnEndpoint(t *testing.T) {
	t.Parallel()
	b := openBrowser(t)
	server := testkit.Serve(t, "--dev", testkit.Profiles(t, "{name: touchy, retry: {delays: [10ms]}, health: {disableAfter: 2}}"))
	tenant := testkit.NewTenant(t, server.Client, "touchy")
	receiver, notices := testkit.NewReceiver(t, testkit.Status(http.StatusInternalServerError)), testkit.NewReceiver(t, nil)
	endpoint := tenant.AddEndpoint(receiver.URL)

	b.signInAsOperator(server)
	b.follow(`.tabs [href*="_system"]`)
	b.click("[data-open=add]")
	b.fill("#add-url", notices.URL)
	b.click(`#add [value="endpoint.disabled"]`)
	b.follow("#add .primary")

	for range 2 {
		tenant.Finished(tenant.Publish("invoice.paid", `{}`))
	}
	require.Contains(t, string(notices.Await(1)[0].Body), endpoint.ID)
	tenant.Publish("invoice.missed", `{}`)
	b.follow(".brand")
	b.follow("#failing .row-link")
	b.sees("#disabled", "2 consecutive deliveries failed.")

	proceed := make(chan struct{})
	receiver.Answer(func(_ http.ResponseWriter, r testkit.Request) {
		select {
		case <-proceed:
		case <-r.Gone:
		}
	})
	b.follow("#recover")
	b.sees(".flash", "3 deliveries are being redelivered")
	require.Equal(t, 3, strings.Count(b.text("#log tbody"), "Pending"))
	close(proceed)
	b.await("the rows update by themselves", func() bool { return strings.Count(b.text("#log tbody"), "Succeeded") == 3 })
	b.sees("h1", "Active")
}
