package e2e

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestACustomerSeesAnOutageAndEndsItsWait(t *testing.T) {
	t.Parallel()
	b, server := openBrowser(t), testkit.Serve(t, "--dev")
	s := testkit.NewScene(testkit.NewTenant(t, server.Client, "standard"), func(w http.ResponseWriter, _ testkit.Request) {
		w.Header().Set("Retry-After", "600")
		w.WriteHeader(http.StatusServiceUnavailable)
	})
	s.Attempted(s.PublishOne(), 1)
	waiting := s.PublishOne()

	b.signInAsOperator(server)
	b.sees("#failing", "The receiver answered 503 Service Unavailable. 2 waiting. Next try in")
	b.visit(dashboardLinkOf(s.Tenant))
	b.sees("#endpoints", "Held")
	b.sees("#endpoints", "Failing since")
	b.follow("#row-" + s.Target.ID)
	b.sees("#outage", "2 deliveries are waiting. The next try is in")
	s.Receiver.Answer(nil)
	b.follow("#redeliver-now")
	b.sees(".flash", "2 deliveries are being redelivered.")
	b.sees("h1", "Active")
	require.Equal(t, "SUCCEEDED", s.Finished(waiting).Status)

	b.choose("pause")
	b.follow("#pause .primary")
	waiting = s.PublishOne()
	b.sees("#paused", "1 delivery is waiting.")
	b.follow("#resume")
	require.Equal(t, "SUCCEEDED", s.Finished(waiting).Status)

	b.follow(`.tabs a[href$="/contacts"]`)
	b.sees("#no-mail", "has not set up mail")
	b.fill("#contacts-contacts", "ops@example.com; <b>dev")
	b.follow("#contacts .primary")
	b.sees("#contacts-contacts-notes", `"<b>dev" is not a plain mail address`)
	b.fill("#contacts-contacts", "ops@example.com; dev@example.com")
	b.follow("#contacts .primary")
	require.Equal(t, []string{"ops@example.com", "dev@example.com"}, testkit.Expect[struct{ Contacts []string }](s.API, http.StatusOK, "GET", nil).Contacts)
}

func TestTheOperatorInspectsADeliveryInTemporal(t *testing.T) {
	t.Parallel()
	b, server := openBrowser(t), testkit.Serve(t, "--dev")
	s := testkit.NewScene(testkit.NewTenant(t, server.Client, "standard"), testkit.Status(500, 502, 404, 503),
		testkit.JSON{"retry": testkit.JSON{"delays": []string{"10ms", "10ms", "10ms", "1h"}}})
	event := s.PublishOne()
	d := s.Attempted(event, 4)

	b.visit(server.URL + "/temporal/namespaces/default/workflows?query=EventId%3D%22" + event.ID + "%22")
	b.fill("#sign-in-key", server.Key)
	b.loads(b.pressEnter)
	b.click(`table a[href*="` + d.WorkflowID + `"]`)
	b.click(`a[href$="/user-metadata"]`)
	// The UI shows each of the three texts in a frame.
	const frames = `[...document.querySelectorAll("iframe")].map((frame) => frame.contentDocument.body.innerHTML).join()`
	for _, want := range []string{"<code>invoice.paid</code> for", server.URL + "/tenants/" + s.ID + "/deliveries/" + d.ID, "Attempt 3", "STATUS 404", "Attempt 4"} {
		b.await("the workflow's page has "+want, func() bool { return strings.Contains(b.eval(frames), want) })
	}
}
