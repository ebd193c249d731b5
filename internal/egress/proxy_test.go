package egress

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// proxy admits one login. It tunnels to the listener at hostV4, but not for port 80, and answers a plain request itself.
func proxy(n *fakeNet, asked chan<- string) http.HandlerFunc {
	upstream := n.routes[hostV4]
	return func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != BasicAuth("user", "p@ss") {
			w.Header().Set("Proxy-Authenticate", "Basic")
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		asked <- r.Method + " " + r.RequestURI
		if r.Method != http.MethodConnect {
			return
		}
		if strings.HasSuffix(r.RequestURI, ":80") {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		far, err := net.Dial("tcp", upstream)
		if err != nil {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		near, _, _ := http.NewResponseController(w).Hijack()
		_, _ = near.Write([]byte("HTTP/1.1 200 OK\r\n\r\n"))
		go func() { _, _ = io.Copy(far, near) }()
		_, _ = io.Copy(near, far)
		_, _ = near.Close(), far.Close()
	}
}

func TestTheProxyIsAskedForTheCheckedAddress(t *testing.T) {
	n, asked := newNet(t), make(chan string, 2)
	cert, roots := issue(t, "host.test", time.Hour)
	n.serve(hostV4, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write([]byte(r.Host + r.Header.Get("Proxy-Authorization")))
	}, cert)
	n.serve(proxyHost, proxy(n, asked))
	c := n.client(Config{Roots: roots, Proxy: new(target(t, "http://user:p%40ss@"+proxyHost+":3128"))})

	require.Equal(t, "host.test", string(post(t, c, "https://host.test/h").Body))
	require.Equal(t, "CONNECT "+hostV4+":443", <-asked)
	require.Empty(t, post(t, c, "http://host.test/h?a=1").Kind)
	require.Equal(t, "CONNECT "+hostV4+":80", <-asked)
	require.Equal(t, "POST http://"+hostV4+":80/h?a=1", <-asked)
	require.Equal(t, slices.Repeat([]string{proxyHost + ":3128"}, 3), n.dials())
}

func TestAProxyMayItselfUseTLS(t *testing.T) {
	n, asked := newNet(t), make(chan string, 1)
	cert, roots := issue(t, "*.corp.test", time.Hour)
	n.serve(hostV4, ok, cert)
	n.serve("proxy.corp.test", proxy(n, asked), cert)
	c := n.client(Config{Roots: roots, Proxy: new(target(t, "https://user:p%40ss@proxy.corp.test"))})
	require.Equal(t, http.StatusOK, post(t, c, "https://host.corp.test").StatusCode)
	require.Equal(t, "CONNECT "+hostV4+":443", <-asked)
}

func TestAProxyOpensNoWayToABlockedAddress(t *testing.T) {
	n := newNet(t, []string{"10.0.0.1"})
	c := n.client(Config{Proxy: new(target(t, "http://"+proxyHost))})
	for _, url := range []string{"https://inner.test", "http://inner.test", "https://127.0.0.1", "http://localhost"} {
		require.Equal(t, domain.KindBlocked, post(t, c, url).Kind, url)
	}
	require.Empty(t, n.dials())
}

// says has the proxy answer a request for a tunnel with one reply, and any other with another. An empty one is silence.
func says(toConnect, toOthers string) func(*fakeNet) {
	return func(n *fakeNet) {
		n.serveRaw(proxyHost, func(conn *net.TCPConn) {
			reply := toOthers
			if req, err := http.ReadRequest(bufio.NewReader(conn)); err == nil && req.Method == http.MethodConnect {
				reply = toConnect
			}
			if reply == "" {
				<-n.t.Context().Done()
			}
			_, _ = io.WriteString(conn, "HTTP/1.1 "+reply+"\r\nContent-Length: 0\r\n\r\n")
		})
	}
}

const (
	alive       = "400 Bad Request"
	smokescreen = "\r\nX-Smokescreen-Error: "
	squid       = "\r\nX-Squid-Error: "
)

func throughProxy(t *testing.T, prepare func(*fakeNet), check func(*testing.T, Reply, error)) {
	for _, scheme := range []string{"https", "http"} {
		t.Run(scheme, func(t *testing.T) {
			t.Parallel()
			n := newNet(t)
			prepare(n)
			reply, err := try(t, n.client(Config{Proxy: new(target(t, "http://user:hunter2@"+proxyHost))}), scheme+"://host.test", 3*time.Second)
			check(t, reply, err)
		})
	}
}

func TestTheProxysOwnFaultsAreOurs(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(*fakeNet){
		"down":                     func(*fakeNet) {},
		"wrong password":           func(n *fakeNet) { n.serve(proxyHost, proxy(n, nil)) },
		"hangs up":                 func(n *fakeNet) { n.serveRaw(proxyHost, func(*net.TCPConn) {}) },
		"silent":                   says("", ""),
		"no HTTP":                  says("what", "what"),
		"a balancer with no proxy": says("503 No Server", "503 No Server"),
		"over its rate":            says("429 Too Many Requests", alive),
		"overloaded":               says("503 Service Unavailable\r\nRetry-After: 1", alive),
		"Smokescreen has no role":  says("407 No"+smokescreen+"Egress proxying is denied to host 'h': Client role cannot be determined.", alive),
		"Smokescreen fails":        says("500 No"+smokescreen+"unexpected", alive),
		"Squid has no parent":      says("503 No"+squid+"ERR_CANNOT_FORWARD 0", alive),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			throughProxy(t, prepare, func(t *testing.T, _ Reply, err error) {
				require.ErrorIs(t, err, ErrProxy)
				require.ErrorIs(t, err, ErrOurs)
				require.NotContains(t, err.Error(), "hunter2")
			})
		})
	}
}

