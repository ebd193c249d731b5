package egress

import (
	"bufio"
	"bytes"
	"compress/zlib"
	"context"
	"io"
	"net"
	"net/http"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

const (
	largeBody = 900 << 10
	emptyOK   = "HTTP/1.1 200 OK\r\nContent-Length: 0\r\n\r\n"
)

// serveRaw hands each connection to an address to talk, and closes it afterwards.
func (n *fakeNet) serveRaw(addr string, talk func(*net.TCPConn)) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(n.t, err)
	n.t.Cleanup(func() { _ = listener.Close() })
	n.routes[addr] = listener.Addr().String()
	go func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			go func() {
				defer func() { _ = conn.Close() }()
				talk(conn.(*net.TCPConn))
			}()
		}
	}()
}

// answerEarly replies as soon as it has the headers, and then leaves the body to rest.
func (n *fakeNet) answerEarly(reply string, rest func(body io.Reader, conn net.Conn)) {
	n.serveRaw(hostV4, func(conn *net.TCPConn) {
		if req, err := http.ReadRequest(bufio.NewReader(conn)); err == nil {
			_, _ = io.WriteString(conn, reply)
			rest(req.Body, conn)
		}
	})
}

func upload(t *testing.T, n *fakeNet, bytes int, timeout time.Duration) Reply {
	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	reply, err := n.client(Config{}).Post(ctx, Request{Target: target(t, "http://host.test"), Body: make([]byte, bytes)})
	require.NoError(t, err)
	return reply
}

func TestAnEarly200IsSuccessOnceTheWholeBodyIsSent(t *testing.T) {
	// The larger is more than the kernel holds.
	for _, size := range []int{largeBody, 16 << 20} {
		for name, c := range map[string]struct {
			reply string
			echo  bool
		}{
			"no body":     {reply: emptyOK},
			"closing":     {reply: "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: 2\r\n\r\nok"},
			"after a 100": {reply: "HTTP/1.1 100 Continue\r\n\r\n" + emptyOK},
			"echoing":     {reply: "HTTP/1.0 200 OK\r\n\r\n", echo: true},
		} {
			n, received := newNet(t), make(chan int64, 1)
			n.answerEarly(c.reply, func(body io.Reader, conn net.Conn) {
				// A slow reader, which outlasts what net/http's transport would wait.
				time.Sleep(100 * time.Millisecond)
				if c.echo {
					body = io.TeeReader(body, forgiving{conn})
				}
				got, _ := io.Copy(io.Discard, body)
				received <- got
			})
			require.Empty(t, upload(t, n, size, time.Minute).Kind, name)
			require.EqualValues(t, size, <-received, name)
		}
	}
}

type forgiving struct{ to io.Writer }

func (f forgiving) Write(p []byte) (int, error) {
	_, _ = f.to.Write(p)
	return len(p), nil
}

func TestAnEarlyReplyIsLoggedForWhatItIs(t *testing.T) {
	const tooLarge = "HTTP/1.1 413 Too Large\r\nContent-Length: 2\r\n\r\nno"
	hangUp, stall := func(io.Reader, net.Conn) {}, func(io.Reader, net.Conn) { <-t.Context().Done() }
	sizes := []int{16 << 20}
	if runtime.GOOS == "linux" {
		sizes = append(sizes, largeBody)
	}
	for _, size := range sizes {
		for _, row := range []struct {
			reply   string
			rest    func(io.Reader, net.Conn)
			timeout time.Duration
			want    Reply
		}{
			{emptyOK, hangUp, time.Minute, Reply{StatusCode: 200, Body: []byte{}, Kind: domain.KindConnect, Problem: "The receiver answered 200 OK, but hung up before it had the whole body"}},
			{emptyOK, stall, 2 * time.Second, Reply{StatusCode: 200, Body: []byte{}, Kind: domain.KindTimeout, Problem: "The receiver answered 200 OK, but did not take the whole body in time"}},
			{"HTTP/1.0 200 OK\r\n\r\n", stall, 900 * time.Millisecond, Reply{StatusCode: 200, Body: []byte{}, Kind: domain.KindTimeout, Problem: "The receiver answered 200 OK, but did not take the whole body in time"}},
			{tooLarge, hangUp, time.Minute, Reply{StatusCode: 413, Body: []byte("no"), Kind: domain.KindStatus, Problem: "The receiver answered 413 Request Entity Too Large"}},
			{tooLarge, stall, time.Minute, Reply{StatusCode: 413, Body: []byte("no"), Kind: domain.KindStatus, Problem: "The receiver answered 413 Request Entity Too Large"}},
		} {
			n := newNet(t)
			n.answerEarly(row.reply, row.rest)
			require.Equal(t, row.want, upload(t, n, size, row.timeout), size)
		}
	}
}

func answering(t *testing.T, reply string) Reply {
	n := newNet(t)
	n.serveRaw(hostV4, func(conn *net.TCPConn) {
		if req, err := http.ReadRequest(bufio.NewReader(conn)); err == nil {
			_, _ = io.Copy(io.Discard, req.Body)
			_, _ = io.WriteString(conn, reply)
		}
	})
	return post(t, n.client(Config{}), "http://host.test")
}

