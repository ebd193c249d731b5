package core

import (
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

func TestWithoutDevALoopbackReceiverSeesNoConnection(t *testing.T) {
	t.Parallel()
	var connections atomic.Int64
	receiver := httptest.NewUnstartedServer(http.NotFoundHandler())
	receiver.Config.ConnState = func(net.Conn, http.ConnState) { connections.Add(1) }
	receiver.Start()
	t.Cleanup(receiver.Close)
	secure := strings.Replace(receiver.URL, "http", "https", 1)
	urls := []string{receiver.URL, secure, strings.Replace(secure, "127.0.0.1", "localhost", 1), strings.Replace(secure, "127.0.0.1", "[::ffff:127.0.0.1]", 1)}

	// Registering under --dev stands in for a name that later resolves to loopback: only the check at connect time is left.
	s := testkit.Serve(t, "--dev")
	tenant := testkit.NewTenant(t, s.Client, "standard")
	for _, url := range urls {
		tenant.AddEndpoint(url)
	}
	s.Kill()
	s.Args = nil
	require.NoError(t, s.Start(t.Context()))

	for _, url := range urls {
		problem := tenant.Refused(http.StatusBadRequest, "POST /endpoints", JSON{"url": url, "eventTypes": []string{"*"}})
		require.Equal(t, "url", problem.Details.Field)
		require.Contains(t, problem.Error, "--dev")
	}
	tenant.Publish("a", "{}")
	tenant.Settle()
	failed := tenant.Deliveries("status=FAILED")
	require.Len(t, failed, len(urls))
	for _, d := range failed {
		require.Equal(t, "BLOCKED_ADDRESS", d.FailureReason)
		require.Equal(t, 1, d.AttemptCount)
	}
	require.Zero(t, connections.Load())
}
