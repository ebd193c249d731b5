package verify_test

import (
	"bytes"
	"encoding/base64"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/verify"
)

type manualRequest struct {
	Secret  string            `json:"secret"`
	Headers map[string]string `json:"headers"`
	Body    []byte            `json:"body"`

	name string
	want bool
}

// manualRequests signs with the official library, so that a mistake shared by
// the manual and this package cannot pass.
func manualRequests(t *testing.T) []manualRequest {
	const id, body = "evt_1", `{"type":"note.added","data":{"text":"Zoë & <co> 🎉"}}`
	now := time.Now()
	sign := func(secret string, at time.Time) string {
		signer, err := standardwebhooks.NewWebhook(secret)
		require.NoError(t, err)
		signature, err := signer.Sign(id, at, []byte(body))
		require.NoError(t, err)
		return signature
	}
	headers := func(id, stamp, signature string) map[string]string {
		return map[string]string{"webhook-id": id, "webhook-timestamp": stamp, "webhook-signature": signature}
	}
	unix := func(at time.Time) string { return strconv.FormatInt(at.Unix(), 10) }
	signedAt := func(at time.Time) map[string]string { return headers(id, unix(at), sign(secret, at)) }
	offering := func(signature string) map[string]string { return headers(id, unix(now), signature) }
	good, other := sign(secret, now), sign(otherSecret, now)
	keyless := "v1," + base64.StdEncoding.EncodeToString(mac(nil, id+"."+unix(now)+"."+body))

	return []manualRequest{
		{secret, signedAt(now), []byte(body), "good", true},
		{secret, offering(good + " " + other), []byte(body), "first of two signatures", true},
		{secret, offering(other + " " + good), []byte(body), "second of two signatures", true},
		{secret, signedAt(now), []byte(body + " "), "tampered body", false},
		{secret, headers("evt_2", unix(now), good), []byte(body), "tampered ID", false},
		{secret, signedAt(now.Add(-6 * time.Minute)), []byte(body), "stale", false},
		{secret, signedAt(now.Add(time.Hour)), []byte(body), "from the future", false},
		{secret, offering(other), []byte(body), "another secret", false},
		{secret, offering("v1,é"), []byte(body), "short signature outside ASCII", false},
		{secret, headers(id, "NaN", good), []byte(body), "unreadable timestamp", false},
		{secret, map[string]string{}, []byte(body), "no headers", false},
		{"", offering(keyless), []byte(body), "empty secret", false},
	}
}

func TestManualVerifiers(t *testing.T) {
	page, err := os.ReadFile("../docs/receivers.md")
	require.NoError(t, err)

	for _, language := range []struct {
		heading, extension string
		command            []string
	}{
		{"Go", ".go", []string{"go", "run", "driver.go", "verifier.go"}},
		{"Node", ".mjs", []string{"node", "driver.mjs"}},
		{"Python", ".py", []string{"python3", "driver.py"}},
	} {
		t.Run(language.heading, func(t *testing.T) {
			block := regexp.MustCompile("(?s)\n### " + language.heading + "\\s+```\\w+\\s(.*?)```").FindSubmatch(page)
			require.NotNil(t, block, "the manual has no code block under this heading")
			needProgram(t, language.command[0])

			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir, os.DirFS("testdata/drivers")))
			require.NoError(t, os.WriteFile(filepath.Join(dir, "verifier"+language.extension), block[1], 0o600))
			requests := manualRequests(t)
			input, err := json.Marshal(requests)
			require.NoError(t, err)

			var stderr strings.Builder
			cmd := exec.CommandContext(t.Context(), language.command[0], language.command[1:]...)
			cmd.Dir, cmd.Stdin, cmd.Stderr = dir, bytes.NewReader(input), &stderr
			output, err := cmd.Output()
			require.NoError(t, err, stderr.String())

			var verdicts []bool
			require.NoError(t, json.Unmarshal(output, &verdicts))
			require.Len(t, verdicts, len(requests))
			for i, r := range requests {
				require.Equal(t, r.want, verdicts[i], r.name)
			}
		})
	}
}

func TestPackageAgreesWithManual(t *testing.T) {
	for _, r := range manualRequests(t) {
		v, err := verify.New(verify.Standard, []string{r.Secret})
		if err == nil {
			_, err = v.Verify(toHeader(r.Headers), r.Body)
		}
		require.Equal(t, r.want, err == nil, "%s: %v", r.name, err)
	}
}

func needProgram(t *testing.T, name string) {
	t.Helper()
	if _, err := exec.LookPath(name); err == nil {
		return
	}
	if os.Getenv("HOOKLINE_TEST_REQUIRE_ALL") != "" {
		t.Fatalf("%s is not on PATH, and HOOKLINE_TEST_REQUIRE_ALL is set", name)
	}
	t.Skipf("%s is not on PATH; install it to test the manual's verifier", name)
}
