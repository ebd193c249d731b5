package egress

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func TestTheURLIsRequestedAsRegistered(t *testing.T) {
	n := newNet(t)
	n.serve(hostV4, func(w http.ResponseWriter, r *http.Request) { _, _ = w.Write([]byte(r.Host + r.RequestURI)) })
	n.routes[hostV6] = n.routes[hostV4]
	for url, want := range map[string]string{
		" Http://HOST.test/H ":             "host.test/H",
		"http://my_host.test:8080":         "my_host.test:8080/",
		"http://[" + hostV6 + "]:81/h":     "[" + hostV6 + "]:81/h",
		"http://host.test/a%2fb/../c//d/":  "host.test/a%2fb/../c//d/",
		"http://host.test//a%2Fb":          "host.test//a%2Fb",
		"http://host.test//a%2fb/{c}|d":    "host.test//a%2fb/%7Bc%7D%7Cd",
		"http://host.test/{a}|b?z=1&a=%7e": "host.test/{a}|b?z=1&a=%7e",
		"http://host.test/h?":              "host.test/h?",
		"http://host.test?a=b+c;d#frag":    "host.test/?a=b+c;d",
		"http://u:p@host.test/é?é":         "host.test/%C3%A9?%C3%A9",
	} {
		require.Equal(t, want, string(post(t, n.client(Config{}), url).Body), url)
	}
}

func TestOnlyTheStatusDecides(t *testing.T) {
	n := newNet(t)
	var requests atomic.Int32
	n.serve(hostV4, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		status, _ := strconv.Atoi(r.URL.Path[1:])
		w.Header().Set("Location", "/200")
		w.WriteHeader(http.StatusEarlyHints)
		w.WriteHeader(status)
	})
	for _, status := range []int{200, 202, 204, 299, 301, 302, 307, 308, 400, 407, 410, 429, 500, 999} {
		reply := post(t, n.client(Config{}), fmt.Sprint("http://host.test/", status))
		require.Equal(t, status, reply.StatusCode)
		require.Equal(t, status < 300, reply.Kind == "", status)
		require.Equal(t, status/100 == 3, strings.Contains(reply.Problem, "Location: /200"), reply.Problem)
		require.EqualValues(t, 1, requests.Swap(0), status)
	}
}

func TestAnyBodyAfterA200IsSuccess(t *testing.T) {
	var bomb bytes.Buffer
	zipper := gzip.NewWriter(&bomb)
	_, _ = zipper.Write(bytes.Repeat([]byte("z"), 8<<20))
	require.NoError(t, zipper.Close())
	for name, c := range map[string]struct {
		start   string
		handler http.HandlerFunc
	}{
		"endless": {"xxxx", func(w http.ResponseWriter, _ *http.Request) {
			for chunk, err := bytes.Repeat([]byte("x"), 64<<10), error(nil); err == nil; {
				_, err = w.Write(chunk)
			}
		}},
		"a byte, then silence": {"x", func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			_, _ = w.Write([]byte("x"))
			_ = http.NewResponseController(w).Flush()
			<-r.Context().Done()
		}},
		"cut short": {"x", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "1000000000")
			_, _ = w.Write([]byte("x"))
		}},
		"gzip": {"zzzz", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			_, _ = w.Write(bomb.Bytes())
		}},
		"gzip in name only": {"plain", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Encoding", "gzip")
			_, _ = w.Write([]byte("plain"))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			n := newNet(t)
			n.serve(hostV4, c.handler)
			reply := post(t, n.client(Config{}), "http://host.test")
			require.Empty(t, reply.Kind)
			require.True(t, strings.HasPrefix(string(reply.Body), c.start), "%.20q", reply.Body)
			require.LessOrEqual(t, len(reply.Body), domain.MaxResponseBytes)
		})
	}
}

// Many clients resend a request on a reused connection that breaks, if they take it for idempotent.
func TestARequestThatMayHaveArrivedIsNotResent(t *testing.T) {
	for _, header := range []string{"X-Other", "Idempotency-Key", "X-Idempotency-Key", "idempotency-key"} {
		n := newNet(t)
		var requests atomic.Int32
		n.serve(hostV4, func(http.ResponseWriter, *http.Request) {
			if requests.Add(1) == 2 {
				panic(http.ErrAbortHandler)
			}
		})
		c := n.client(Config{})
		post(t, c, "http://host.test")
		reply, err := c.Post(t.Context(), Request{Target: target(t, "http://host.test"), Headers: map[string]string{header: "1"}, Body: []byte("{}")})
		require.NoError(t, err)
		require.Equal(t, domain.KindConnect, reply.Kind, header)
		require.EqualValues(t, 2, requests.Load(), header)
	}
}

func TestRetryAfterLengthensTheSchedule(t *testing.T) {
	now := time.Date(2026, 1, 31, 9, 0, 0, 0, time.UTC)
	policy := domain.Policy{Delays: []time.Duration{time.Minute}, RetryAfter: true}
	for hint, want := range map[string]time.Duration{
		"120":                            2 * time.Minute,
		"5":                              time.Minute,
		"Sat, 31 Jan 2026 10:00:00 GMT":  time.Hour,
		"Sat, 31 Jan 2026 08:00:00 GMT":  time.Minute,
		"Fri, 31 Dec 9999 23:59:59 GMT":  24 * time.Hour,
		"99999999999":                    24 * time.Hour,
		"999999999999999999999999999999": 24 * time.Hour,
		"99999999999soon":                time.Minute,
		"soon":                           time.Minute,
		"-120":                           time.Minute,
		"":                               time.Minute,
	} {
		delay, reason := policy.AfterFailure(1, domain.Attempt{RetryAfter: retryAfter(hint, now)}, 0)
		require.Empty(t, reason)
		require.Equal(t, want, delay, hint)
	}
}
