package egress

import (
	"bytes"
	"cmp"
	"context"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/hookline/hookline/internal/cache"
	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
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
	// UserAgent is for requests that have none of their own.
	UserAgent string
	Log       *slog.Logger
}

// Client sends requests in HTTP/1.1. It follows no redirect and reads no proxy from the environment.
type Client struct {
	Config
	idle        *pool
	replies     []replyClass
	sessions    *sessionStore
	identities  *cache.Cache[TLS, *identity]
	tokens      *tokenCache
	proxyChecks singleflight.Group
	denials     denials
	warnOfHost  sync.Once
}

// New returns a client.
func New(cfg Config) *Client {
	if cfg.Resolver == nil {
		cfg.Resolver = net.DefaultResolver
	}
	if cfg.Dial == nil {
		cfg.Dial = new(net.Dialer).DialContext
	}
	cfg.UserAgent, cfg.Log = cmp.Or(cfg.UserAgent, "Hookline"), cmp.Or(cfg.Log, slog.Default())
	return &Client{
		Config:     cfg,
		idle:       newPool(),
		replies:    newReplyClasses(),
		sessions:   newSessionStore(),
		identities: cache.New[TLS, *identity](identityBytes),
		tokens:     newTokenCache(),
	}
}

// Request is one POST.
type Request struct {
	Target  domain.Target
	Headers map[string]string
	Body    []byte
	TLS     TLS
}

// Reply is what came of a request.
type Reply struct {
	StatusCode int
	// Body is the start of the reply's, as text.
	Body       []byte
	RetryAfter time.Duration
	// Kind is empty for a success. Otherwise Problem says what went wrong.
	Kind    domain.ErrorKind
	Problem string
}

// reading says how much of a reply's body is wanted, and how long it is awaited.
type reading struct {
	bytes    int64
	patience time.Duration
}

// forTheLog is brief, because the status has decided by then.
var forTheLog = reading{domain.MaxResponseBytes, time.Second}

// Post sends a request within the deadline of ctx. The only error is ErrOurs: all else is a Reply.
// What requests share is shared by the tenant that ctx is marked with.
func (c *Client) Post(ctx context.Context, r Request) (Reply, error) {
	return c.post(ctx, r, forTheLog)
}

func (c *Client) post(ctx context.Context, r Request, want reading) (Reply, error) {
	got, err := c.send(ctx, r, want)
	if c.Proxy != nil {
		err = c.denials.note(r.Target.Host, err)
	}
	if err != nil {
		return classify(ctx, err)
	}
	return answered(ctx, got, want), nil
}

func (c *Client) send(ctx context.Context, r Request, want reading) (got answer, err error) {
	way := route{scheme: r.Target.Scheme, host: r.Target.Host, port: r.Target.Port, legacyTLS: r.TLS.Legacy}
	if way.identity, err = c.identityFor(r.TLS); err != nil {
		return got, &failure{kind: domain.KindTLS, problem: "Nothing was sent: " + err.Error()}
	}
	conn := c.idle.take(way)
	if conn == nil {
		if conn, err = c.open(ctx, way); err != nil {
			return got, err
		}
	}
	req := c.newRequest(r)
	if conn.forwardTo != "" {
		c.addressToProxy(req, conn.forwardTo)
	}
	room := &seat{ctx: ctx, patience: want.patience, ahead: c.replies}
	defer room.leave()
	if got, err = conn.exchange(ctx, req, want, room); got.reusable {
		c.idle.put(fair.TenantOf(ctx), way, conn)
	} else {
		conn.discard()
	}
	// Under TLS 1.3 a receiver refuses a client certificate only after our side of the handshake is over.
	if isAlert(err) && alertOfCertificate.MatchString(err.Error()) {
		return got, &failure{kind: domain.KindTLS, problem: fmt.Sprint("The TLS handshake failed: ", withoutAddresses(err), clientCertHint(way))}
	}
	if err == nil && conn.forwardTo != "" {
		err = c.judgeForwarded(ctx, got.head, conn.forwardTo)
	}
	return got, err
}

// CommonHeaders returns what a request gets where it has no header of that name. Many firewalls refuse one without them.
func CommonHeaders(userAgent string) map[string]string {
	return map[string]string{"User-Agent": userAgent, "Accept": "*/*"}
}

func (c *Client) header(own map[string]string) http.Header {
	header := make(http.Header, len(own)+2)
	for name, value := range CommonHeaders(c.UserAgent) {
		if _, given := domain.LookupHeader(own, name); !given {
			header[name] = []string{value}
		}
	}
	for name, value := range own {
		// Under any other spelling, Go would add its own beside it.
		if strings.EqualFold(name, "User-Agent") {
			name = "User-Agent"
		}
		header[name] = []string{value}
	}
	return header
}

// unsafeInPath escapes what would make Go discard a RawPath, and with it the difference between %2F and a slash.
var unsafeInPath = strings.NewReplacer(`"`, "%22", "<", "%3C", ">", "%3E", "^", "%5E", "`", "%60", "{", "%7B", "|", "%7C", "}", "%7D")

func (c *Client) newRequest(r Request) *http.Request {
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
	return &http.Request{
		Method: http.MethodPost, URL: target, Host: r.Target.Authority, Header: c.header(r.Headers),
		Body: io.NopCloser(bytes.NewReader(r.Body)), ContentLength: int64(len(r.Body)),
	}
}

// BasicAuth returns the value of an Authorization header.
func BasicAuth(user, password string) string {
	return "Basic " + base64.StdEncoding.EncodeToString([]byte(user+":"+password))
}
