package testkit

import (
	"log/slog"
	"testing"

	"github.com/stretchr/testify/require"
	"go.temporal.io/sdk/client"

	"github.com/hookline/hookline/internal/rig"
)

// NewServer prepares a server with a fresh data folder. A failed test shows the end of its output.
func NewServer(t testing.TB, args ...string) *rig.Server {
	t.Helper()
	s, err := rig.NewServer(Binary(t), t.TempDir(), args...)
	require.NoError(t, err)
	t.Cleanup(func() {
		if output := end(s); t.Failed() {
			t.Logf("the server's output ends:\n%s", output)
		}
	})
	return s
}

// end kills a server if it was ever started, and returns the last of its output.
func end(s *rig.Server) string {
	if s.Process == nil {
		return ""
	}
	s.Kill()
	output := s.Output()
	return output[max(0, len(output)-4000):]
}

// Serve starts a server and waits until it is ready. Loopback receivers need "--dev" among args.
func Serve(t testing.TB, args ...string) *rig.Server {
	t.Helper()
	s := NewServer(t, args...)
	require.NoError(t, s.Start(t.Context()))
	return s
}

// Temporal connects to a Temporal server's default namespace.
func Temporal(t testing.TB, address string) client.Client {
	t.Helper()
	c, err := client.Dial(client.Options{HostPort: address, Logger: slog.New(slog.DiscardHandler)})
	require.NoError(t, err)
	t.Cleanup(c.Close)
	return c
}
