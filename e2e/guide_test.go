package e2e

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/ports"
	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// manual runs the shell blocks of a page, with free ports in place of the usual ones.
type manual struct {
	t      *testing.T
	blocks []string
	dir    string
	env    []string
	places map[string]string
}

func openManual(t *testing.T, page string) *manual {
	m := &manual{t: t, dir: t.TempDir(), places: map[string]string{}}
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)\n *```").FindAllStringSubmatch(testkit.ReadRepoFile(t, page), -1) {
		m.blocks = append(m.blocks, block[1])
	}
	for _, port := range []string{"8080", "9000", "3000", "7233", "8233"} {
		at, err := ports.Free()
		require.NoError(t, err)
		m.places[port] = fmt.Sprint(at.Port())
	}
	m.env = []string{
		"HOOKLINE_URL=" + m.at("http://127.0.0.1:8080"),
		"HOOKLINE_TEMPORAL_LISTEN=" + m.at("127.0.0.1:7233"), "HOOKLINE_TEMPORAL_UI_LISTEN=" + m.at("127.0.0.1:8233"),
	}
	require.NoError(t, os.Symlink(testkit.Binary(t), filepath.Join(m.dir, "hookline")))
	return m
}

func (m *manual) at(text string) string {
	return regexp.MustCompile(`:(8080|9000|3000|7233|8233)\b`).ReplaceAllStringFunc(text, func(port string) string { return ":" + m.places[port[1:]] })
}

// run starts the block that holds a text, after replacing pairs of texts in it.
func (m *manual) run(holding string, pairs ...string) *rig.Process {
	m.t.Helper()
	i := slices.IndexFunc(m.blocks, func(block string) bool { return strings.Contains(block, holding) })
	require.GreaterOrEqual(m.t, i, 0, "no block has %q", holding)
	// exec lets the end of the test stop the program, and not just its shell.
	pairs = append(pairs, "./hookline serve", "exec ./hookline serve --listen 127.0.0.1:8080", "./hookline listen", "exec ./hookline listen --listen 127.0.0.1:9000")
	p, err := rig.Launch(m.env, "sh", "-ec", "cd "+m.dir+"\n"+m.at(strings.NewReplacer(pairs...).Replace(m.blocks[i])))
	require.NoError(m.t, err)
	m.t.Cleanup(p.Kill)
	testkit.ShowOnFailure(m.t, holding, p)
	return p
}

func TestTheReadmeEndsInAVerifiedWebhook(t *testing.T) {
	t.Parallel()
	readme := openManual(t, "README.md")
	testkit.AwaitOutput(t, readme.run("hookline serve", "CGO_ENABLED=0 go build ./cmd/hookline", ""), "is ready")
	testkit.AwaitOutput(t, readme.run("hookline listen"), "Signature verified.")
}

func TestTheGuideEndsInAVerifiedWebhookInTheEmbeddedDashboard(t *testing.T) {
	t.Parallel()
	b, guide := openBrowser(t), openManual(t, "docs/guide.md")
	out, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-o", guide.dir, testkit.RepoPath(t, "examples/shop")).CombinedOutput()
	require.NoError(t, err, "%s", out)

	testkit.AwaitOutput(t, guide.run("hookline serve"), "is ready")
	keys := guide.run("/api/v1/keys")
	require.Zero(t, keys.Wait(testkit.Patience))
	key := regexp.MustCompile(`hk_service_\w{20,}`).FindString(keys.Output())
	guide.run("examples/shop", "PASTE_THE_KEY", key, "go run ./examples/shop", "exec ./shop -listen localhost:3000")
	shop := rig.Client{URL: guide.at("http://localhost:3000")}
	testkit.Eventually(t, "the shop answers", func() bool { _, err := shop.Do(t.Context(), http.MethodGet, "/", nil); return err == nil })

	b.visit(shop.URL)
	frame := b.in("webhooks")
	frame.sees("header", "Shop")
	frame.click("[data-open=add]")
	frame.fill("#add-url", guide.at("http://127.0.0.1:9000"))
	frame.click(`#add [value="order.paid"]`)
	frame.follow("#add .primary")
	receiver := guide.run("hookline listen", "PASTE_THE_SECRET", frame.text("#revealed"))
	testkit.AwaitOutput(t, receiver, "Listening")
	b.follow("#pay")
	testkit.AwaitOutput(t, receiver, "Signature verified.")
	frame.follow(`.tabs a[href$="/deliveries"]`)
	frame.sees("#log", "Succeeded")
	require.NotContains(t, frame.text("body")+frame.eval("document.title"), "Hookline")
}
