package reach

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

const year = 365 * 24 * time.Hour

func tlsOf(pair testkit.KeyPair, ca string) JSON {
	return JSON{"tls": JSON{"clientCert": pair.Cert, "clientKey": pair.Key, "ca": ca}}
}

// greet answers with who called, and whether on a resumed session.
func greet(w http.ResponseWriter, r *http.Request) {
	if r.URL.Path == "/close" {
		w.Header().Set("Connection", "close")
	}
	_, _ = fmt.Fprint(w, r.TLS.PeerCertificates[0].Subject.CommonName, " ", r.TLS.DidResume, " ", r.RemoteAddr)
}

// try sends a test event and returns its attempt.
func try(tn testkit.Tenant, e rig.Endpoint) rig.Attempt {
	tn.T.Helper()
	d := testkit.Expect[rig.Delivery](tn.API, http.StatusAccepted, "POST /endpoints/"+e.ID+"/test", nil)
	tn.Settle()
	return tn.Delivery(d.ID).Attempts[0]
}

func TestNoEndpointGetsAnothersConnectionOrSession(t *testing.T) {
	t.Parallel()
	for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
		for _, path := range []string{"/keep", "/close"} {
			t.Run(tls.VersionName(version)+path, func(t *testing.T) {
				t.Parallel()
				tn, ca, stranger := newTenant(t), testkit.NewAuthority(t), testkit.NewAuthority(t)
				url, pair := ca.ServeTLS(version, greet)+path, ca.Issue("first", year)
				first := tn.AddEndpoint(url, tlsOf(pair, ca.PEM))
				opened := try(tn, first).ResponseBody
				require.Contains(t, opened, "first false")
				if path == "/close" {
					require.Contains(t, try(tn, first).ResponseBody, "first true", "sessions are in use, so a leak would show")
				}
				twin := try(tn, tn.AddEndpoint(url, tlsOf(pair, ca.PEM))).ResponseBody
				require.True(t, strings.HasPrefix(twin, "first false") && twin != opened, twin)
				for hint, fields := range map[string]JSON{
					"asks for a client certificate":  {"tls": JSON{"ca": ca.PEM}},
					"the endpoint's tls.ca":          tlsOf(pair, ""),
					"unknown authority":              tlsOf(pair, stranger.PEM),
					"trusts the endpoint's client c": tlsOf(stranger.Issue("first", year), ca.PEM),
				} {
					refused := try(tn, tn.AddEndpoint(url, fields))
					require.Equal(t, "TLS", refused.ErrorKind, refused.Error)
					require.Contains(t, refused.Error, hint)
				}
				tn.Patch(first.ID, tlsOf(ca.Issue("renewed", year), ca.PEM))
				require.Contains(t, try(tn, first).ResponseBody, "renewed false")
			})
		}
	}
}

func TestTheTokenURLGetsTheClientCertificateToo(t *testing.T) {
	t.Parallel()
	tn, ca := newTenant(t), testkit.NewAuthority(t)
	issuer := ca.ServeTLS(0, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, `{"access_token":"t"}`) })
	auth := JSON{"auth": JSON{"tokenUrl": issuer, "clientId": "id", "clientSecret": "secret"}}
	require.Contains(t, try(tn, tn.AddEndpoint(ca.ServeTLS(0, greet), tlsOf(ca.Issue("bank", year), ca.PEM), auth)).ResponseBody, "bank")
}

