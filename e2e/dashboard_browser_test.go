package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/cdproto/page"
	"github.com/chromedp/cdproto/runtime"
	"github.com/chromedp/chromedp"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
)

// browser is a tab of a real Chromium that blocks third-party cookies, and can reach loopback and nothing else.
type browser struct {
	t   *testing.T
	ctx context.Context
	// frame names the iframe that it looks at, or is empty for the page itself.
	frame string
}

func findChromium(t *testing.T) string {
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome", "google-chrome-stable"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	testkit.Lacking(t, "the dashboard's tests need chromium or google-chrome on the PATH")
	return ""
}

// openBrowser fails the test if one of our scripts throws, or the content security policy blocks anything of ours.
func openBrowser(t *testing.T) *browser {
	profile := t.TempDir()
	require.NoError(t, os.Mkdir(filepath.Join(profile, "Default"), 0o700))
	require.NoError(t, os.WriteFile(filepath.Join(profile, "Default", "Preferences"), []byte(`{"profile":{"cookie_controls_mode":1}}`), 0o600))
	options := []chromedp.ExecAllocatorOption{
		chromedp.UserDataDir(profile),
		chromedp.ExecPath(findChromium(t)), chromedp.WindowSize(1280, 900), chromedp.WSURLReadTimeout(testkit.Patience),
		chromedp.Flag("no-sandbox", os.Getuid() == 0),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
	}
	for _, flag := range []string{
		"headless", "disable-gpu", "disable-quic", "no-first-run", "disable-background-networking", "disable-component-update", "disable-sync",
		// Frames then stay in the tab's process, where the test can reach them. The rules between sites hold as before.
		"disable-site-isolation-trials",
	} {
		options = append(options, chromedp.Flag(flag, true))
	}
	// The test's own context ends before its cleanups, which is too early to close the browser in good order.
	allocator, release := chromedp.NewExecAllocator(context.WithoutCancel(t.Context()), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	messages, watched := chromedp.Console(ctx), make(chan struct{})
	go func() {
		defer close(watched)
		for m, err := range messages {
			if err != nil {
				return
			}
			ours := strings.Contains(m.URL, "/assets/dashboard.js") || strings.Contains(m.URL, "/tenants")
			if ours && (m.IsException() || m.Source == "security") {
				t.Errorf("the browser's console has, from %s: %s", m.URL, m)
			}
		}
	}()
	t.Cleanup(func() {
		_ = chromedp.Cancel(ctx)
		closeTab()
		release()
		<-watched
	})
	return &browser{t: t, ctx: ctx}
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, testkit.Patience)
	defer cancel()
	require.NoError(b.t, chromedp.Do(ctx, steps...))
}

func (b *browser) visit(url string) {
	b.t.Helper()
	b.do(chromedp.Navigate(url))
}

// eval returns the text of an expression. It is empty while a page is being replaced, or if the expression throws.
func (b *browser) eval(format string, args ...any) string {
	expression := "String(" + fmt.Sprintf(format, args...) + ")"
	if b.frame == "" {
		text, _ := chromedp.Run(b.ctx, chromedp.Evaluate[string](expression))
		return text
	}
	var text string
	if result, err := b.evalInFrame(expression); err == nil && result.ExceptionDetails == nil {
		_ = json.Unmarshal(result.Result.Value, &text)
	}
	return text
}

func (b *browser) evalInFrame(expression string) (result runtime.EvaluateResult, err error) {
	tree, err := chromedp.Call(b.ctx, page.GetFrameTree, cdp.Empty{})
	if err != nil {
		return result, err
	}
	for _, child := range tree.FrameTree.ChildFrames {
		if child.Frame.Name == b.frame {
			world, err := chromedp.Call(b.ctx, page.CreateIsolatedWorld, page.CreateIsolatedWorldParams{FrameID: child.Frame.ID, WorldName: "test"})
			if err != nil {
				return result, err
			}
			return chromedp.Call(b.ctx, runtime.Evaluate, runtime.EvaluateParams{Expression: expression, ContextID: world.ExecutionContextID})
		}
	}
	return result, errors.New("there is no such frame")
}

