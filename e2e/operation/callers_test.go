package operation

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// Python's urllib sends so.
func TestACallerThatSendsAllBeforeItReadsGetsItsRefusal(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "standard")
	stranger := tenant
	stranger.Key = "wrong"
	for _, connection := range []string{"close", "keep-alive"} {
		for status, caller := range map[int]testkit.Tenant{http.StatusRequestEntityTooLarge: tenant, http.StatusUnauthorized: stranger} {
			const size = 20 << 20
			conn := begin(t, caller, "/events", fmt.Sprintf("Connection: %s\r\nContent-Length: %d\r\n\r\n", connection, size))
			_, err := conn.Write(make([]byte, size))
			require.NoError(t, err)
			require.Equal(t, status, replyOn(t, conn).Status)
		}
	}
}

func compressed[W io.WriteCloser](t *testing.T, newWriter func(io.Writer) W, text string) []byte {
	var out bytes.Buffer
	w := newWriter(&out)
	_, err := io.WriteString(w, text)
	require.NoError(t, err)
	require.NoError(t, w.Close())
	return out.Bytes()
}

func TestBodiesAsCallersEncodeThem(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "standard")
	const event = `{"type":"a","data":"é"}`
	zipped := compressed(t, gzip.NewWriter, event)
	with := func(name, value string) testkit.API {
		api := tenant.API
		api.Header = http.Header{name: {value}}
		return api
	}
	for _, row := range []struct {
		header, value string
		body          []byte
	}{
		{"Content-Encoding", "gzip", zipped},
		{"Content-Encoding", "GZIP", []byte(event)},
		{"Content-Encoding", "deflate", compressed(t, zlib.NewWriter, event)},
		{"Content-Encoding", "utf-8", []byte(event)},
		{"Content-Type", "application/json; charset=ISO-8859-1", []byte("{\"type\":\"a\",\"data\":\"\xe9\"}")},
		{"Content-Type", "application/json; charset=ISO-8859-1", []byte(event)},
		{"Content-Type", "application/json; charset=utf-16le", utf16(event)[2:]},
	} {
		require.Equal(t, "é", testkit.Expect[struct{ Data string }](with(row.header, row.value), http.StatusAccepted, "POST /events", row.body).Data, row.value)
	}
	gzipping := with("Content-Encoding", "gzip")
	bomb := compressed(t, gzip.NewWriter, `{"type":"a","data":"`+strings.Repeat("a", 64<<20)+`"}`)
	require.Equal(t, 1<<20, gzipping.Refused(http.StatusRequestEntityTooLarge, "POST /events", bomb).Details.Limit)
	require.Contains(t, gzipping.Refused(http.StatusBadRequest, "POST /events", zipped[:len(zipped)-3]).Error, "compressed body is damaged")
	require.Contains(t, tenant.Refused(http.StatusBadRequest, "POST /events", zipped).Error, "Content-Encoding: gzip")
	require.Contains(t, with("Content-Encoding", "br").Refused(http.StatusBadRequest, "POST /events", []byte("\x8b\x01")).Error, "use gzip")
	require.Contains(t, tenant.Refused(http.StatusBadRequest, "POST /events", "{\"data\":\"\xe9\"}").Error, "name its charset")
}

func TestOneTenantsLargeUploadsHoldUpNoOthers(t *testing.T) {
	t.Parallel()
	slow, other := newTenant(t, "standard"), newTenant(t, "standard")
	event := object{"type": "a", "data": strings.Repeat("a", 600<<10)}
	large := object{"events": []object{event, event}}
	// Without a cap for each tenant, these three would take all of the process's budget.
	for range 3 {
		conn := begin(t, slow, "/events/batch", fmt.Sprintf("Content-Length: %d\r\n\r\n", 16<<20))
		_, err := conn.Write(bytes.Repeat([]byte(" "), 129<<10))
		require.NoError(t, err)
	}
	refused := make(chan rig.Reply)
	go func() {
		for {
			if reply, _ := slow.Do(t.Context(), http.MethodPost, slow.Base+"/events/batch", large); reply.Status != http.StatusAccepted {
				refused <- reply
				return
			}
		}
	}()
	reply := <-refused
	require.Equal(t, http.StatusServiceUnavailable, reply.Status)
	require.Contains(t, string(reply.Body), "too many large requests")
	testkit.Expect[any](other.API, http.StatusAccepted, "POST /events/batch", large)
	testkit.Expect[any](slow.API, http.StatusAccepted, "POST /events", event)
	slow.Publish("small", "1")
}

func TestWrongKeysAreLimitedAndLockNoOneOut(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t)
	tenant := testkit.NewTenant(t, server.Client, "standard")
	used, unused, guesser := tenant.WithKey("events:read"), tenant.WithKey("events:read"), tenant
	link := testkit.Expect[struct{ URL string }](tenant.API, http.StatusCreated, "POST /dashboard-links", nil).URL
	require.Equal(t, http.StatusOK, used.Send("GET /events", nil).Status)
	guesser.Key = "a-guess"
	guesser.Refused(http.StatusUnauthorized, "GET /events", nil)
	limited := make(chan rig.Reply, 1)
	for range 32 {
		go func() {
			for t.Context().Err() == nil {
				if reply, _ := guesser.Do(t.Context(), http.MethodGet, guesser.Base+"/events", nil); reply.Status == http.StatusTooManyRequests {
					select {
					case limited <- reply:
					default:
					}
				}
			}
		}()
	}
	require.Contains(t, string((<-limited).Body), "the key is unknown or revoked")
	for _, right := range []testkit.Tenant{tenant, used, unused} {
		require.Equal(t, http.StatusOK, right.Send("GET /events", nil).Status)
	}
	browser := testkit.API{T: t, Client: rig.Client{URL: server.URL, Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}}}
	require.Equal(t, "/", browser.Send("GET "+strings.TrimPrefix(link, server.URL), nil).Header.Get("Location"))
	require.Equal(t, "/", browser.Send("POST /sign-in", "key="+rig.AdminKey).Header.Get("Location"))
	for route, body := range map[string]any{"POST /sign-in": "key=a-guess", "GET /link?token=a-guess": nil} {
		testkit.Eventually(t, route+" is limited", func() bool { return browser.Send(route, body).Status == http.StatusTooManyRequests })
	}
	browser.Header.Set("Cookie", "hookline_session=ended")
	require.Equal(t, http.StatusSeeOther, browser.Send("GET /overview", nil).Status)
}
