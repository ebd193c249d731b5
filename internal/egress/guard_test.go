package egress

import (
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/hookline/hookline/internal/domain"
)

// addressIn draws from a network, with a liking for its ends.
func addressIn(t *rapid.T, cidr string) netip.Addr {
	network := netip.MustParsePrefix(cidr)
	raw := network.Addr().AsSlice()
	for i := range raw {
		raw[i] |= rapid.Byte().Draw(t, "byte") & (0xff >> min(max(network.Bits()-8*i, 0), 8))
	}
	addr, _ := netip.AddrFromSlice(raw)
	return addr
}

func embed(prefix string, v4 netip.Addr) netip.Addr { return netip.MustParseAddr(prefix + v4.String()) }

func TestSpecialRangesAreBarredInEverySpelling(t *testing.T) {
	ranges := []string{
		"0.0.0.0/8", "10.0.0.0/8", "100.64.0.0/10", "127.0.0.0/8", "169.254.0.0/16", "172.16.0.0/12", "192.0.0.0/24", "192.0.2.0/24",
		"192.88.99.0/24", "192.168.0.0/16", "198.18.0.0/15", "198.51.100.0/24", "203.0.113.0/24", "224.0.0.0/3",
		"::/96", "64:ff9b:1::/48", "100::/64", "2001::/23", "2001:db8::/32", "2002::/16", "3fff::/20", "5f00::/16", "fc00::/7", "fe80::/9", "ff00::/8",
	}
	for _, cidr := range ranges {
		rapid.Check(t, func(t *rapid.T) {
			addr := addressIn(t, cidr)
			spellings := []netip.Addr{addr, addr.WithZone("eth0")}
			if addr.Is4() {
				spellings = append(spellings, embed("::ffff:", addr), embed("64:ff9b::", addr), embed("::", addr), embed("::ffff:0:", addr))
			}
			for _, spelling := range spellings {
				require.False(t, Guard{AllowHTTP: true}.Permits("https", spelling), spelling)
				require.Equal(t, spelling.Unmap().IsLoopback(), Guard{Dev: true}.Permits("https", spelling), spelling)
			}
		})
	}
}

func TestPublicRangesTakeHTTPSAndPlainHTTPOnlyWhenAllowed(t *testing.T) {
	for _, cidr := range []string{"11.0.0.0/8", "100.128.0.0/9", "172.32.0.0/11", "223.0.0.0/8", "2a00::/12", "64:ff9b::b00:0/104"} {
		rapid.Check(t, func(t *rapid.T) {
			addr := addressIn(t, cidr)
			require.True(t, Guard{}.Permits("https", addr))
			require.False(t, Guard{Dev: true}.Permits("http", addr))
			require.True(t, Guard{AllowHTTP: true}.Permits("http", addr))
		})
	}
}

func TestRegistrationRefusesWhatItCanTellWithoutDNS(t *testing.T) {
	private := Guard{Networks: prefixes("10.1.0.0/16")}
	for _, c := range []struct {
		guard     Guard
		url, hint string
	}{
		{Guard{}, "https://host.test", ""},
		{Guard{}, "https://[::ffff:7f00:1]", "--dev"},
		{Guard{}, "https://0.0.0.0", "--allow-network"},
		{Guard{}, "https://LOCALHOST.", "--dev"},
		{Guard{}, "https://app.localhost", "--dev"},
		{Guard{}, "https://ｌｏｃａｌｈｏｓｔ。", "--dev"},
		{Guard{}, "https://notlocalhost", ""},
		{Guard{}, "http://host.test", "--allow-http"},
		{Guard{Dev: true}, "http://localhost", ""},
		{Guard{Dev: true}, "http://host.test", "--allow-http"},
		{Guard{Dev: true}, "https://0.0.0.0", "--allow-network"},
		{Guard{AllowHTTP: true}, "http://127.0.0.1", "--dev"},
		{private, "https://10.1.2.3", ""},
		{private, "https://[::ffff:10.1.2.3]", ""},
		{private, "https://10.2.0.1", "--allow-network"},
		{private, "http://10.1.2.3", "--allow-http"},
	} {
		if err := c.guard.Check("url", target(t, c.url)); c.hint == "" {
			require.NoError(t, err, c.url)
		} else {
			require.ErrorContains(t, err, c.hint, c.url)
		}
	}
}

// Whatever a URL's spelling, a host that is a loopback address must not get past registration.
func FuzzCheck(f *testing.F) {
	for _, host := range []string{"[::ffff:7f00:1]", "2130706433", "0x7f.1", "127.1", "LOCALHOST.", "１２７.０.０.１", "a@127.0.0.1", "[::1%25lo]", "host.test"} {
		f.Add(host)
	}
	f.Fuzz(func(t *testing.T, host string) {
		parsed, err := domain.ParseTarget("url", "https://"+host)
		if err != nil || (Guard{}).Check("url", parsed) != nil {
			return
		}
		require.NotEqual(t, "localhost", parsed.Host)
		if addr, err := netip.ParseAddr(parsed.Host); err == nil {
			require.True(t, addr.IsGlobalUnicast() && !addr.IsPrivate(), addr)
		}
	})
}
