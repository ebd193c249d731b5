package egress

import (
	"bytes"
	"cmp"
	"compress/gzip"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// Resolver looks up a host's addresses.
type Resolver interface {
	LookupNetIP(ctx context.Context, network, host string) ([]netip.Addr, error)
}

// DialFunc opens a connection.
type DialFunc func(ctx context.Context, network, address string) (net.Conn, error)

// Config says how requests leave. Nil fields mean the system's own.
type Config struct {
	Guard    Guard
	Roots    *x509.CertPool
	Proxy    *domain.Target
	Resolver Resolver
	Dial     DialFunc
}

// Client sends requests. It follows no redirect and reads no proxy from the environment.
type Client struct {
	Config
	direct  map[string]*http.Transport
	toProxy *http.Transport
	tokens  tokenCache
}

// New returns a client.
func New(cfg Config) *Client {
	if cfg.Resolver == nil {
		cfg.Resolver = net.DefaultResolver
	}
	if cfg.Dial == nil {
		cfg.Dial = new(net.Dialer).DialContext
	}
	c := &Client{Config: cfg}
	c.direct = map[string]*http.Transport{"http": c.transport(c.dialer("http")), "https": c.transport(c.dialer("https"))}
	c.toProxy = c.transport(c.dialProxy)
	return c
}

// transport speaks HTTP/1.1 only: under HTTP/2 one dead connection would fail all of a host's attempts.
func (c *Client) transport(dial DialFunc) *http.Transport {
	return &http.Transport{
		DialContext:         dial,
		TLSClientConfig:     &tls.Config{RootCAs: c.Roots, ClientSessionCache: tls.NewLRUClientSessionCache(1024)},
		TLSHandshakeTimeout: time.Minute,
		DisableCompression:  true,
		MaxIdleConns:        1024,
		MaxIdleConnsPerHost: domain.MaxConcurrency,
		// Below the 5 seconds of common servers, so that none closes a connection just as we reuse it.
		IdleConnTimeout:        4 * time.Second,
		MaxResponseHeaderBytes: 1 << 20,
	}
}

// Request is one POST.
type Request struct {
	Target  domain.Target
	Headers map[string]string
	Body    []byte
}

// Reply is what came of a request.
type Reply struct {
	StatusCode int
	Body       []byte
	RetryAfter time.Duration
	// Kind is empty for a 2xx. Otherwise Problem says what went wrong.
	Kind    domain.ErrorKind
	Problem string
}

// bodyPatience is how long the start of a reply is awaited. The status has decided by then.
const bodyPatience = time.Second

// Post sends a request within the deadline of ctx. The only error is ErrOurs: all else is a Reply.
func (c *Client) Post(ctx context.Context, r Request) (Reply, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var handshakeFailed atomic.Bool
	ctx = httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		TLSHandshakeDone: func(_ tls.ConnectionState, err error) { handshakeFailed.Store(err != nil) },
	})
	resp, err := c.roundTrip(newRequest(ctx, r), r.Target)
	if err != nil {
		return classify(ctx, err, handshakeFailed.Load())
	}
	defer func() { _ = resp.Body.Close() }()
	// After a 101 the body is the raw connection, which ignores the context.
	defer context.AfterFunc(ctx, func() { _ = resp.Body.Close() })()
	defer time.AfterFunc(bodyPatience, cancel).Stop()
	return answered(resp, readStart(resp)), nil
}

func (c *Client) roundTrip(req *http.Request, t domain.Target) (*http.Response, error) {
	deadline, ok := req.Context().Deadline()
	if !ok {
		deadline = time.Now().Add(time.Minute)
	}
	req = req.WithContext(context.WithValue(req.Context(), deadlineKey{}, deadline))
	if c.Proxy != nil && t.Scheme == "http" {
		return c.forward(req, t.Host, t.Port)
	}
	return c.direct[t.Scheme].RoundTrip(req)
}

// unsafeInPath escapes what would make Go discard a RawPath, and with it the difference between %2F and a slash.
var unsafeInPath = strings.NewReplacer(`"`, "%22", "<", "%3C", ">", "%3E", "^", "%5E", "`", "%60", "{", "%7B", "|", "%7C", "}", "%7D")

func newRequest(ctx context.Context, r Request) *http.Request {
	// Parsing the path would respell some of its characters; Opaque goes out untouched.
	target := &url.URL{
		Scheme: r.Target.Scheme, Host: r.Target.Authority, Opaque: cmp.Or(r.Target.Path, "/"),
		RawQuery: strings.TrimPrefix(r.Target.Query, "?"), ForceQuery: r.Target.Query == "?",
	}
	if strings.HasPrefix(target.Opaque, "//") {
		// An Opaque that starts so would be read as a host.
		target.Path, _ = url.PathUnescape(target.Opaque)
		target.RawPath, target.Opaque = unsafeInPath.Replace(target.Opaque), ""
	}
	// An empty User-Agent stops Go from adding its own.
	header := http.Header{"User-Agent": {""}}
	for name, value := range r.Headers {
		if strings.EqualFold(name, "User-Agent") {
			name = "User-Agent"
		}
		header[name] = []string{value}
	}
	body := func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(r.Body)), nil }
	req := &http.Request{Method: http.MethodPost, URL: target, Host: r.Target.Authority, Header: header, ContentLength: int64(len(r.Body))}
	req.Body, _ = body()
	// GetBody lets Go resend a request of which nothing was written. With one of
	// these headers it would also resend one that may have arrived.
	if header["Idempotency-Key"] == nil && header["X-Idempotency-Key"] == nil {
		req.GetBody = body
	}
	return req.WithContext(ctx)
}

// readStart returns what it can of a reply's first bytes. Errors are dropped: they cannot change the outcome.
func readStart(resp *http.Response) []byte {
	start, _ := io.ReadAll(io.LimitReader(resp.Body, domain.MaxResponseBytes))
	if strings.EqualFold(resp.Header.Get("Content-Encoding"), "gzip") {
		if unzipped, err := gzip.NewReader(bytes.NewReader(start)); err == nil {
			start, _ = io.ReadAll(io.LimitReader(unzipped, domain.MaxResponseBytes))
		}
	}
	return start
}

// BasicAuth returns the value of an Authorization header.
func BasicAuth(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}
