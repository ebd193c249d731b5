package operation

import (
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func behind(t *testing.T, proxyURL string, args ...string) *rig.Server {
	return testkit.Serve(t, append(args, "--allow-http", "--allow-network=127.0.0.1", "--proxy", proxyURL, testkit.Profiles(t, onceProfile))...)
}

// once sends one event to a new endpoint that gets one attempt.
func once(t *testing.T, server *rig.Server, url string) (testkit.Tenant, rig.Event) {
	tenant := testkit.NewTenant(t, server.Client, "once")
	tenant.AddEndpoint(url)
	return tenant, tenant.Publish("a", "1")
}

func attemptAt(t *testing.T, server *rig.Server, url string) rig.Attempt {
	tenant, event := once(t, server, url)
	return tenant.Finished(event).Attempts[0]
}

// namedReceiver answers with the Host that it was given, and its URL has a name.
func namedReceiver(t *testing.T) (url, port string) {
	receiver := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write([]byte(r.Host)) }))
	t.Cleanup(receiver.Close)
	_, port, _ = net.SplitHostPort(receiver.Listener.Addr().String())
	return "http://receiver.localhost:" + port, port
}

func awaitUnsent(t *testing.T, server *rig.Server, cause string) {
	testkit.Eventually(t, "the log says that the proxy "+cause, func() bool { return strings.Contains(server.Output(), "the proxy "+cause) })
	metrics := testkit.API{T: t, Client: server.Client}.Send("GET /metrics", nil)
	require.Regexp(t, `\nhookline_requests_unsent_total [1-9]`, string(metrics.Body))
}

func TestThroughSquid(t *testing.T) {
	t.Parallel()
	named, port := namedReceiver(t)
	denied, deniedPort := namedReceiver(t)
	secure, ca := tlsReceiver(t)
	hangsUp := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	t.Cleanup(hangsUp.Close)
	gone := httptest.NewServer(nil)
	squid := testkit.Squid(t, "acl barred port "+deniedPort, "http_access deny barred", "http_access allow all")
	server := behind(t, squid.URL, "--ca-file", ca)
	gone.Close()

	require.Equal(t, "receiver.localhost:"+port, attemptAt(t, server, named).ResponseBody)
	require.Equal(t, http.StatusOK, attemptAt(t, server, secure).StatusCode)
	for _, row := range [][3]string{
		{denied, "BLOCKED_ADDRESS", "ERR_ACCESS_DENIED"},
		{strings.Replace(denied, "http", "https", 1), "BLOCKED_ADDRESS", "ERR_ACCESS_DENIED"},
		{gone.URL, "CONNECT", "ERR_CONNECT_FAIL"},
		{hangsUp.URL, "CONNECT", "closed the connection"},
		{strings.Replace(named, "http", "https", 1), "TLS", "handshake"},
	} {
		attempt := attemptAt(t, server, row[0])
		require.Equal(t, row[1], attempt.ErrorKind, attempt.Error)
		require.Contains(t, attempt.Error, row[2])
	}

	t.Log("while Squid is down, an event that gets one attempt waits")
	squid.Terminate()
	squid.Wait(testkit.Patience)
	tenant, event := once(t, server, named)
	awaitUnsent(t, server, "cannot be reached")
	require.NoError(t, squid.Start(t.Context()))
	delivery := tenant.Finished(event)
	require.Equal(t, []any{"SUCCEEDED", 1}, []any{delivery.Status, delivery.AttemptCount})
}

func TestThroughASquidThatWantsALoginAndTunnelsOnlyTLS(t *testing.T) {
	t.Parallel()
	named, _ := namedReceiver(t)
	gone := httptest.NewServer(nil)
	squid := testkit.Squid(t, "auth_param basic program /usr/lib/squid/basic_fake_auth", "acl known proxy_auth hookline",
		"acl tls port 443", "http_access deny CONNECT !tls", "http_access deny !known", "http_access deny CONNECT", "http_access allow all")
	server := behind(t, strings.Replace(squid.URL, "//", "//stranger:p%40ss@", 1))
	tenant, event := once(t, server, named)
	awaitUnsent(t, server, "refused the credentials")

	require.Zero(t, server.Stop())
	server.Args = append(server.Args, "--proxy", strings.Replace(squid.URL, "//", "//hookline:p%40ss@", 1))
	require.NoError(t, server.Start(t.Context()))
	delivery := tenant.Finished(event)
	require.Equal(t, []any{"SUCCEEDED", 1}, []any{delivery.Status, delivery.AttemptCount})
	require.Contains(t, server.Output(), "let it CONNECT to their ports")
	gone.Close()
	attempt := attemptAt(t, server, gone.URL)
	require.Equal(t, []string{"CONNECT", ""}, []string{attempt.ErrorKind, attempt.ResponseBody}, "Squid's own page is not the receiver's reply")
}