func TestWhatTheProxyReportsOfTheReceiverCounts(t *testing.T) {
	t.Parallel()
	const squidDenies = "403 Forbidden" + squid + "ERR_ACCESS_DENIED 0"
	for name, row := range map[string]struct {
		proxy  func(*fakeNet)
		kind   domain.ErrorKind
		reason string
	}{
		"Smokescreen denies":     {says("407 No"+smokescreen+"rule of the team", alive), domain.KindBlocked, "rule of the team"},
		"Smokescreen times out":  {says("504 No"+smokescreen+"too slow", ""), domain.KindTimeout, "too slow"},
		"Squid denies":           {says(squidDenies, squidDenies), domain.KindBlocked, "ERR_ACCESS_DENIED"},
		"Squid is refused":       {says("503 No"+squid+"ERR_CONNECT_FAIL 111", ""), domain.KindConnect, "ERR_CONNECT_FAIL"},
		"another is refused":     {says("502 Bad Gateway", alive), domain.KindConnect, "502"},
		"it takes only CONNECT":  {says("502 Bad Gateway", "what"), domain.KindConnect, "502"},
		"it waits for a connect": {says("", alive), domain.KindTimeout, "in time"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			throughProxy(t, row.proxy, func(t *testing.T, reply Reply, err error) {
				require.NoError(t, err)
				require.Equal(t, row.kind, reply.Kind)
				require.Contains(t, reply.Problem, row.reason)
			})
		})
	}
}

func FuzzProxyReply(f *testing.F) {
	for _, reply := range []string{"200 OK", "403 No", "407 No" + smokescreen + "denied", "503 No" + squid + "ERR_CONNECT_FAIL 111", "503 No\r\nRetry-After: 1"} {
		f.Add("HTTP/1.1 "+reply+"\r\n\r\n", "HTTP/1.1 "+alive+"\r\n\r\n", true)
		f.Add("HTTP/1.1 403 No\r\n\r\n", "HTTP/1.1 "+reply+"\r\n\r\n", false)
	}
	f.Fuzz(func(t *testing.T, first, later string, secure bool) {
		url := map[bool]string{true: "https://", false: "http://"}[secure] + hostV4
		reply, err := try(t, scriptedClient(Config{Proxy: new(target(t, "http://user:hunter2@"+proxyHost))}, first, later), url, time.Minute)
		require.True(t, err == nil || errors.Is(err, ErrProxy), "%v", err)
		require.Equal(t, reply.StatusCode/100 == 2, err == nil && reply.Kind == "")
		require.False(t, secure && reply.StatusCode != 0, "a reply of the proxy's passed for the receiver's")
	})
}

func TestProxyVariablesChangeNothing(t *testing.T) {
	t.Setenv("HTTP_PROXY", "http://"+proxyHost)
	t.Setenv("HTTPS_PROXY", "http://"+proxyHost)
	n := newNet(t)
	post(t, n.client(Config{}), "http://host.test")
	post(t, n.client(Config{}), "https://host.test")
	require.Equal(t, []string{hostV4 + ":80", hostV4 + ":443"}, n.dials())
}

func TestAReceiverCannotPassForTheProxy(t *testing.T) {
	for _, imitation := range []string{"407 No", "407 No" + squid + "ERR_CACHE_ACCESS_DENIED 0", "429 No" + smokescreen + "limit", "503 No" + squid + "ERR_CANNOT_FORWARD 0"} {
		n := newNet(t)
		says("403 Forbidden", imitation)(n)
		reply := post(t, n.client(Config{Proxy: new(target(t, "http://user:right@"+proxyHost))}), "http://host.test")
		require.Equal(t, domain.KindStatus, reply.Kind, imitation)
	}
}

func TestAProxyThatForbidsEveryHostIsAtFault(t *testing.T) {
	n := newNet(t)
	var open atomic.Bool
	n.serve(proxyHost, func(w http.ResponseWriter, r *http.Request) {
		if !open.Load() || r.Method == http.MethodConnect {
			w.WriteHeader(http.StatusForbidden)
		}
	})
	c := n.client(Config{Proxy: new(target(t, "http://"+proxyHost))})
	for _, host := range []string{"a", "a", "a", "b"} {
		require.Equal(t, domain.KindBlocked, post(t, c, "https://"+host+".test").Kind)
	}
	for _, host := range []string{"c", "a"} {
		_, err := try(t, c, "https://"+host+".test", time.Minute)
		require.ErrorIs(t, err, ErrProxy)
	}
	open.Store(true)
	require.Empty(t, post(t, c, "http://d.test").Kind)
	require.Equal(t, domain.KindBlocked, post(t, c, "https://c.test").Kind)
}
