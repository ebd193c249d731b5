// Package release tests what people install. With -dist it takes the files of a release, and otherwise their sources and a fresh binary.
package release

import (
	"crypto/sha256"
	"debug/elf"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

var dist = flag.String("dist", "", "the absolute path of a folder that GoReleaser has filled")

// unpack checks the release's one file that matches against its checksum, and returns a folder that a command has unpacked it in.
func unpack(t *testing.T, pattern string, command func(file string) []string) (dir, name string) {
	found, err := filepath.Glob(filepath.Join(*dist, pattern))
	require.NoError(t, err)
	require.Len(t, found, 1)
	dir, name = t.TempDir(), filepath.Base(found[0])
	require.Contains(t, read(t, *dist, "checksums.txt"), fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(read(t, found[0]))), name))
	args := command(found[0])
	testkit.Run(t, dir, nil, args[0], args[1:]...)
	return dir, name
}

func read(t *testing.T, path ...string) string {
	content, err := os.ReadFile(filepath.Join(path...))
	require.NoError(t, err)
	return string(content)
}

func TestTheBinaryRunsTheDemo(t *testing.T) {
	t.Parallel()
	var binary string
	version := "0.0.0-dev"
	if *dist == "" {
		binary = testkit.Binary(t)
	} else {
		dir, name := unpack(t, "*_linux_"+runtime.GOARCH+".tar.gz", func(file string) []string { return []string{"tar", "xzf", file} })
		binary, version = filepath.Join(dir, "hookline"), strings.Split(name, "_")[1]
		require.FileExists(t, filepath.Join(dir, "docs/guide.md"))
		file, err := elf.Open(binary)
		require.NoError(t, err)
		require.Nil(t, file.Section(".interp"), "the binary must be static")
		require.NoError(t, file.Close())
	}
	printed := testkit.Run(t, "", []string{"HOOKLINE_VERSION=theirs"}, binary, "version")
	require.Equal(t, printed, testkit.Run(t, "", nil, binary, "--version"))
	if os.Getenv("HOOKLINE_TEST_BINARY") == "" || *dist != "" {
		require.Equal(t, "hookline "+version+"\n", printed)
	}

	runDemo(t, binary)
}

func runDemo(t *testing.T, command ...string) {
	args := append(command[1:], "demo", "--data-dir", t.TempDir(), "--listen=127.0.0.1:0", "--temporal-listen=127.0.0.1:0", "--temporal-ui-listen=127.0.0.1:0")
	demo := testkit.Start(t, nil, command[0], args...)
	testkit.AwaitOutput(t, demo, "Signature verified.")
	require.Zero(t, demo.Stop())
}

// That is how the image runs it.
func TestTheDemoRunsAsAUserWithNoName(t *testing.T) {
	t.Parallel()
	nameless := []string{"unshare", "--user", "--map-user=54321", "env", "--ignore-environment"}
	if err := exec.CommandContext(t.Context(), nameless[0], nameless[1:]...).Run(); err != nil {
		t.Skip("this system does not let a process change its user ID with unshare:", err)
	}
	runDemo(t, append(nameless, testkit.Binary(t))...)
}

// No systemd runs here: the unit's command does.
func TestTheServiceDelivers(t *testing.T) {
	t.Parallel()
	unit, settings := testkit.ReadRepoFile(t, "packaging/hookline.service"), testkit.ReadRepoFile(t, "packaging/hookline.env")
	directive := func(name string) string {
		found := regexp.MustCompile(`(?m)^` + name + `=-?(.*)$`).FindStringSubmatch(unit)
		require.NotNil(t, found, name)
		return found[1]
	}
	command := strings.Fields(directive("ExecStart"))
	var binary string
	if *dist == "" {
		binary = testkit.Binary(t)
	} else {
		root, _ := unpack(t, "*_"+runtime.GOARCH+".deb", func(file string) []string { return []string{"dpkg-deb", "--extract", file, "."} })
		require.Equal(t, unit, read(t, root, "lib/systemd/system/hookline.service"))
		require.Equal(t, settings, read(t, root, directive("EnvironmentFile")))
		binary = filepath.Join(root, command[0])
	}
	require.Equal(t, "HOOKLINE_DATA_DIR=/var/lib/"+directive("StateDirectory"), directive("Environment"), "the unit can write nowhere else")
	grace, err := time.ParseDuration(directive("TimeoutStopSec") + "s")
	require.NoError(t, err)
	require.Greater(t, grace, profile.MaxTimeout+10*time.Second)

	help := testkit.Run(t, "", nil, binary, "serve", "--help")
	examples := regexp.MustCompile(`(?m)^#(HOOKLINE_\w+)=`).FindAllStringSubmatch(settings, -1)
	require.NotEmpty(t, examples)
	for _, example := range examples {
		require.Contains(t, help, "($"+example[1]+")")
	}

	server, err := rig.NewServer(binary, t.TempDir(), command[2:]...)
	require.NoError(t, err)
	server.Command[1] = command[1]
	server.Env = append(server.Env, "HOOKLINE_ALLOW_NETWORK=127.0.0.1", "HOOKLINE_ALLOW_HTTP=true")
	require.NoError(t, server.Start(t.Context()))
	t.Cleanup(server.Kill)
	scene := testkit.NewScene(testkit.NewTenant(t, server.Client, "standard"), nil)
	require.Equal(t, "SUCCEEDED", scene.Finished(scene.PublishOne()).Status)
}

func TestHealthSaysWhetherAServerIsReady(t *testing.T) {
	t.Parallel()
	health := func(code int, address string) string {
		p := testkit.Launch(t, []string{"HOOKLINE_LISTEN=" + address}, "health")
		require.Equal(t, code, p.Wait(testkit.Patience), p.Output())
		return p.Output()
	}
	port := func(s *rig.Server) string { return s.URL[strings.LastIndex(s.URL, ":"):] }
	ready := testkit.Serve(t, "--public-url", "https://example.com/webhooks")
	for _, host := range []string{"127.0.0.1", "0.0.0.0", "[::]", ""} {
		require.Equal(t, "ready\n", health(0, host+port(ready)))
	}
	require.Zero(t, ready.Stop())
	require.Contains(t, health(1, port(ready)), "nothing answers at 127.0.0.1"+port(ready))
	require.Contains(t, health(1, "8080"), "give --listen as host:port")

	noTemporal := testkit.NewServer(t, "--temporal-address", testkit.FreeAddress(t))
	require.NoError(t, noTemporal.Launch())
	testkit.Eventually(t, "it names what is missing", func() bool { return strings.Contains(health(1, port(noTemporal)), "not ready: Temporal") })
}
