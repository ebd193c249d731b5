package outages

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestContactsHearOfFailureDisablingAndRecovery(t *testing.T) {
	t.Parallel()
	const ops = "ops@example.com"
	smtp := testkit.NewMailServer(t)
	own := testkit.Serve(t, "--dev", testkit.Profiles(t, profiles...), "--smtp-url", "smtp://"+smtp.Address, "--mail-from", "Acme <hooks@example.com>")
	s := newScene(t, own, "brittle", func(w http.ResponseWriter, _ testkit.Request) {
		http.Error(w, "private-reply", http.StatusInternalServerError)
	})
	s.Patch(s.Target.ID, JSON{"url": s.Receiver.URL + "/private-path", "description": "private-text"})
	require.Equal(t, []string{ops}, testkit.Expect[struct{ Contacts []string }](s.API, http.StatusOK, "PUT", JSON{"contacts": []string{ops, ops}}).Contacts)

	smtp.Refuse(ops, 451)
	s.publish("a", 3)
	testkit.Eventually(t, "the mail server has refused", func() bool { return smtp.Refused() > 0 })
	smtp.Refuse(ops, 0)
	smtp.Await(ops, 1)
	s.publish("a", 1)
	s.awaitEndpoint("disabled", func(e rig.Endpoint) bool { return e.Status == "DISABLED" })
	smtp.Await(ops, 2)
	s.Receiver.Answer(nil)
	s.Patch(s.Target.ID, JSON{"status": "ACTIVE"})
	s.publish("a", 1)

	var subjects []string
	for _, letter := range smtp.Await(ops, 3) {
		subjects = append(subjects, strings.TrimPrefix(letter.Header.Get("Subject"), "Webhooks to 127.0.0.1 "))
		require.Equal(t, `"Acme" <hooks@example.com>`, letter.Header.Get("From"))
		require.Contains(t, letter.Body, s.Target.ID)
		require.NotContains(t, fmt.Sprint(letter), "private-")
		require.NotContains(t, fmt.Sprint(letter), s.Target.Secret)
	}
	require.Equal(t, []string{"are failing", "have stopped", "are arriving again"}, subjects)
}

func TestOnlyPlainAddressesAreContacts(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, server(t).Client, "standard")
	for _, contacts := range [][]string{
		{""}, {"ops"}, {"Ops <ops@example.com>"}, {"a@example.com, b@example.com"}, {"a@example.com\r\nBcc: b@example.com"}, {`"a b"@example.com`},
		{"jörg@example.com"}, {strings.Repeat("a", 250) + "@example.com"}, slices.Repeat([]string{"a@example.com"}, 11),
	} {
		require.Equal(t, "contacts", tenant.Refused(http.StatusBadRequest, "PUT", JSON{"contacts": contacts}).Details.Field)
	}
	require.Contains(t, string(tenant.Send("GET", nil).Body), `"contacts":[]`)
}
