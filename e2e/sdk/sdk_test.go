// Package sdk builds the receivers' packages, installs them outside the checkout, and holds them against the Go package and a live server.
package sdk

import (
	"cmp"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

var server = testkit.SharedServer()

func TestMain(m *testing.M) { testkit.Main(m) }

func vectorsFile(t *testing.T) string { return testkit.RepoPath(t, testkit.VectorsFile) }

// built returns the one file in a folder that matches.
func built(t *testing.T, dir, pattern string) string {
	found, err := filepath.Glob(filepath.Join(dir, pattern))
	require.NoError(t, err)
	require.Len(t, found, 1)
	return found[0]
}

func TestNode(t *testing.T) {
	t.Parallel()
	dir := testkit.NodeProject(t, "testdata/node")
	testkit.Run(t, dir, nil, "npm", "pack", testkit.RepoPath(t, "sdk/node"))
	testkit.Run(t, dir, nil, "npm", "install", "--offline", "--no-audit", "--no-fund", built(t, dir, "hookline-*.tgz"))
	require.FileExists(t, filepath.Join(dir, "node_modules/hookline/index.d.ts"))
	require.NotContains(t, strings.ToLower(testkit.ReadRepoFile(t, "sdk/node/package.json")), "dependencies")
	// In the checkout, the name "hookline" would lead these to the source.
	fromRepo := func(path string) string {
		return testkit.Write(t, dir, filepath.Base(path), testkit.ReadRepoFile(t, path))
	}

	output := testkit.Run(t, dir, []string{"VECTORS=" + vectorsFile(t)}, "node", "--test-reporter=tap", fromRepo("sdk/node/test/verify.test.mjs"))
	require.Contains(t, output, "svix takes its vector")
	agreesWithGo(t, dir, nil, "node", "driver.mjs")
	exampleReceives(t, "Listening on", func(secret, port string) *rig.Process {
		return testkit.Start(t, []string{"WEBHOOK_SECRET=" + secret, "PORT=" + port}, "node", fromRepo("sdk/node/examples/express.mjs"))
	})
}

func TestPython(t *testing.T) {
	t.Parallel()
	python := testkit.Python(t, "setuptools", "wheel", "pip", "fastapi", "uvicorn")
	source, dir := testkit.Copy(t, testkit.RepoPath(t, "sdk/python")), t.TempDir()
	testkit.Run(t, source, nil, python, "-m", "pip", "wheel", "--no-index", "--no-build-isolation", ".")
	// With no index, this fails if the package has any dependency.
	testkit.Run(t, source, nil, python, "-m", "pip", "install", "--no-index", "--target", dir, built(t, source, "hookline-*.whl"))
	require.FileExists(t, filepath.Join(dir, "hookline/py.typed"))
	env := []string{"PYTHONPATH=" + dir, "VECTORS=" + vectorsFile(t)}

	require.Regexp(t, `Ran [1-9]`, testkit.Run(t, source, env, python, "-m", "unittest", "discover", "tests"))
	agreesWithGo(t, dir, env, python, testkit.RepoPath(t, "e2e/sdk/testdata/driver.py"))
	exampleReceives(t, "Uvicorn running", func(secret, port string) *rig.Process {
		return testkit.Start(t, append(env, "WEBHOOK_SECRET="+secret), python,
			"-m", "uvicorn", "--app-dir", filepath.Join(source, "examples"), "--port", port, "fastapi_app:app")
	})
}

// exampleReceives has a server deliver to an example with each kind of signature, and with a wrong secret.
func exampleReceives(t *testing.T, listening string, start func(secret, port string) *rig.Process) {
	for _, signing := range []string{"hmac", "ed25519"} {
		address := testkit.FreeAddress(t)
		_, port, _ := net.SplitHostPort(address)
		tenant, stranger := testkit.NewTenant(t, server(t).Client, "standard"), testkit.NewTenant(t, server(t).Client, "standard")
		endpoint := tenant.AddEndpoint("http://"+address+"/webhooks", testkit.JSON{"signing": signing})
		stranger.AddEndpoint(endpoint.URL, testkit.JSON{"signing": signing})
		example := start(cmp.Or(endpoint.PublicKey, endpoint.Secret), port)
		testkit.AwaitOutput(t, example, listening)

		event := tenant.Publish("invoice.paid", `{"note":"`+strings.Repeat("Zoë ", 100_000)+`"}`)
		require.Equal(t, "SUCCEEDED", tenant.Finished(event).Status)
		testkit.AwaitOutput(t, example, "received "+event.ID+" invoice.paid")

		refused := stranger.Await(stranger.Publish("a", "1"), "it is tried", func(d rig.Delivery) bool { return len(d.Attempts) > 0 })
		require.Equal(t, http.StatusUnauthorized, refused.Attempts[0].StatusCode)
		require.Contains(t, refused.Attempts[0].ResponseBody, "signature mismatch")
	}
}
