package mail

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

func when(t time.Time) string { return t.UTC().Format("2 January 2006, 15:04 UTC") }

// compose writes plain text in which only the host name comes from the tenant.
func compose(m domain.Mail, tenant domain.Tenant) (subject, body string) {
	f := m.Facts
	var story, next string
	switch m.Notice {
	case domain.NoticeFailing:
		subject, story = "are failing", "Webhooks to this endpoint are failing."
		if !f.FailingSince.IsZero() {
			story = fmt.Sprintf("Every webhook to this endpoint has failed since %s. %s", when(f.FailingSince), f.Cause.Explain())
		}
		next = "They are not tried again by themselves. Once the receiver works, you can redeliver them from your webhook dashboard."
		if f.Retries {
			next = "We keep trying on the endpoint's schedule. Your webhook dashboard shows each attempt, and lets you redeliver what has failed."
		}
	case domain.NoticeDisabled:
		subject, story = "have stopped", fmt.Sprintf("We have disabled this endpoint. %s.", f.DisabledReason)
		next = "New events are recorded as failed. Once the receiver works, enable the endpoint in your webhook dashboard and redeliver them."
		if !f.DisabledUntil.IsZero() {
			next = fmt.Sprintf("Its webhooks wait until %s, and then go on by themselves.", when(f.DisabledUntil))
		}
	case domain.NoticeExpiring:
		subject, story = "need a new client certificate", fmt.Sprintf("The client certificate of this endpoint is valid only until %s.", when(f.ExpiresAt))
		next = "After that its receiver will refuse our requests. Edit the endpoint in your webhook dashboard, and give it a new certificate."
	default:
		subject, story = "are arriving again", "This endpoint has taken a webhook again."
		next = "Those that were waiting follow by themselves. If any failed for good, you can redeliver them from your webhook dashboard."
	}
	return fmt.Sprintf("Webhooks to %s %s", f.Host, subject), strings.Join([]string{
		story,
		fmt.Sprintf("Account: %s\nHost: %s\nEndpoint ID: %s", cmp.Or(tenant.Name, tenant.ID), f.Host, m.EndpointID),
		next,
		"You get this mail because your address is a contact in the account's webhook dashboard.\n",
	}, "\n\n")
}
