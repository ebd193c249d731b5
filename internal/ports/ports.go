// Package ports picks and checks addresses for servers that insist on opening their own listener.
package ports

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"
)

var loopback = netip.AddrFrom4([4]byte{127, 0, 0, 1})

// Listen opens a listener, or says in one line which flag to change.
func Listen(flag, address string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("%s is already in use; stop what listens there, or choose another address with %s", address, flag)
	} else if err != nil {
		return nil, fmt.Errorf("cannot listen on %q (%w); give %s as host:port", address, err, flag)
	}
	return listener, nil
}

// Of returns a listener's address.
func Of(listener net.Listener) netip.AddrPort { return OfAddress(listener.Addr().(*net.TCPAddr)) }

// OfAddress returns an address in its plainest form. One with no host, such as :8080, stands for every interface.
func OfAddress(address *net.TCPAddr) netip.AddrPort {
	at := address.AddrPort()
	return netip.AddrPortFrom(cmp.Or(at.Addr().Unmap(), netip.IPv4Unspecified()), at.Port())
}

// Check returns the address that a flag stands for, with a free port in place of 0, if it can be listened on.
func Check(flag, address string) (netip.AddrPort, error) {
	listener, err := Listen(flag, address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	at := Of(listener)
	if _, port, _ := net.SplitHostPort(address); port == "0" {
		reserve(listener, at)
	}
	return at, listener.Close()
}

// Free returns a loopback address that nothing listens on.
func Free() (netip.AddrPort, error) { return Check("the address", "127.0.0.1:0") }

// reserve leaves a closed connection on the port. For the next minute the kernel
// then gives the port to no one who asks for any free one, yet lets a listener name it.
func reserve(listener net.Listener, at netip.AddrPort) {
	client, err := net.Dial("tcp", Reachable(at))
	if err != nil {
		return
	}
	if server, err := listener.Accept(); err == nil {
		_ = server.Close()
	}
	_ = client.Close()
}

// Reachable returns the address by which this machine reaches a listener.
func Reachable(listen netip.AddrPort) string {
	if listen.Addr().IsUnspecified() {
		listen = netip.AddrPortFrom(loopback, listen.Port())
	}
	return listen.String()
}
