package mail

import (
	"crypto/tls"
	"crypto/x509"
	"net"
	"net/http/httptest"
	"net/url"
	"testing"

	"github.com/emersion/go-smtp"
	"github.com/stretchr/testify/require"
	gomail "github.com/wneessen/go-mail"

	"github.com/hookline/hookline/internal/testkit"
)

func TestBadSettingsAreNamedWithoutThePassword(t *testing.T) {
	for _, row := range []struct{ url, from, want string }{
		{"smtp://mail.example.com", "", "needs both"},
		{"", "a@example.com", "needs both"},
		{"smtp://mail.example.com", "webhooks", "--mail-from must"},
		{"smtp://mail.example.com", "a@example.com\r\nBcc: b@example.com", "--mail-from must"},
		{"mail.example.com:587", "a@example.com", "--smtp-url must"},
		{"https://u:hunter2@mail.example.com:587", "a@example.com", "--smtp-url must"},
		{"smtp://u:hunter2/x@mail.example.com", "a@example.com", "percent-encode"},
		{"smtp://u:hunter2@mail.example.com:99999", "a@example.com", "--smtp-url must"},
		{"smtp://u:hunter2@mail.example.com?tls=off", "a@example.com", "takes no password"},
		{"smtp://mail.example.com?ssl=1", "a@example.com", "the only setting"},
	} {
		_, err := NewServer(row.url, row.from, nil)
		require.ErrorContains(t, err, row.want, row.url)
		require.NotContains(t, err.Error(), "hunter2")
	}
}

func TestAPasswordLeavesTheMachineOnlyOverTLS(t *testing.T) {
	s, err := NewServer("smtp://u:p@mail.example.com", "a@example.com", nil)
	require.NoError(t, err)
	client, err := gomail.NewClient(s.host, s.options...)
	require.NoError(t, err)
	require.Equal(t, []string{gomail.TLSMandatory.String(), "mail.example.com:587"}, []string{client.TLSPolicy(), client.ServerAddr()})
}

func TestEachWayToReachAServer(t *testing.T) {
	https := httptest.NewTLSServer(nil)
	https.Close()
	roots, certificates := x509.NewCertPool(), &tls.Config{Certificates: https.TLS.Certificates}
	roots.AddCert(https.Certificate())
	plain := testkit.NewMailServer(t)
	upgrading := testkit.NewMailServer(t, func(s *smtp.Server, _ *net.Listener) { s.TLSConfig = certificates })
	secure := testkit.NewMailServer(t, func(_ *smtp.Server, l *net.Listener) { *l = tls.NewListener(*l, certificates) })
	login := url.UserPassword(testkit.MailUser, testkit.MailPassword).String() + "@"
	for name, row := range map[string]struct {
		server  *testkit.MailServer
		url     string
		roots   *x509.CertPool
		overTLS bool
		user    string
		fault   string
	}{
		"plain":      {server: plain, url: "smtp://" + plain.Address},
		"local":      {server: plain, url: "smtp://" + login + plain.Address, user: testkit.MailUser},
		"starttls":   {server: upgrading, url: "smtp://" + login + upgrading.Address, roots: roots, overTLS: true, user: testkit.MailUser},
		"off":        {server: upgrading, url: "smtp://" + upgrading.Address + "?tls=off"},
		"smtps":      {server: secure, url: "smtps://" + login + secure.Address, roots: roots, overTLS: true, user: testkit.MailUser},
		"untrusted":  {url: "smtps://" + secure.Address, fault: "unknown authority"},
		"wronglogin": {url: "smtp://u:p@" + plain.Address, fault: "wrong login"},
	} {
		s, err := NewServer(row.url, "Acme <hooks@example.com>", row.roots)
		require.NoError(t, err)
		err = s.send(t.Context(), "id", name+"@example.com", "Subject", "Body")
		if row.fault != "" {
			require.ErrorContains(t, err, row.fault)
			require.False(t, refusesRecipient(err))
			continue
		}
		require.NoError(t, err, name)
		letter := row.server.Await(name+"@example.com", 1)[0]
		require.Equal(t, []any{row.overTLS, row.user, "<id@example.com>"}, []any{letter.OverTLS, letter.User, letter.Header.Get("Message-ID")}, name)
	}
}
