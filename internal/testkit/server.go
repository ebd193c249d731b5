package testkit

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
)

// NewServer prepares a server with a fresh data folder. A failed test shows the end of its output.
func NewServer(t testing.TB, args ...string) *rig.Server {
	t.Helper()
	s, err := newServer(Binary(t), t.TempDir(), args...)
	require.NoError(t, err)
	t.Cleanup(func() {
		if output := end(s); t.Failed() {
			t.Logf("the server's output ends:\n%s", output)
		}
	})
	return s
}

func newServer(binary, dataDir string, args ...string) (*rig.Server, error) {
	s, err := rig.NewServer(binary, dataDir, args...)
	if err == nil && Direct() {
		s.Env = append(s.Env, "HOOKLINE_FIRST_ATTEMPT=direct")
	}
	return s, err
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

// UsePostgres puts a server that has not started on a database, with a Temporal of its own.
func UsePostgres(t testing.TB, s *rig.Server, databaseURL string) (temporal *rig.Process) {
	t.Helper()
	temporal, err := s.UsePostgres(databaseURL, databaseURL)
	require.NoError(t, err)
	t.Cleanup(temporal.Kill)
	ShowOnFailure(t, "Temporal", temporal)
	return temporal
}

// ShowOnFailure logs the end of a process's output if the test fails.
func ShowOnFailure(t testing.TB, name string, p *rig.Process) {
	t.Cleanup(func() {
		if output := p.Output(); t.Failed() {
			t.Logf("the output of %s ends:\n%s", name, output[max(0, len(output)-3000):])
		}
	})
}
