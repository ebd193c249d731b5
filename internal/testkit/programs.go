package testkit

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/ports"
	"github.com/hookline/hookline/internal/rig"
)

// Program returns the path of a program that the test needs.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Lacking(t, name+" is not on the PATH")
	}
	return path
}

// Run runs a program that the test needs in a folder, with more in its environment. It requires success, and returns the output.
func Run(t testing.TB, dir string, env []string, name string, args ...string) string {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), Patience)
	defer cancel()
	cmd := exec.CommandContext(ctx, Program(t, name), args...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
	output, err := cmd.CombinedOutput()
	require.NoError(t, err, "%s %s:\n%s", name, strings.Join(args, " "), output)
	return string(output)
}

// Python returns an interpreter that has the modules. A version manager's comes first on the PATH, and lacks the system's packages.
func Python(t testing.TB, modules ...string) string {
	t.Helper()
	wanted := strings.Join(modules, ", ")
	for _, python := range []string{"python3", "/usr/bin/python3"} {
		if exec.CommandContext(t.Context(), python, "-c", "import "+wanted).Run() == nil {
			return python
		}
	}
	Lacking(t, "no python3 can import "+wanted)
	return ""
}

// NodeProject copies a folder that has a package-lock.json, installs its dependencies in the copy, and returns that.
func NodeProject(t testing.TB, folder string) string {
	t.Helper()
	dir := Copy(t, folder)
	Run(t, dir, nil, "npm", "ci", "--prefer-offline", "--ignore-scripts", "--no-audit", "--no-fund")
	return dir
}

// Copy returns a copy of a folder, which the test may change.
func Copy(t testing.TB, folder string) string {
	t.Helper()
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS(folder)))
	return dir
}

// Write makes a file in a folder, and returns its path.
func Write(t testing.TB, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Start starts a program that the test needs, and kills it at the end of the test.
func Start(t testing.TB, env []string, name string, args ...string) *rig.Process {
	t.Helper()
	p, err := rig.Launch(env, Program(t, name), args...)
	require.NoError(t, err)
	t.Cleanup(p.Kill)
	return p
}

// AwaitOutput waits until a process has printed a text.
func AwaitOutput(t testing.TB, p *rig.Process, text string) {
	t.Helper()
	require.True(t, rig.Until(t.Context(), Patience, func() bool { return strings.Contains(p.Output(), text) }), "%q never came in:\n%s", text, p.Output())
}

// FreeAddress returns a loopback address that nothing listens on.
func FreeAddress(t testing.TB) string {
	t.Helper()
	at, err := ports.Free()
	require.NoError(t, err)
	return at.String()
}

// ReadRepoFile returns the text of a file in the checkout.
func ReadRepoFile(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(RepoPath(t, path))
	require.NoError(t, err)
	return string(text)
}
