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
	"net/url"
	"time"
)

// ErrOurs marks a failure on Hookline's side before anything was sent. It is not the receiver's attempt.
var ErrOurs = errors.New("the request could not leave")

func (c *Client) dialProxy(ctx context.Context, _, _ string) (net.Conn, error) {
	// Half the attempt at most, so that a silent proxy is told apart from a slow receiver.
	deadline, _ := ctx.Value(deadlineKey{}).(time.Time)
	ctx, cancel := context.WithTimeout(ctx, time.Until(deadline)/2)
	defer cancel()
	conn, err := c.Dial(ctx, "tcp", net.JoinHostPort(c.Proxy.Host, c.Proxy.Port))
	if err == nil && c.Proxy.Scheme == "https" {
		secure := tls.Client(conn, &tls.Config{ServerName: c.Proxy.Host, RootCAs: c.Roots})
		if err = secure.HandshakeContext(ctx); err != nil {
			_ = conn.Close()
		}
		conn = secure
	}
	if err != nil {
		return nil, fmt.Errorf("%w: the proxy cannot be reached: %w", ErrOurs, err)
	}
	return conn, nil
}

func (c *Client) authorizeProxy(header http.Header) {
	if c.Proxy.HasUser {
		header.Set("Proxy-Authorization", BasicAuth(c.Proxy.User, c.Proxy.Password))
	}
}

var errProxyLogin = fmt.Errorf("%w: the proxy refused the credentials in --proxy", ErrOurs)

// tunnel asks the proxy for the checked address, not for the name, which the proxy could resolve differently.
func (c *Client) tunnel(ctx context.Context, _, address string) (net.Conn, error) {
	conn, err := c.dialProxy(ctx, "", "")
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if err := c.connect(conn, address); err != nil {
		_ = conn.Close()
		return nil, err
	}
	return conn, nil
}

func (c *Client) connect(conn net.Conn, address string) error {
	req := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{}}
	c.authorizeProxy(req.Header)
	if err := req.Write(conn); err != nil {
		return fmt.Errorf("%w: writing to the proxy: %w", ErrOurs, err)
	}
	//nolint:bodyclose // The body of a CONNECT reply is the tunnel itself.
	reply, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, 64<<10)), req)
	switch {
	case err != nil:
		return fmt.Errorf("the proxy opened no tunnel: %w", err)
	case reply.StatusCode == http.StatusProxyAuthRequired:
		return errProxyLogin
	case reply.StatusCode/100 != 2:
		return fmt.Errorf("the proxy answered %d when asked to connect", reply.StatusCode)
	}
	return nil
}

// forward sends a plain http request through the proxy, likewise addressed to a checked address.
func (c *Client) forward(req *http.Request, host, port string) (*http.Response, error) {
	addrs, err := c.resolve(req.Context(), "http", host)
	if err != nil {
		return nil, err
	}
	addr := addrs[0]
	for _, other := range addrs {
		// Only one address fits in the request, and proxies reach IPv4 more often.
		if other.Is4() && !addr.Is4() {
			addr = other
		}
	}
	address := net.JoinHostPort(addr.String(), port)
	req.URL = &url.URL{Scheme: "http", Host: "proxy", Opaque: "//" + address + req.URL.RequestURI()}
	c.authorizeProxy(req.Header)
	reply, err := c.toProxy.RoundTrip(req)
	if err != nil || reply.StatusCode != http.StatusProxyAuthRequired {
		return reply, err
	}
	// A receiver can answer 407 too, and would be sent its request for ever if that counted
	// as our fault. Only the proxy can refuse a tunnel, so asking for one tells them apart.
	conn, err := c.tunnel(req.Context(), "", address)
	if errors.Is(err, errProxyLogin) {
		_ = reply.Body.Close()
		return nil, err
	} else if err == nil {
		_ = conn.Close()
	}
	return reply, nil
}
