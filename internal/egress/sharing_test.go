package egress

import (
	"context"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/fair"
)

// Tests in synctest's bubbles have no sockets. There, Wait returns once every request has gone as far as it can.

// endless is a reply that repeats a text after its start, and counts what is read of it.
type endless struct {
	start  io.Reader
	filler string
	read   *atomic.Int64
}

func (e endless) Read(p []byte) (int, error) {
	n, _ := io.MultiReader(e.start, strings.NewReader(strings.Repeat(e.filler, len(p)))).Read(p)
	e.read.Add(int64(n))
	return n, nil
}

// silence gives nothing until its context ends.
type silence struct{ context.Context }

func (s silence) Read([]byte) (int, error) {
	<-s.Done()
	return 0, io.EOF
}

// clientOf reaches nothing. Each of its connections is made for the tenant that asks.
func clientOf(connect func(tenant string) net.Conn) *Client {
	c := scriptedClient(Config{})
	c.Dial = func(ctx context.Context, _, _ string) (net.Conn, error) { return connect(fair.TenantOf(ctx)), nil }
	return c
}

func postFor(t *testing.T, c *Client, tenant string) Reply {
	reply, _ := c.Post(fair.For(t.Context(), tenant), Request{Target: target(t, "http://"+hostV4)})
	return reply
}

func TestLongRepliesAreReadInRoomThatTenantsShare(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const requests, stallsAt = 500, 900 << 10
		var read atomic.Int64
		c := clientOf(func(tenant string) net.Conn {
			if tenant == "noisy" {
				headers := endless{strings.NewReader("HTTP/1.1 200 OK\r\nA: "), "a", &read}
				return scripted{says: io.MultiReader(io.LimitReader(headers, stallsAt), silence{t.Context()})}
			}
			reply := "HTTP/1.0 503 Busy\r\nA: " + strings.Repeat("a", stallsAt) + "\r\n\r\nlater"
			return scripted{says: strings.NewReader(reply)}
		})
		var noise sync.WaitGroup
		t.Cleanup(noise.Wait)
		for range requests {
			noise.Go(func() { postFor(t, c, "noisy") })
		}
		synctest.Wait()
		require.Greater(t, read.Load(), int64(2*stallsAt))
		require.LessOrEqual(t, read.Load(), int64(requests*freeReplyBytes+4<<20+2*stallsAt))
		require.Equal(t, "later", string(postFor(t, c, "quiet").Body))
	})
}

func TestTheStatusDecidesWhenThereIsNoRoomForTheRest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := scriptedClient(Config{}, "HTTP/1.0 200 OK\r\nA: "+strings.Repeat("a", 20<<10)+"\r\n\r\nthanks")
		release, err := c.replies[0].room.Acquire(t.Context(), 1<<30)
		require.NoError(t, err)
		require.Equal(t, Reply{StatusCode: http.StatusOK, Body: []byte{}}, postFor(t, c, "a"))
		release()
		for range 1000 {
			require.Equal(t, "thanks", string(postFor(t, c, "a").Body), "each gives its room back")
		}
	})
}

// unheeding takes none of a request until its context ends.
type unheeding struct {
	scripted
	ctx context.Context
}

func (u unheeding) Write(p []byte) (int, error) { return silence{u.ctx}.Read(p) }

func TestOnlySoMuchOfAStreamedReplyIsDropped(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var read atomic.Int64
		stream := endless{strings.NewReader("HTTP/1.0 200 OK\r\n\r\n"), "a", &read}
		c := clientOf(func(string) net.Conn { return unheeding{scripted{says: stream}, t.Context()} })
		go postFor(t, c, "a")
		synctest.Wait()
		require.InDelta(t, maxDiscarded, read.Load(), freeReplyBytes)
	})
}

func TestEveryAddressIsTriedAFewAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		addrs := []netip.Addr{netip.MustParseAddr(hostV4)}
		for len(addrs) < 100 {
			addrs = append(addrs, addrs[len(addrs)-1].Next())
		}
		var open, most atomic.Int64
		dial := func(ctx context.Context, _, address string) (net.Conn, error) {
			most.Store(max(most.Load(), open.Add(1)))
			defer open.Add(-1)
			if address == addrs[99].String()+":80" {
				return scripted{}, nil
			}
			<-ctx.Done()
			return nil, ctx.Err()
		}
		_, err := race(t.Context(), dial, addrs, "80")
		require.NoError(t, err)
		require.EqualValues(t, maxDials, most.Load())
	})
}