// in looks at the iframe with a name, which must have no border.
func (b *browser) in(frame string) *browser { return &browser{t: b.t, ctx: b.ctx, frame: frame} }

func (b *browser) text(selector string) string {
	return b.eval(`document.querySelector(%q).innerText`, selector)
}

func (b *browser) await(what string, condition func() bool) {
	b.t.Helper()
	if !rig.Until(b.ctx, testkit.Patience, condition) {
		b.t.Fatalf("gave up waiting until %s; %s shows:\n%s", what, b.eval("location"), b.text("body"))
	}
}

// sees waits, without reloading, until an element shows a text.
func (b *browser) sees(selector, text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("%s shows %q", selector, text), func() bool { return strings.Contains(b.text(selector), text) })
}

// click uses the mouse on whatever is at the element's place, since a live update may replace the node itself.
func (b *browser) click(selector string) {
	b.t.Helper()
	var x, y float64
	b.await(selector+" can be clicked", func() bool {
		_, err := fmt.Sscan(b.eval(`((element) => {
			element.scrollIntoView({block: "center"});
			const box = element.getClientRects()[0], x = box.x + box.width / 2, y = box.y + box.height / 2;
			return document.readyState === "complete" && element.contains(document.elementFromPoint(x, y)) ? x + " " + y : "";
		})(document.querySelector(%q))`, selector), &x, &y)
		return err == nil
	})
	var left, top float64
	if b.frame != "" {
		_, err := fmt.Sscan(b.in("").eval(`((box) => box.x + " " + box.y)(document.querySelector("iframe[name=%s]").getBoundingClientRect())`, b.frame), &left, &top)
		require.NoError(b.t, err)
	}
	b.do(chromedp.MouseClickXY(left+x, top+y))
}

// loads waits until an action has led to a new page.
func (b *browser) loads(action func()) {
	b.t.Helper()
	b.eval(`document.documentElement.dataset.left = true`)
	action()
	b.await("a new page has loaded", func() bool {
		return b.eval(`!document.documentElement.dataset.left && document.readyState`) == "complete"
	})
}

func (b *browser) follow(selector string) {
	b.t.Helper()
	b.loads(func() { b.click(selector) })
}

// fill types over an input's text.
func (b *browser) fill(selector, text string) {
	b.t.Helper()
	b.click(selector)
	b.eval(`document.activeElement.select()`)
	b.do(chromedp.KeyEvent("\b" + text))
}

// pressEnter sends the key and its character as one event, as a keyboard does.
// KeyEvent sends the character apart, and it lands in whatever the key has just focused.
func (b *browser) pressEnter() {
	b.t.Helper()
	key := input.DispatchKeyEventParams{Type: input.DispatchKeyEventTypeKeyDown, Key: "Enter", Code: "Enter", Text: "\r", WindowsVirtualKeyCode: '\r'}
	_, err := chromedp.Call(b.ctx, input.DispatchKeyEvent, key)
	require.NoError(b.t, err)
}

// choose opens a dialog from an endpoint's menu.
func (b *browser) choose(dialog string) {
	b.t.Helper()
	b.click("#menu-button")
	b.click("#menu [data-open=" + dialog + "]")
}

func (b *browser) signInAsOperator(server *rig.Server) {
	b.t.Helper()
	b.visit(server.URL)
	b.fill("#sign-in-key", rig.AdminKey)
	b.loads(b.pressEnter)
	b.sees("h1", "Overview")
}

func dashboardLinkOf(tenant testkit.Tenant) string {
	return testkit.Expect[struct{ URL string }](tenant.API, http.StatusCreated, "POST /dashboard-links", testkit.JSON{}).URL
}