func TestTheStatusCountsWhateverHeadersFollowIt(t *testing.T) {
	for _, headers := range []string{"No colon\r\n", "Content-Length: 0, 0\r\n", "Transfer-Encoding: chunked, chunked\r\n", " Folded: first\r\n"} {
		require.Empty(t, answering(t, "HTTP/1.1 200 OK\r\n"+headers+"\r\n").Kind, headers)
		require.Equal(t, 503, answering(t, "HTTP/1.1 503 Busy\r\n"+headers+"\r\n").StatusCode, headers)
	}
	require.Contains(t, answering(t, "HTTP/1.1 200 OK\r\n"+strings.Repeat("A: b\r\n", 200_000)+"\r\n").Problem, "longer than 1 MiB")
	require.Contains(t, answering(t, strings.Repeat("HTTP/1.1 100 Continue\r\n\r\n", 50_000)+emptyOK).Problem, "longer than 1 MiB")
	require.Equal(t, domain.KindStatus, answering(t, "HTTP/1.1 101 Switching Protocols\r\n\r\n").Kind)
}

func TestAReplyIsKeptAsLegibleText(t *testing.T) {
	var deflated bytes.Buffer
	zipper := zlib.NewWriter(&deflated)
	_, _ = zipper.Write([]byte("caf\xe9"))
	require.NoError(t, zipper.Close())
	const latin1 = "Content-Type: text/plain; charset=iso-8859-1\r\n"
	for reply, want := range map[string]string{
		latin1 + "\r\ncaf\xe9": "café",
		latin1 + "Content-Encoding: deflate\r\n\r\n" + deflated.String(): "café",
		latin1 + "\r\na" + strings.Repeat("é", 3000):                     "a" + strings.Repeat("é", 2047),
		"\r\n\xff\xfeo\x00k\x00":                                         "ok",
		"Content-Encoding: br\r\n\r\n\x8b\x01":                           "(compressed with br, which was not asked for)",
	} {
		require.Equal(t, want, string(answering(t, "HTTP/1.0 500 Oh\r\n"+reply).Body))
	}
}

func TestAConnectionIsReusedUntilTheReceiverClosesIt(t *testing.T) {
	n := newNet(t)
	var status atomic.Int32
	server := n.serve(hostV4, func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(int(status.Load())) })
	c := n.client(Config{})
	for _, code := range []int{200, 204, 200} {
		status.Store(int32(code))
		require.Equal(t, code, post(t, c, "http://host.test").StatusCode)
	}
	require.Len(t, n.dials(), 1)
	server.CloseClientConnections()
	require.Eventually(t, func() bool {
		c.idle.mu.Lock()
		defer c.idle.mu.Unlock()
		return c.idle.room.Used() == 0
	}, time.Minute, time.Millisecond)
	require.Empty(t, post(t, c, "http://host.test").Kind)
	require.Len(t, n.dials(), 2)
}

func TestEveryRequestHasOneUserAgentAndOneAccept(t *testing.T) {
	n := newNet(t)
	n.serve(hostV4, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, strings.Join(append(r.Header["User-Agent"], r.Header["Accept"]...), "|"))
	})
	c := n.client(Config{UserAgent: "Hookline/9"})
	require.Equal(t, "Hookline/9|*/*", string(post(t, c, "http://host.test").Body))
	reply, err := c.Post(t.Context(), Request{Target: target(t, "http://host.test"), Headers: map[string]string{"user-agent": "own", "accept": "text/own"}, Body: []byte("{}")})
	require.NoError(t, err)
	require.Equal(t, "own|text/own", string(reply.Body))
}

// scripted is a connection whose far side says one thing and takes anything.
type scripted struct {
	net.Conn
	says io.Reader
}

func (s scripted) Read(p []byte) (int, error)    { return s.says.Read(p) }
func (scripted) Write(p []byte) (int, error)     { return len(p), nil }
func (scripted) Close() error                    { return nil }
func (scripted) SetReadDeadline(time.Time) error { return nil }

// scriptedClient reaches nothing. Its connections say the replies in turn, and the last from then on.
func scriptedClient(cfg Config, replies ...string) *Client {
	var dials atomic.Int32
	cfg.Guard, cfg.Log = Guard{AllowHTTP: true, Networks: prefixes("203.0.113.0/24")}, quiet
	cfg.Dial = func(context.Context, string, string) (net.Conn, error) {
		return scripted{says: strings.NewReader(replies[min(int(dials.Add(1)), len(replies))-1])}, nil
	}
	return New(cfg)
}

func FuzzReply(f *testing.F) {
	f.Add(emptyOK)
	f.Add("HTTP/1.1 103 Hints\r\n\r\nHTTP/1.1 429 No\r\nRetry-After: 5\r\nContent-Type: text/html; charset=euc-kr\r\nTransfer-Encoding: chunked\r\n\r\n2\r\n\xb0\xa1\r\n0\r\n\r\n")
	f.Add("HTTP/1.0 302 Found\r\nLocation: /a\r\nContent-Encoding: gzip\r\n\r\n\x1f\x8b\x08")
	f.Fuzz(func(t *testing.T, says string) {
		reply := post(t, scriptedClient(Config{}, says), "http://"+hostV4)
		require.Equal(t, reply.StatusCode/100 == 2, reply.Kind == "")
		require.Equal(t, reply.Kind == "", reply.Problem == "")
		require.GreaterOrEqual(t, reply.RetryAfter, time.Duration(0))
	})
}
