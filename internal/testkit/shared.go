package testkit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
)

// atExit holds the clean-ups of what a package's tests share.
var atExit struct {
	sync.Mutex
	cleanups []func(failed bool)
}

func onExit(cleanup func(failed bool)) {
	atExit.Lock()
	defer atExit.Unlock()
	atExit.cleanups = append(atExit.cleanups, cleanup)
}

// Main is the TestMain of a package that uses SharedServer or SharedPostgres.
func Main(m *testing.M) { run(m) }

func run(m *testing.M) (failed bool) {
	failed = m.Run() != 0
	for _, cleanup := range atExit.cleanups {
		cleanup(failed)
	}
	atExit.cleanups = nil
	return failed
}

// firstAttempt is the --first-attempt of every server that a test starts.
var firstAttempt = "workflow"

// Direct reports whether the tests are in their second run of MainInBothModes.
func Direct() bool { return firstAttempt == "direct" }

// MainInBothModes is Main, but runs the tests once for each --first-attempt.
func MainInBothModes(m *testing.M) {
	for _, firstAttempt = range []string{"workflow", "direct"} {
		if run(m) {
			fmt.Println("these failures are with --first-attempt", firstAttempt)
			return
		}
	}
}

// SharedServer returns a getter of one --dev server with the given profile files, for all
// of a package's tests that need not stop it. It starts when the first of them asks.
func SharedServer(profiles ...string) func(testing.TB) *rig.Server {
	start := func() (*rig.Server, error) {
		binary, buildErr := build()
		dir, err := os.MkdirTemp("", "hookline-shared-")
		if err = errors.Join(buildErr, err); err != nil {
			return nil, err
		}
		server, err := newServer(binary, filepath.Join(dir, "data"), "--dev", "--profiles", dir)
		if err = errors.Join(err, writeProfiles(dir, profiles)); err != nil {
			return nil, err
		}
		onExit(func(failed bool) {
			if output := end(server); failed {
				fmt.Printf("the shared server's output ends:\n%s\n", output)
			}
			_ = os.RemoveAll(dir)
		})
		return server, server.Start(context.Background())
	}
	once := oncePerMode(start)
	return func(t testing.TB) *rig.Server {
		t.Helper()
		server, err := once()
		require.NoError(t, err)
		return server
	}
}

func startPostgres() (*rig.Postgres, error) {
	p, err := rig.StartPostgres("fsync=off")
	if err == nil {
		onExit(func(bool) { p.Remove() })
	}
	return p, err
}

var startSharedPostgres = oncePerMode(startPostgres)

// oncePerMode starts something anew for each run of the tests, since the end of a run removes it.
func oncePerMode[T any](start func() (T, error)) func() (T, error) {
	once := map[bool]func() (T, error){false: sync.OnceValues(start), true: sync.OnceValues(start)}
	return func() (T, error) { return once[Direct()]() }
}

// SharedPostgres is PostgresURL with one server for all of a package's tests.
func SharedPostgres(t testing.TB) string {
	t.Helper()
	if url := os.Getenv(databaseVariable); url != "" {
		return url
	}
	p, err := startSharedPostgres()
	need(t, err)
	return p.URL
}