func TestCertificatesAreCheckedWhenSaved(t *testing.T) {
	t.Parallel()
	tn, ca := newTenant(t), testkit.NewAuthority(t)
	pair, other := ca.Issue("client", year), ca.Issue("other", year)
	for want, fields := range map[string]JSON{
		"tls.clientKey: .* does not match":  tlsOf(testkit.KeyPair{Cert: pair.Cert, Key: other.Key}, ""),
		"tls.clientKey: .* is required":     tlsOf(testkit.KeyPair{Cert: pair.Cert}, ""),
		"tls.clientCert: .* is required":    tlsOf(testkit.KeyPair{Key: pair.Key}, ""),
		"tls.clientCert: .* must be PEM":    tlsOf(testkit.KeyPair{Cert: pair.Key, Key: pair.Cert}, ""),
		"tls.clientCert: .* cannot be read": tlsOf(testkit.KeyPair{Cert: pair.Cert[:200], Key: pair.Key}, ""),
		"tls.clientKey: .* not a whole":     tlsOf(testkit.KeyPair{Cert: pair.Cert, Key: pair.Key[:100]}, ""),
		"tls.clientKey: .* passphrase":      tlsOf(testkit.KeyPair{Cert: pair.Cert, Key: strings.ReplaceAll(pair.Key, "PRIVATE", "ENCRYPTED PRIVATE")}, ""),
		"tls.clientCert: .* expired at":     tlsOf(ca.Issue("old", -time.Hour), ""),
		"tls.ca: .* private key":            tlsOf(pair, ca.PEM+other.Key),
		"tls.ca: .* must be PEM":            tlsOf(pair, "ca.pem"),
		"url: .* https":                     {"url": "http://127.0.0.1/never-called", "tls": JSON{"ca": ca.PEM}},
	} {
		require.Regexp(t, want, refusal(tn, fields))
	}

	url := ca.ServeTLS(0, greet)
	for name, saved := range map[string]func(string) string{
		"Windows":      func(text string) string { return "\uFEFF" + strings.ReplaceAll(text, "\n", "\r\n") },
		"one line":     func(text string) string { return strings.ReplaceAll(text, "\n", " ") },
		"out of JSON":  func(text string) string { return strings.ReplaceAll(text, "\n", `\n`) },
		"out of a pfx": func(text string) string { return "Bag Attributes\n    localKeyID: 01\n" + text },
	} {
		e := tn.AddEndpoint(url, tlsOf(testkit.KeyPair{Cert: saved(pair.Cert), Key: saved(pair.Key)}, saved(ca.PEM)))
		require.Equal(t, []string{pair.Cert, ca.PEM}, []string{e.TLS.ClientCert, e.TLS.CA}, name)
	}
	bundled := tn.AddEndpoint(url, tlsOf(testkit.KeyPair{Cert: pair.Key + ca.PEM + pair.Cert}, ca.PEM))
	require.Equal(t, pair.Cert+ca.PEM, bundled.TLS.ClientCert)
	require.Contains(t, try(tn, bundled).ResponseBody, "client")
}

func TestAClientKeyIsKeptAndNeverShown(t *testing.T) {
	t.Parallel()
	smtp, ca := testkit.NewMailServer(t), testkit.NewAuthority(t)
	own := testkit.Serve(t, "--dev", "--smtp-url", "smtp://"+smtp.Address, "--mail-from", "hooks@example.com")
	tn, pair := testkit.NewTenant(t, own.Client, "standard"), ca.Issue("client", 10*24*time.Hour)
	testkit.Expect[any](tn.API, http.StatusOK, "PUT", JSON{"contacts": []string{"ops@example.com"}})
	e := tn.AddEndpoint(ca.ServeTLS(0, greet), tlsOf(pair, ca.PEM))
	require.Equal(t, "CN=client", e.TLS.Subject)
	require.WithinDuration(t, time.Now().AddDate(0, 0, 10), e.TLS.ExpiresAt, 2*time.Hour)
	require.Contains(t, smtp.Await("ops@example.com", 1)[0].Body, e.TLS.ExpiresAt.Format("2 January 2006"))
	require.Contains(t, string(testkit.OpenTenant(t, own.Client, "_system").Send("GET /events?type=certificate.expiring", nil).Body), e.ID)

	require.True(t, tn.Patch(e.ID, JSON{"tls": JSON{"legacy": true}}).TLS.Legacy)
	require.Equal(t, "SUCCEEDED", tn.Finished(tn.Publish("a", `1`)).Status)
	require.False(t, tn.Patch(e.ID, JSON{"tls": JSON{}}).TLS.Legacy)
	tn.Patch(e.ID, JSON{"tls": testkit.Expect[JSON](tn.API, http.StatusOK, "GET /endpoints/"+e.ID, nil)["tls"]})
	require.Equal(t, "SUCCEEDED", tn.Finished(tn.Publish("a", `1`)).Status)
	whole, stored := exportOf(tn, "?secrets=true"), testkit.Deployment{API: tn.API, Server: own}.Stored()
	require.Equal(t, "unchanged", importInto(tn, whole))
	require.False(t, strings.Contains(shown(tn)+string(whole)+stored+own.Output(), strings.Split(pair.Key, "\n")[2]))

	require.Zero(t, tn.Patch(e.ID, JSON{"tls": nil}).TLS)
	tn.Refused(http.StatusBadRequest, "PATCH /endpoints/"+e.ID, JSON{"tls": JSON{"clientCert": pair.Cert}})
}
