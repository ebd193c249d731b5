package operation

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

func TestLimitsNameThemselves(t *testing.T) {
	t.Parallel()
	tenant, base := newTenant(t, "standard"), testkit.NewReceiver(t, nil).URL+"/"
	require.Equal(t, 1000, tenant.Refused(http.StatusRequestEntityTooLarge, "POST /events/batch", batchOf(1001, 1)).Details.Limit)
	require.Empty(t, events(tenant))
	require.Equal(t, 250, tenant.Refused(http.StatusBadRequest, "GET /events?limit=251", nil).Details.Limit)

	longest, headers := base+strings.Repeat("a", 2048-len(base)), object{}
	for i := range 20 {
		headers[fmt.Sprint("X-", i)] = "1"
	}
	route := "PATCH /endpoints/" + tenant.AddEndpoint(longest, object{"headers": headers}).ID
	headers["X-More"] = "1"
	require.Equal(t, 20, tenant.Refused(http.StatusBadRequest, route, object{"headers": headers}).Details.Limit)
	require.Equal(t, 2048, tenant.Refused(http.StatusBadRequest, route, object{"url": longest + "a"}).Details.Limit)

	tenant.Header = http.Header{"X-Padding": {strings.Repeat("a", 80<<10)}}
	require.Equal(t, http.StatusRequestHeaderFieldsTooLarge, tenant.Send("GET /events", nil).Status)
}

// begin writes the start of a POST by hand, so that the rest can be late or never come.
func begin(t *testing.T, tenant testkit.Tenant, path, rest string) net.Conn {
	t.Helper()
	conn, err := net.Dial("tcp", strings.TrimPrefix(tenant.URL, "http://"))
	require.NoError(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	require.NoError(t, conn.SetDeadline(time.Now().Add(testkit.Patience)))
	_, err = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: hookline\r\nAuthorization: Bearer %s\r\n%s", tenant.Base+path, tenant.Key, rest)
	require.NoError(t, err)
	return conn
}

func replyOn(t *testing.T, conn net.Conn) rig.Reply {
	t.Helper()
	resp, err := http.ReadResponse(bufio.NewReader(conn), nil)
	require.NoError(t, err)
	defer func() { _ = resp.Body.Close() }()
	body, err := io.ReadAll(resp.Body)
	require.NoError(t, err)
	return rig.Reply{Status: resp.StatusCode, Body: body}
}

func TestAnOversizedBodyIsRefusedUnread(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "standard")
	announced := replyOn(t, begin(t, tenant, "/events/batch", fmt.Sprintf("Content-Length: %d\r\n\r\n", 16<<20+1)))
	require.Equal(t, http.StatusRequestEntityTooLarge, announced.Status)
	require.Contains(t, string(announced.Body), `"limit":16777216`)

	endless := begin(t, tenant, "/events", "Transfer-Encoding: chunked\r\n\r\n")
	go func() {
		for err := error(nil); err == nil; {
			_, err = fmt.Fprintf(endless, "1000\r\n%4096s\r\n", "")
		}
	}()
	require.Equal(t, http.StatusRequestEntityTooLarge, replyOn(t, endless).Status)
}

func TestARequestThatStallsIsCutOff(t *testing.T) {
	t.Parallel()
	tenant := newTenant(t, "standard")
	inHeader := begin(t, tenant, "/events", "X-Unfinished: ")
	inBody := begin(t, tenant, "/events", "Content-Length: 100\r\n\r\n"+`{"type":"a","data":1}`)
	_, err := io.ReadAll(inHeader)
	require.NoError(t, err, "the server hangs up")
	reply := replyOn(t, inBody)
	require.Equal(t, http.StatusBadRequest, reply.Status)
	require.Contains(t, string(reply.Body), "did not arrive in time")
	require.Empty(t, events(tenant))
}

func TestEachKeyHasItsOwnRequestRate(t *testing.T) {
	t.Parallel()
	tenant := testkit.NewTenant(t, testkit.Serve(t, "--request-rate=3").Client, "standard")
	eager, calm := tenant.WithKey("events:read"), tenant.WithKey("events:read")
	var refusal rig.Reply
	for deadline := time.Now().Add(testkit.Patience); refusal.Status != http.StatusTooManyRequests; {
		require.True(t, time.Now().Before(deadline), "the key was never limited")
		refusal = eager.Send("GET /events", nil)
	}
	require.Equal(t, "1", refusal.Header.Get("Retry-After"))
	require.Contains(t, string(refusal.Body), "RATE_LIMITED")
	require.Equal(t, http.StatusOK, calm.Send("GET /events", nil).Status)
	testkit.Eventually(t, "the key is served again", func() bool { return eager.Send("GET /events", nil).Status == http.StatusOK })
}

func TestTheDashboardHasARequestRate(t *testing.T) {
	t.Parallel()
	server := testkit.Serve(t, "--request-rate=10")
	open := func() (browser testkit.API, link, page string) {
		tenant := testkit.NewTenant(t, server.Client, "standard")
		link = "GET " + strings.TrimPrefix(testkit.Expect[struct{ URL string }](tenant.API, http.StatusCreated, "POST /dashboard-links", nil).URL, server.URL)
		browser = testkit.API{T: t, Client: rig.Client{URL: server.URL}}
		cookie, _, _ := strings.Cut(browser.Send(link, nil).Header.Get("Set-Cookie"), ";")
		browser.Header = http.Header{"Cookie": {cookie}, "Content-Type": {"application/x-www-form-urlencoded"}}
		return browser, link, "GET /tenants/" + tenant.ID + "/contacts"
	}
	eager, link, page := open()
	calm, _, ownPage := open()
	for route, body := range map[string]any{page: nil, link: nil, "POST /sign-in": "key=" + rig.AdminKey} {
		var reply rig.Reply
		for deadline := time.Now().Add(testkit.Patience); reply.Status != http.StatusTooManyRequests; reply = eager.Send(route, body) {
			require.True(t, time.Now().Before(deadline), "%s was never limited", route)
		}
		require.Equal(t, "1", reply.Header.Get("Retry-After"))
		require.Equal(t, http.StatusOK, calm.Send(ownPage, nil).Status)
	}
}
