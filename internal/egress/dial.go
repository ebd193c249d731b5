package egress

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"
)

// stagger is how long one address has before the next is tried beside it (RFC 8305).
const stagger = 250 * time.Millisecond

var errBlocked = errors.New("the host has no address that Hookline may connect to: it is private, special, or barred for plain http")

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

type deadlineKey struct{}

// dialer returns the only way by which a transport reaches a receiver.
func (c *Client) dialer(scheme string) DialFunc {
	return func(ctx context.Context, _, address string) (net.Conn, error) {
		// The transport detaches a dial from its request, which would let it outlive the attempt.
		deadline, _ := ctx.Value(deadlineKey{}).(time.Time)
		ctx, cancel := context.WithDeadline(ctx, deadline)
		defer cancel()
		host, port, err := net.SplitHostPort(address)
		if err != nil {
			return nil, err
		}
		addrs, err := c.resolve(ctx, scheme, host)
		if err != nil {
			return nil, err
		}
		dial := c.Dial
		if c.Proxy != nil {
			dial = c.tunnel
		}
		return race(ctx, dial, addrs, port)
	}
}

// race returns the first connection that any of the addresses gives. The caller cancels ctx to stop the rest.
func race(ctx context.Context, dial DialFunc, addrs []netip.Addr, port string) (net.Conn, error) {
	type result struct {
		conn net.Conn
		err  error
	}
	results := make(chan result)
	var firstErr error
	for started, failed := 0, 0; failed < len(addrs); {
		var next <-chan time.Time
		if started < len(addrs) {
			address := net.JoinHostPort(addrs[started].String(), port)
			go func() {
				conn, err := dial(ctx, "tcp", address)
				select {
				case results <- result{conn, err}:
				case <-ctx.Done():
					if err == nil {
						_ = conn.Close()
					}
				}
			}()
			started++
			next = time.After(stagger)
		}
		select {
		case r := <-results:
			if r.err == nil {
				return r.conn, nil
			}
			if failed++; firstErr == nil {
				firstErr = r.err
			}
		case <-next:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return nil, firstErr
}
