package egress

import (
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"io"
	"log"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// Documentation addresses stand for receivers. They exist only in a fakeNet.
const (
	hostV4    = "203.0.113.7"
	hostV6    = "2001:db8::7"
	proxyHost = "192.0.2.1"
)

var quiet = slog.New(slog.DiscardHandler)

// fakeNet is a resolver and a dialer. It connects to nothing but the loopback listeners that a test has routed.
type fakeNet struct {
	t *testing.T
	// answers are the results of the lookups in turn, and the last from then on. An empty one is a failure.
	answers [][]string
	routes  map[string]string
	silent  string

	mu               sync.Mutex
	lookedUp, dialed []string
}

func newNet(t *testing.T, answers ...[]string) *fakeNet {
	if answers == nil {
		answers = [][]string{{hostV4}}
	}
	return &fakeNet{t: t, answers: answers, routes: map[string]string{}}
}

func (n *fakeNet) LookupNetIP(_ context.Context, _, host string) (addrs []netip.Addr, err error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.lookedUp = append(n.lookedUp, host)
	for _, text := range n.answers[min(len(n.lookedUp), len(n.answers))-1] {
		addrs = append(addrs, netip.MustParseAddr(text))
	}
	if addrs == nil {
		return nil, &net.DNSError{Err: "no such host", Name: host, Server: "ns.internal.test:53"}
	}
	return addrs, nil
}

func (n *fakeNet) dial(ctx context.Context, network, address string) (net.Conn, error) {
	host, _, _ := net.SplitHostPort(address)
	n.mu.Lock()
	n.dialed = append(n.dialed, address)
	n.mu.Unlock()
	if listener, ok := n.routes[host]; ok {
		return new(net.Dialer).DialContext(ctx, network, listener)
	}
	if host == n.silent {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return nil, &net.OpError{Op: "dial", Net: network, Err: syscall.ECONNREFUSED}
}

func (n *fakeNet) dials() []string {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.Clone(n.dialed)
}

// serve puts a handler at an address, behind TLS if there is a certificate.
func (n *fakeNet) serve(addr string, handler http.HandlerFunc, cert ...tls.Certificate) *httptest.Server {
	if cert == nil {
		return n.serveTLS(addr, handler, nil)
	}
	return n.serveTLS(addr, handler, &tls.Config{Certificates: cert})
}

func (n *fakeNet) serveTLS(addr string, handler http.HandlerFunc, cfg *tls.Config) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Config.BaseContext = func(net.Listener) context.Context { return n.t.Context() }
	if server.TLS = cfg; cfg == nil {
		server.Start()
	} else {
		server.StartTLS()
	}
	n.t.Cleanup(server.Close)
	n.routes[addr] = server.Listener.Addr().String()
	return server
}

func (n *fakeNet) client(cfg Config) *Client {
	cfg.Resolver, cfg.Dial, cfg.Log = n, n.dial, quiet
	cfg.Guard = Guard{AllowHTTP: true, Networks: prefixes("203.0.113.0/24", "2001:db8::/32")}
	return New(cfg)
}

func ok(http.ResponseWriter, *http.Request) {}

func target(t *testing.T, url string) domain.Target {
	t.Helper()
	parsed, err := domain.ParseTarget("url", url)
	require.NoError(t, err)
	return parsed
}

func try(t *testing.T, c *Client, url string, timeout time.Duration) (Reply, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	return c.Post(ctx, Request{Target: target(t, url), Body: []byte(`{"a":1}`)})
}

func post(t *testing.T, c *Client, url string) Reply {
	t.Helper()
	reply, err := try(t, c, url, time.Minute)
	require.NoError(t, err)
	return reply
}

// issue returns a certificate for a name, and the private CA that signed it.
func issue(t *testing.T, name string, validFor time.Duration) (tls.Certificate, *x509.CertPool) {
	t.Helper()
	sign := func(template, parent *x509.Certificate, parentKey *ecdsa.PrivateKey) (*x509.Certificate, *ecdsa.PrivateKey) {
		key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
		require.NoError(t, err)
		if parent == nil {
			parent, parentKey = template, key
		}
		der, err := x509.CreateCertificate(rand.Reader, template, parent, key.Public(), parentKey)
		require.NoError(t, err)
		cert, err := x509.ParseCertificate(der)
		require.NoError(t, err)
		return cert, key
	}
	now := time.Now()
	ca, caKey := sign(&x509.Certificate{IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign, NotAfter: now.Add(time.Hour)}, nil, nil)
	leaf, key := sign(&x509.Certificate{DNSNames: []string{name}, NotAfter: now.Add(validFor)}, ca, caKey)
	roots := x509.NewCertPool()
	roots.AddCert(ca)
	return tls.Certificate{Certificate: [][]byte{leaf.Raw}, PrivateKey: key}, roots
}
