// Package testkit is the rig in the terms of a test: it fails the test on an error and cleans up after it.
package testkit

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
)

// Patience is how long a condition may take. It is generous because tests share the machine; a passing test never waits it out.
const Patience = 2 * time.Minute

// Eventually waits for a condition. Unlike testify's, it runs the condition on the test's goroutine.
func Eventually(t testing.TB, what string, condition func() bool) {
	t.Helper()
	require.True(t, rig.Until(t.Context(), Patience, condition), "gave up waiting until %s", what)
}

// Lacking skips a test for want of a program, or fails it where HOOKLINE_TEST_REQUIRE_ALL forbids skips.
func Lacking(t testing.TB, message string) {
	t.Helper()
	if os.Getenv("HOOKLINE_TEST_REQUIRE_ALL") != "" {
		t.Fatal(message)
	}
	t.Skip(message)
}

var build = sync.OnceValues(func() (string, error) {
	root, err := rig.Root()
	if err != nil {
		return "", err
	}
	// go test reuses a cached result unless a file that the test touched has changed, and it cannot see what the compiler reads.
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, _ error) error {
		if entry != nil && entry.IsDir() && path != root && (strings.HasPrefix(entry.Name(), ".") || entry.Name() == "hookline-data") {
			return filepath.SkipDir
		}
		_, _ = os.Stat(path)
		return nil
	})
	return rig.Build()
})

// Binary returns the path of the built binary.
func Binary(t testing.TB) string {
	t.Helper()
	binary, err := build()
	require.NoError(t, err)
	return binary
}

// RepoPath returns the absolute path of a file in the checkout.
func RepoPath(t testing.TB, path string) string {
	t.Helper()
	root, err := rig.Root()
	require.NoError(t, err)
	return filepath.Join(root, path)
}

// Launch starts the binary, and kills it at the end of the test.
func Launch(t testing.TB, env []string, args ...string) *rig.Process {
	t.Helper()
	return Start(t, env, Binary(t), args...)
}

// Profiles writes profile files to a folder and returns the flag that loads them.
func Profiles(t testing.TB, files ...string) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, writeProfiles(dir, files))
	return "--profiles=" + dir
}

func writeProfiles(dir string, files []string) (err error) {
	for i, text := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, string(rune('a'+i))+".yaml"), []byte(text), 0o600))
	}
	return err
}

const databaseVariable = "HOOKLINE_TEST_DATABASE_URL"

func need(t testing.TB, startErr error) {
	t.Helper()
	if errors.Is(startErr, rig.ErrNotInstalled) {
		Lacking(t, startErr.Error())
	}
	require.NoError(t, startErr)
}

// OwnPostgres starts a server that the test may stop and start.
func OwnPostgres(t testing.TB) *rig.Postgres {
	t.Helper()
	p, err := rig.StartPostgres("fsync=off")
	need(t, err)
	t.Cleanup(p.Remove)
	return p
}

// PostgresURL returns the server in HOOKLINE_TEST_DATABASE_URL, or else starts one.
func PostgresURL(t testing.TB) string {
	t.Helper()
	if url := os.Getenv(databaseVariable); url != "" {
		return url
	}
	return OwnPostgres(t).URL
}

// Database creates an empty database on a server, and returns its URL.
func Database(t testing.TB, serverURL string) string {
	t.Helper()
	url, drop, err := rig.NewDatabase(t.Context(), serverURL)
	require.NoError(t, err)
	t.Cleanup(drop)
	return url
}