func TestOneTenantCannotTakeAllRoomForIdleConnections(t *testing.T) {
	p := newPool()
	put := func(tenant string, port int) {
		p.put(tenant, route{port: fmt.Sprint(port)}, newConn(scripted{says: silence{t.Context()}}))
	}
	for port := range 2 * maxIdle {
		put("noisy", port)
	}
	put("quiet", -1)
	require.NotNil(t, p.take(route{port: "-1"}))
	require.Greater(t, len(p.conns), maxIdle*3/4)
}

// slowNames never answers for a name that begins with "slow".
type slowNames struct{}

func (slowNames) LookupNetIP(ctx context.Context, _, host string) ([]netip.Addr, error) {
	if strings.HasPrefix(host, "slow") {
		<-ctx.Done()
		return nil, ctx.Err()
	}
	return []netip.Addr{netip.MustParseAddr(hostV4)}, nil
}

func tokenReplyOf(token string) io.Reader {
	return strings.NewReader("HTTP/1.0 200 OK\r\n\r\naccess_token=" + token)
}

func tokenFor(t *testing.T, c *Client, tenant, host string, endpoint int) string {
	g := Grant{OAuth: domain.OAuth{TokenURL: "http://" + host}, EndpointID: fmt.Sprint(tenant, endpoint)}
	token, _, _ := c.Token(fair.For(t.Context(), tenant), g, "")
	return token
}

func TestASlowTokenURLOrNameHoldsUpNoOtherTenant(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		long := strings.Repeat("t", 100<<10)
		c := clientOf(func(tenant string) net.Conn {
			if tenant == "noisy" {
				return scripted{says: io.MultiReader(tokenReplyOf(long), silence{t.Context()})}
			}
			return scripted{says: tokenReplyOf(long)}
		})
		c.Resolver = slowNames{}
		for i := range 200 {
			go tokenFor(t, c, "noisy", "login.test", i)
			go tokenFor(t, c, "noisy", "slow.test", i)
		}
		synctest.Wait()
		began := time.Now()
		require.Equal(t, long, tokenFor(t, c, "quiet", "login.test", 0))
		require.Equal(t, began, time.Now(), "the bubble's clock moves only for a wait")
	})
}

func TestHugeTokensAreBoundedAndPushOutNoOthers(t *testing.T) {
	const size = 200 << 10
	fetches := map[string]int{}
	c := clientOf(func(tenant string) net.Conn {
		fetches[tenant]++
		if tenant == "noisy" {
			return scripted{says: tokenReplyOf(strings.Repeat("t", size))}
		}
		return scripted{says: tokenReplyOf("small")}
	})
	require.Equal(t, "small", tokenFor(t, c, "quiet", hostV4, 0))
	for i := range 200 {
		require.Len(t, tokenFor(t, c, "noisy", hostV4, i), size)
	}
	require.Len(t, tokenFor(t, c, "noisy", hostV4, 199), size)
	require.Equal(t, "small", tokenFor(t, c, "quiet", hostV4, 0))
	require.Equal(t, map[string]int{"quiet": 1, "noisy": 200}, fetches)
	require.Equal(t, hugeTokenBytes/size, c.tokens.huge.Len())
}

func TestIdentitiesAreBoundedAndOneInUseStays(t *testing.T) {
	c := scriptedClient(Config{})
	identityOf := func(settings TLS) *identity {
		id, err := c.identityFor(settings)
		require.NoError(t, err)
		return id
	}
	inUse, large := TLS{CA: "small"}, TLS{CA: strings.Repeat("a", 32<<10)}
	first := identityOf(inUse)
	for i := range 2000 {
		large.EndpointID = fmt.Sprint(i)
		identityOf(large)
		require.Same(t, first, identityOf(inUse))
	}
	require.LessOrEqual(t, c.identities.Len(), 1+identityBytes/large.size())
}

func TestASessionIsResumedOnlyByItsIdentity(t *testing.T) {
	n := newNet(t)
	cert, roots := issue(t, "host.test", time.Hour)
	n.serveTLS(hostV4, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Connection", "close")
		_, _ = fmt.Fprint(w, r.TLS.DidResume)
	}, &tls.Config{Certificates: []tls.Certificate{cert}})
	c := n.client(Config{Roots: roots})
	ca := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]}))
	for _, resumed := range []string{"false", "true"} {
		for _, settings := range []TLS{{}, {EndpointID: "a", CA: ca}, {EndpointID: "b", CA: ca}} {
			reply, err := c.Post(t.Context(), Request{Target: target(t, "https://host.test"), TLS: settings})
			require.NoError(t, err)
			require.Equal(t, resumed, string(reply.Body), reply.Problem)
		}
	}
}
