package egress

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// ErrProxy is an ErrOurs that the operator's proxy has caused.
var ErrProxy = fmt.Errorf("%w: the proxy", ErrOurs)

var errNoBackend = fmt.Errorf("%w answers 503 to everything", ErrProxy)

// proxyCheckTimeout comes on top of an attempt's time, and fits within the margin of its slot.
const proxyCheckTimeout = 2 * time.Second

func (c *Client) dialProxy(ctx context.Context) (net.Conn, error) {
	if deadline, ok := ctx.Deadline(); ok {
		// Half the attempt at most, so that a silent proxy is told apart from a slow receiver.
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Until(deadline)/2)
		defer cancel()
	}
	conn, err := c.Dial(ctx, "tcp", net.JoinHostPort(c.Proxy.Host, c.Proxy.Port))
	if err == nil && c.Proxy.Scheme == "https" {
		secure := tls.Client(conn, &tls.Config{ServerName: c.Proxy.Host, RootCAs: c.Roots})
		if err = secure.HandshakeContext(ctx); err != nil {
			_ = conn.Close()
		}
		conn = secure
	}
	if err != nil {
		return nil, fmt.Errorf("%w cannot be reached: %w", ErrProxy, err)
	}
	return conn, nil
}

func (c *Client) authorizeProxy(header http.Header) {
	if c.Proxy.HasUser {
		header.Set("Proxy-Authorization", BasicAuth(c.Proxy.User, c.Proxy.Password))
	}
}

// askProxy sends a request with no body on a new connection, which it returns open.
func (c *Client) askProxy(ctx context.Context, req *http.Request) (net.Conn, replyHead, error) {
	conn, err := c.dialProxy(ctx)
	if err != nil {
		return nil, replyHead{}, err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	c.authorizeProxy(req.Header)
	var reply *http.Response
	if err = req.Write(conn); err == nil {
		reply, err = http.ReadResponse(bufio.NewReader(io.LimitReader(conn, 64<<10)), req) //nolint:bodyclose // It is the connection itself.
	}
	if err == nil {
		return conn, replyHead{reply.StatusCode, reply.Header}, nil
	}
	_ = conn.Close()
	if ctx.Err() != nil {
		return nil, replyHead{}, ctx.Err()
	}
	return nil, replyHead{}, fmt.Errorf("%w hung up or gave no HTTP reply: %w", ErrProxy, err)
}

// tunnel asks for the checked address, not for the name, which the proxy could resolve differently.
// Plain http takes a tunnel too, since a proxy that forwards a request puts that address into its Host header.
func (c *Client) tunnel(ctx context.Context, _, address string) (net.Conn, error) {
	conn, reply, err := c.askProxy(ctx, &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: c.header(nil)})
	if err != nil || reply.status/100 == 2 {
		return conn, err
	}
	_ = conn.Close()
	return nil, judgeTunnel(reply)
}

// blameProxy returns the proxy's fault in place of one that may be the proxy's, unless the proxy shows that it works.
// A proxy says nothing while it waits for a receiver, and a balancer with no proxy behind it answers 503 for one.
func (c *Client) blameProxy(ctx context.Context, err error) error {
	known, _ := errors.AsType[*failure](err)
	if errors.Is(err, ErrOurs) || known != nil && !known.mayBeTheProxy {
		return err
	}
	_, fault, _ := c.proxyChecks.Do("", func() (any, error) {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), proxyCheckTimeout)
		defer cancel()
		// This asks about the proxy itself, which must not pass it on (RFC 9110, section 7.6.2). A refusal is as good a sign of life as any.
		header := c.header(map[string]string{"Max-Forwards": "0"})
		conn, reply, err := c.askProxy(ctx, &http.Request{Method: http.MethodOptions, URL: &url.URL{Opaque: "*"}, Host: c.Proxy.Authority, Header: header})
		switch {
		case errors.Is(err, ErrOurs):
			return nil, err
		case err != nil:
			return nil, fmt.Errorf("%w does not answer", ErrProxy)
		case reply.status == http.StatusServiceUnavailable:
			err = errNoBackend
		}
		_ = conn.Close()
		return nil, err
	})
	// One that has just answered a request for a tunnel is there, even if it hangs up on any other.
	if answered := known != nil && known.kind != domain.KindTLS; errors.Is(fault, errNoBackend) || fault != nil && !answered {
		return fault
	}
	return err
}

// openForwarding is for plain http through a proxy that opens tunnels for TLS alone, as Squid does by default.
func (c *Client) openForwarding(ctx context.Context, addrs []netip.Addr, port string) (*conn, error) {
	c.warnOfHost.Do(func() {
		c.Log.Warn("the proxy refuses tunnels for plain http, so such receivers may get their IP address as Host; let it CONNECT to their ports", "port", port)
	})
	toProxy, err := c.dialProxy(ctx)
	if err != nil {
		return nil, err
	}
	conn := newConn(toProxy)
	// Only one address fits in the request, and proxies reach IPv4 more often.
	conn.forwardTo = net.JoinHostPort(addrs[max(slices.IndexFunc(addrs, netip.Addr.Is4), 0)].String(), port)
	return conn, nil
}

func (c *Client) addressToProxy(req *http.Request, address string) {
	req.URL = &url.URL{Scheme: "http", Opaque: "//" + address + req.URL.RequestURI()}
	c.authorizeProxy(req.Header)
}

// judgeForwarded returns nil for a reply that is the receiver's own. A receiver can imitate
// any of the proxy's, and would be sent its request for ever if one counted as our fault.
func (c *Client) judgeForwarded(ctx context.Context, reply replyHead, address string) error {
	if reply.status/100 == 2 {
		return nil
	}
	if verdict, ok := errors.AsType[*failure](signedVerdict(reply)); ok {
		return verdict
	}
	if reply.status != http.StatusProxyAuthRequired {
		return nil
	}
	// Only the proxy can refuse a tunnel, so asking for one to a port that it allows tells the two apart.
	host, _, _ := net.SplitHostPort(address)
	conn, err := c.tunnel(ctx, "", net.JoinHostPort(host, "443"))
	if err == nil {
		_ = conn.Close()
	} else if errors.Is(err, errProxyLogin) {
		return err
	}
	return nil
}
