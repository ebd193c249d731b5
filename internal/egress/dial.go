package egress

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
)

var errBlocked = errors.New("the host has no address that we may connect to: it is private, special, or barred for plain http")

// dnsError marks any failure of a lookup.
type dnsError struct{ error }

func (e dnsError) Unwrap() error { return e.error }

// resolve looks the host up once and keeps the permitted addresses. Only these are dialled,
// so a name that changes its answer between a check and the connection gains nothing.
func (c *Client) resolve(ctx context.Context, scheme, host string) ([]netip.Addr, error) {
	found := fixedAddresses(host)
	if found == nil {
		var err error
		if found, err = c.Resolver.LookupNetIP(ctx, "ip", host); err != nil {
			return nil, dnsError{err}
		}
		if len(found) == 0 {
			return nil, dnsError{fmt.Errorf("%s has no address", host)}
		}
	}
	var permitted []netip.Addr
	for _, addr := range found {
		if c.Guard.Permits(scheme, addr) {
			permitted = append(permitted, addr.Unmap())
		}
	}
	if len(permitted) == 0 {
		return nil, errBlocked
	}
	return permitted, nil
}

// open is the only way to a receiver.
func (c *Client) open(ctx context.Context, way route) (*conn, error) {
	addrs, err := c.resolve(ctx, way.scheme, way.host)
	if err != nil {
		return nil, err
	}
	dial := c.Dial
	if c.Proxy != nil {
		dial = c.tunnel
	}
	opened, err := race(ctx, dial, addrs, way.port)
	if way.scheme == "http" && errors.Is(err, errNoTunnel) {
		return c.openForwarding(ctx, addrs, way.port)
	}
	if err == nil && way.scheme == "https" {
		opened, err = c.secure(ctx, opened, way)
	}
	switch {
	case err == nil:
		return newConn(opened), nil
	case c.Proxy != nil:
		return nil, c.blameProxy(ctx, err)
	}
	return nil, err
}
