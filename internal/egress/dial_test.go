package egress

import (
	"context"
	"crypto/x509"
	"net"
	"net/http"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func TestBlockedAddressesAreNeverDialled(t *testing.T) {
	n := newNet(t, []string{"127.0.0.1", "::1", "::ffff:10.0.0.1", "fe80::1%eth0", "0.0.0.0"})
	for _, host := range []string{"[::ffff:7f00:1]", "0.0.0.0", "LOCALHOST.", "[::]", "inner.test"} {
		for _, scheme := range []string{"http://", "https://"} {
			require.Equal(t, domain.KindBlocked, post(t, n.client(Config{}), scheme+host).Kind, host)
		}
	}
	require.Empty(t, n.dials())
}

func TestANameThatTurnsToLoopbackIsNotFollowed(t *testing.T) {
	n := newNet(t, []string{hostV4}, []string{"127.0.0.1"})
	n.serve(hostV4, func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Connection", "close") })
	c := n.client(Config{})
	require.Empty(t, post(t, c, "http://host.test").Kind)
	require.Equal(t, domain.KindBlocked, post(t, c, "http://host.test").Kind)
	require.Equal(t, []string{hostV4 + ":80"}, n.dials())
}

func TestOneGoodAddressIsEnough(t *testing.T) {
	for name, c := range map[string]struct {
		addrs        []string
		good, silent string
	}{
		"AAAA refuses":    {[]string{hostV6, hostV4}, hostV4, ""},
		"A refuses":       {[]string{hostV4, hostV6}, hostV6, ""},
		"AAAA is silent":  {[]string{hostV6, hostV4}, hostV4, hostV6},
		"AAAA is blocked": {[]string{"::1", hostV4}, hostV4, ""},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNet(t, c.addrs)
			n.silent = c.silent
			n.serve(c.good, ok)
			require.Equal(t, http.StatusOK, post(t, n.client(Config{}), "http://host.test").StatusCode)
			require.NotContains(t, n.dials(), "[::1]:80")
		})
	}
}

func TestAFailedLookupIsNotRemembered(t *testing.T) {
	n := newNet(t, nil, []string{hostV4})
	n.serve(hostV4, ok)
	c := n.client(Config{})
	require.Equal(t, Reply{Kind: domain.KindDNS, Problem: "The host name did not resolve: no such host"}, post(t, c, "http://host.test"))
	require.Empty(t, post(t, c, "http://host.test").Kind)
}

func TestNetworkFailuresHaveTheirKinds(t *testing.T) {
	n := newNet(t)
	require.Equal(t, Reply{Kind: domain.KindConnect, Problem: "The connection failed: connection refused"}, post(t, n.client(Config{}), "http://host.test"))

	n.serve(hostV4, func(w http.ResponseWriter, r *http.Request) {
		conn, _, _ := http.NewResponseController(w).Hijack()
		switch r.URL.Path {
		case "/reset":
			_ = conn.(*net.TCPConn).SetLinger(0)
		case "/garbage":
			_, _ = conn.Write([]byte("220 mail ready\r\n"))
		case "/hang":
			<-t.Context().Done()
		}
		_ = conn.Close()
	})
	for _, path := range []string{"/reset", "/close", "/garbage"} {
		reply := post(t, n.client(Config{}), "http://host.test"+path)
		require.Equal(t, domain.KindConnect, reply.Kind, path)
		require.NotContains(t, reply.Problem, "127.0.0.1", "our own address is not the tenant's to see")
	}
	n.silent = hostV6
	for _, url := range []string{"http://host.test/hang", "http://[" + hostV6 + "]"} {
		reply, err := try(t, n.client(Config{}), url, 100*time.Millisecond)
		require.NoError(t, err)
		require.Equal(t, domain.KindTimeout, reply.Kind, url)
	}
}

func TestRunningOutOfDescriptorsIsOurFault(t *testing.T) {
	c := newNet(t).client(Config{})
	c.Dial = func(context.Context, string, string) (net.Conn, error) {
		return nil, &net.OpError{Op: "dial", Err: syscall.EMFILE}
	}
	_, err := try(t, c, "http://host.test", time.Minute)
	require.ErrorIs(t, err, ErrOurs)
}

func TestAnInternationalNameIsPunycodeForDNSAndTLS(t *testing.T) {
	const ascii = "xn--bcher-kva.test"
	n := newNet(t)
	cert, roots := issue(t, ascii, time.Hour)
	n.serve(hostV4, func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write([]byte(r.TLS.ServerName + " " + r.Host)) }, cert)
	require.Equal(t, ascii+" "+ascii, string(post(t, n.client(Config{Roots: roots}), "https://bücher.test/h").Body))
	require.Equal(t, []string{ascii}, n.lookedUp)
}

func TestTLSFailuresGiveTheirCause(t *testing.T) {
	good, goodRoots := issue(t, "host.test", time.Hour)
	expired, expiredRoots := issue(t, "host.test", -time.Hour)
	n := newNet(t)
	refused := func(roots *x509.CertPool, url, cause string) {
		t.Helper()
		reply := post(t, n.client(Config{Roots: roots}), url)
		require.Equal(t, domain.KindTLS, reply.Kind)
		require.Contains(t, reply.Problem, cause)
	}
	n.serve(hostV4, ok, good)
	require.Empty(t, post(t, n.client(Config{Roots: goodRoots}), "https://host.test").Kind)
	require.Empty(t, post(t, n.client(Config{Roots: goodRoots}), "https://host.test.").Kind)
	refused(x509.NewCertPool(), "https://host.test", "unknown authority")
	refused(goodRoots, "https://other.test", "not other.test")
	n.serve(hostV4, ok, expired)
	refused(expiredRoots, "https://host.test", "expired")
	n.serve(hostV4, ok)
	refused(goodRoots, "https://host.test", "does not look like a TLS handshake")
}

func TestAResetDuringTheHandshakeHidesOurAddress(t *testing.T) {
	n := newNet(t)
	n.serveRaw(hostV4, func(conn *net.TCPConn) {
		_, _ = conn.Read(make([]byte, 1))
		_ = conn.SetLinger(0)
	})
	reply := post(t, n.client(Config{}), "https://host.test")
	require.Equal(t, domain.KindTLS, reply.Kind)
	require.Contains(t, reply.Problem, "reset")
	require.NotContains(t, reply.Problem, "127.0.0.1")
}
