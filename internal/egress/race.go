package egress

import (
	"context"
	"errors"
	"net"
	"net/netip"
	"slices"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// stagger is how long one address has before the next is tried beside it (RFC 8305).
	stagger = 250 * time.Millisecond
	// maxDials is how many sockets one request may have open, however many addresses its host has.
	maxDials = 8
)

// dialing is the try of one address.
type dialing struct {
	cancel context.CancelFunc
	// givenUp says that it was cancelled to make way for another.
	givenUp bool
	// These are set once it has ended.
	conn net.Conn
	err  error
}

func startDialing(ctx context.Context, dial DialFunc, address string, ended chan<- *dialing) *dialing {
	own, cancel := context.WithCancel(ctx)
	t := &dialing{cancel: cancel}
	go func() {
		t.conn, t.err = dial(own, "tcp", address)
		select {
		case ended <- t:
		case <-ctx.Done():
			if t.err == nil {
				_ = t.conn.Close()
			}
		}
	}()
	return t
}

// race returns the first connection that any of the addresses gives. If none does, it returns the error that blames the receiver least.
func race(ctx context.Context, dial DialFunc, addrs []netip.Addr, port string) (net.Conn, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ended := make(chan *dialing)
	var open []*dialing
	var mildest error
	for len(addrs)+len(open) > 0 {
		var next <-chan time.Time
		switch {
		case len(addrs) == 0:
		case len(open) < maxDials:
			open = append(open, startDialing(ctx, dial, net.JoinHostPort(addrs[0].String(), port), ended))
			addrs, next = addrs[1:], time.After(stagger)
		default:
			// The first half keep all their time, and the others make way in turn, so that every address is tried.
			open[maxDials/2].givenUp = true
			open[maxDials/2].cancel()
		}
		select {
		case t := <-ended:
			open = slices.DeleteFunc(open, func(other *dialing) bool { return other == t })
			switch {
			case t.err == nil && t.givenUp:
				// The cancelling may have closed a tunnel.
				_ = t.conn.Close()
			case t.err == nil:
				return t.conn, nil
			case !t.givenUp && (mildest == nil || blame(t.err) < blame(mildest)):
				mildest = t.err
			}
			t.cancel()
		case <-next:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return nil, mildest
}

// blame ranks a wait below a failed attempt, and that below a denial, which ends the delivery.
func blame(err error) int {
	if known, ok := errors.AsType[*failure](err); ok && known.kind == domain.KindBlocked {
		return 2
	} else if isOurs(err) {
		return 0
	}
	return 1
}
