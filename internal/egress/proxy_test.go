package egress

import (
	"io"
	"net"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

// proxy admits one login. It tunnels to the listener at hostV4, and answers a plain request with its request line.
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
	require.Equal(t, "POST http://"+hostV4+":80/h?a=1", <-asked)
	require.Equal(t, []string{proxyHost + ":3128", proxyHost + ":3128"}, n.dials())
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

func TestTheProxysOwnFaultsAreOurs(t *testing.T) {
	for _, url := range []string{"https://host.test", "http://host.test"} {
		for name, prepare := range map[string]func(*fakeNet){
			"down":           func(*fakeNet) {},
			"wrong password": func(n *fakeNet) { n.serve(proxyHost, proxy(n, nil)) },
		} {
			n := newNet(t)
			prepare(n)
			_, err := try(t, n.client(Config{Proxy: new(target(t, "http://user:hunter2@"+proxyHost))}), url, time.Minute)
			require.ErrorIs(t, err, ErrOurs, "%s, %s", name, url)
			require.NotContains(t, err.Error(), "hunter2")
		}
	}
}

func TestAReceiverThatTheProxyCannotReachHasFailed(t *testing.T) {
	n := newNet(t)
	n.serve(proxyHost, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) })
	reply := post(t, n.client(Config{Proxy: new(target(t, "http://"+proxyHost))}), "https://host.test")
	require.Equal(t, domain.KindConnect, reply.Kind)
	require.Contains(t, reply.Problem, "502")
}

func TestProxyVariablesChangeNothing(t *testing.T) {
	t.Setenv("HTTP_PROXY", "http://"+proxyHost)
	t.Setenv("HTTPS_PROXY", "http://"+proxyHost)
	n := newNet(t)
	post(t, n.client(Config{}), "http://host.test")
	post(t, n.client(Config{}), "https://host.test")
	require.Equal(t, []string{hostV4 + ":80", hostV4 + ":443"}, n.dials())
}

func TestAReceiversOwn407HasFailed(t *testing.T) {
	n := newNet(t)
	n.serve(proxyHost, func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodConnect {
			w.Header().Set("Proxy-Authenticate", "Basic")
			w.WriteHeader(http.StatusProxyAuthRequired)
		}
	})
	reply := post(t, n.client(Config{Proxy: new(target(t, "http://user:right@"+proxyHost))}), "http://host.test")
	require.Equal(t, domain.KindStatus, reply.Kind)
	require.Equal(t, http.StatusProxyAuthRequired, reply.StatusCode)
}
