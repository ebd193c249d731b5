package core

import (
	"net"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// requireRefusal starts a server that must end with one line, which names the flag to change.
func requireRefusal(t *testing.T, s *rig.Server, flag string) {
	t.Helper()
	require.NoError(t, s.Launch())
	require.Equal(t, 1, s.Wait(testkit.Patience))
	require.Regexp(t, `^hookline: .* `+flag+`\n$`, s.Output())
}

func TestATakenPortOrLockedFolderNamesTheFlag(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { _ = taken.Close() })
	for _, flag := range []string{"--listen", "--temporal-listen", "--temporal-ui-listen"} {
		requireRefusal(t, testkit.NewServer(t, flag, taken.Addr().String()), flag)
	}
	second := testkit.NewServer(t)
	second.DataDir = server(t).DataDir
	requireRefusal(t, second, "--data-dir")
}

func TestGeneratedKeysArePrivateAndLast(t *testing.T) {
	t.Parallel()
	s := testkit.NewServer(t, "--dev")
	s.Env, s.DataDir = nil, filepath.Join(s.DataDir, "new", "data")
	require.NoError(t, s.Start(t.Context()))
	keyFile := filepath.Join(s.DataDir, "admin.key")
	testkit.AwaitOutput(t, s.Process, keyFile)
	for name, mode := range map[string]os.FileMode{".": 0o700, "admin.key": 0o600, "encryption.key": 0o600} {
		info, err := os.Stat(filepath.Join(s.DataDir, name))
		require.NoError(t, err)
		require.Equal(t, mode, info.Mode().Perm(), name)
	}
	key, err := os.ReadFile(keyFile)
	require.NoError(t, err)
	s.Key = strings.TrimSpace(string(key))
	require.NotContains(t, s.Output(), s.Key)
	require.LessOrEqual(t, strings.Count(s.Output(), "\n"), 6, "start-up is a few calm lines")

	const header = "a-header-value-at-rest"
	sc := sceneOn(t, s, "standard", nil, JSON{"headers": JSON{"X-Token": header}})
	publisher := sc.WithKey("events:publish")
	sc.Finished(sc.PublishOne())
	require.Zero(t, s.Stop())
	files, err := filepath.Glob(filepath.Join(s.DataDir, "*.db*"))
	require.NoError(t, err)
	require.NotEmpty(t, files)
	for _, file := range files {
		content, err := os.ReadFile(file)
		require.NoError(t, err)
		for _, private := range []string{s.Key, publisher.Key, header, strings.TrimPrefix(sc.Target.Secret, "whsec_")} {
			require.False(t, strings.Contains(string(content), private), "%s holds %s", file, private)
		}
	}

	require.NoError(t, s.Start(t.Context()))
	sc.Finished(publisher.Publish("a", "{}"))
	require.Equal(t, header, sc.Receiver.Requests()[1].Header.Get("X-Token"))
}

func TestSIGTERMLetsAnAttemptFinish(t *testing.T) {
	t.Parallel()
	s, release := testkit.Serve(t, "--dev"), make(chan struct{})
	first := sceneOn(t, s, "standard", func(_ http.ResponseWriter, r testkit.Request) { testkit.Hold(r, release) }, JSON{"timeout": "60s"})
	retry := sceneOn(t, s, "standard", func(w http.ResponseWriter, r testkit.Request) {
		if r.N == 2 {
			testkit.Hold(r, release)
		}
		testkit.Status(500, 200)(w, r)
	}, JSON{"timeout": "60s", "retry": JSON{"delays": []string{"10ms"}}})
	firstEvent, retryEvent := first.PublishOne(), retry.PublishOne()
	first.Receiver.Await(1)
	retry.Receiver.Await(2)

	s.Terminate()
	testkit.Eventually(t, "the API has closed", func() bool {
		_, err := s.Do(t.Context(), http.MethodGet, "/healthz", nil)
		return err != nil
	})
	close(release)
	require.Zero(t, s.Wait(testkit.Patience))

	require.NoError(t, s.Start(t.Context()))
	require.Len(t, first.Deliveries("status=SUCCEEDED"), 1)
	require.Len(t, retry.Deliveries("status=SUCCEEDED"), 1)
	op := operator{testkit.Temporal(t, s.TemporalAddress), t}
	if !testkit.Direct() {
		require.NoError(t, op.result(first.Finished(firstEvent).WorkflowID))
	}
	require.NoError(t, op.result(retry.Finished(retryEvent).WorkflowID))
	first.requireOneDelivery(first.Finished(firstEvent), 1)
	retry.requireOneDelivery(retry.Finished(retryEvent), 2)
}

var curlLine = regexp.MustCompile(`curl (\S+) -H 'Authorization: Bearer (\S+)' -d '(.+)'\n`)

func TestTheDemoRunsTwiceOnOneFolder(t *testing.T) {
	t.Parallel()
	s := testkit.NewServer(t)
	s.Command[1] = "demo"
	for run := 1; run <= 2; run++ {
		require.NoError(t, s.Start(t.Context()))
		testkit.AwaitOutput(t, s.Process, "Ctrl-C")
		for _, want := range []string{"Webhook-Signature: v1,", `"invoiceId"`, "Signature verified.", s.URL, s.TemporalUI} {
			require.Contains(t, s.Output(), want)
		}
		line := curlLine.FindStringSubmatch(s.Output())
		require.NotNil(t, line)
		curl := rig.Client{URL: line[1], Key: line[2], Header: http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}}
		event := testkit.Expect[rig.Event](testkit.API{T: t, Client: curl}, http.StatusAccepted, "POST", line[3])
		testkit.AwaitOutput(t, s.Process, "Webhook-Id: "+event.ID)

		demo := testkit.OpenTenant(t, s.Client, "demo")
		demo.Settle()
		require.Len(t, demo.Deliveries("status=SUCCEEDED"), 2*run)
		require.Len(t, walk(demo.API, "/endpoints"), 1)
		require.Len(t, walk(demo.API, "/keys"), 1)
		require.Zero(t, s.Stop())
		require.NotContains(t, s.Output(), "level=", "the log has nothing to say")
	}
}
