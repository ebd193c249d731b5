// Package egress sends HTTP requests to receivers, and only to addresses that the operator permits.
package egress

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
)

// Guard decides which addresses may be dialled. The zero value allows https to public addresses.
type Guard struct {
	// Dev allows loopback addresses, and plain http to them.
	Dev       bool
	AllowHTTP bool
	Networks  []netip.Prefix
}

func prefixes(cidrs ...string) []netip.Prefix {
	parsed := make([]netip.Prefix, len(cidrs))
	for i, cidr := range cidrs {
		parsed[i] = netip.MustParsePrefix(cidr)
	}
	return parsed
}

var (
	// special follows IANA's special-purpose address registries.
	special = prefixes(
		"0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16", "172.16.0.0/12",
		"192.0.0.0/24", "192.0.2.0/24", "192.31.196.0/24", "192.52.193.0/24", "192.88.99.0/24", "192.168.0.0/16",
		"192.175.48.0/24", "198.18.0.0/15", "198.51.100.0/24", "203.0.113.0/24", "224.0.0.0/4", "240.0.0.0/4",
		"168.63.129.16/32", // Azure's host agent, which sits in public space.
		"2001::/23", "2001:db8::/32", "2002::/16", "2620:4f:8000::/48", "3fff::/20",
	)
	// Outside this block, no IPv6 address is public.
	globalUnicast = netip.MustParsePrefix("2000::/3")
	// IPv6-only networks reach IPv4 hosts through this block.
	nat64 = netip.MustParsePrefix("64:ff9b::/96")
)

func within(networks []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(networks, func(p netip.Prefix) bool { return p.Contains(addr) })
}

func public(addr netip.Addr) bool {
	if nat64.Contains(addr) {
		addr = netip.AddrFrom4([4]byte(addr.AsSlice()[12:]))
	}
	return (addr.Is4() || globalUnicast.Contains(addr)) && !within(special, addr)
}

// Permits reports whether a request with the scheme may go to the address.
func (g Guard) Permits(scheme string, addr netip.Addr) bool {
	addr = addr.WithZone("").Unmap()
	if g.Dev && addr.IsLoopback() {
		return true
	}
	return (scheme == "https" || g.AllowHTTP) && (public(addr) || within(g.Networks, addr))
}

// Check refuses a URL that is known without DNS to be out of bounds.
func (g Guard) Check(field string, t domain.Target) error {
	known := fixedAddresses(t.Host)
	permitted := func(scheme string) bool {
		return slices.ContainsFunc(known, func(addr netip.Addr) bool { return g.Permits(scheme, addr) })
	}
	switch {
	case known != nil && !permitted("https"):
		return domain.Invalid(field, "%s leads to a private or special address; give a public one (the operator can allow others with --allow-network, or loopback with --dev)", field)
	case t.Scheme == "http" && !g.AllowHTTP && !permitted("http"):
		return domain.Invalid(field, "%s must start with https:// (the operator can allow plain http with --allow-http)", field)
	}
	return nil
}

// fixedAddresses returns the addresses of a host that needs no lookup.
func fixedAddresses(host string) []netip.Addr {
	if addr, err := netip.ParseAddr(host); err == nil {
		return []netip.Addr{addr}
	}
	if strings.HasSuffix("."+strings.TrimSuffix(host, "."), ".localhost") {
		return []netip.Addr{netip.AddrFrom4([4]byte{127, 0, 0, 1}), netip.IPv6Loopback()}
	}
	return nil
}
