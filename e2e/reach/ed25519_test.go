package reach

import (
	"bytes"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/rig"
	"github.com/hookline/hookline/internal/testkit"
	"github.com/hookline/hookline/verify"
)

// byNode follows the Standard Webhooks specification, and prints whether each signature is the key's.
const byNode = `
const crypto = require("node:crypto");
const [publicKey, id, timestamp, signatures] = process.argv.slice(1);
const der = Buffer.concat([Buffer.from("302a300506032b6570032100", "hex"), Buffer.from(publicKey.slice("whpk_".length), "base64")]);
const key = crypto.createPublicKey({ key: der, format: "der", type: "spki" });
const content = Buffer.concat([Buffer.from(id + "." + timestamp + "."), require("node:fs").readFileSync(0)]);
console.log(signatures.split(" ").map((s) => s.startsWith("v1a,") && crypto.verify(null, content, key, Buffer.from(s.slice(4), "base64"))).join(" "));`

func verdictsOf(t *testing.T, publicKey string, r testkit.Request) string {
	node := exec.CommandContext(t.Context(), testkit.Program(t, "node"), "-e", byNode, publicKey, r.Header.Get("webhook-id"), r.Header.Get("webhook-timestamp"), r.Header.Get("webhook-signature"))
	node.Stdin = bytes.NewReader(r.Body)
	out, err := node.CombinedOutput()
	require.NoError(t, err, "%s", out)
	return strings.TrimSpace(string(out))
}

func verifies(t *testing.T, secret string, r testkit.Request) bool {
	verifier, err := verify.New(verify.Standard, []string{secret})
	require.NoError(t, err)
	_, err = verifier.Verify(r.Header, r.Body)
	return err == nil
}

func next(s testkit.Scene) testkit.Request {
	s.Finished(s.Publish("invoice.paid", `"Zoë"`))
	requests := s.Receiver.Requests()
	return requests[len(requests)-1]
}

func TestNodeVerifiesEd25519ThroughARotation(t *testing.T) {
	t.Parallel()
	s := newScene(t, nil, JSON{"signing": "ed25519"})
	first, route := s.Target.PublicKey, "/endpoints/"+s.Target.ID
	require.Regexp(t, `^whpk_[A-Za-z0-9+/]{43}=$`, first)
	require.Equal(t, []string{first, first}, []string{s.Target.Secret, testkit.Expect[rig.Endpoint](s.API, http.StatusOK, "GET "+route+"/secret", nil).Secret})
	r := next(s)
	require.Equal(t, "true", verdictsOf(t, first, r))
	r.Body = append(r.Body, ' ')
	require.Equal(t, []any{"false", false}, []any{verdictsOf(t, first, r), verifies(t, first, r)})

	second := testkit.Expect[rig.Endpoint](s.API, http.StatusOK, "POST "+route+"/rotate-secret", nil).PublicKey
	require.Equal(t, second, s.Endpoint(s.Target.ID).PublicKey)
	r = next(s)
	require.Equal(t, []any{"true false", "false true", true, true}, []any{verdictsOf(t, second, r), verdictsOf(t, first, r), verifies(t, first, r), verifies(t, second, r)})
	third := testkit.Expect[rig.Endpoint](s.API, http.StatusOK, "POST "+route+"/rotate-secret", JSON{"overlap": "0s"}).PublicKey
	r = next(s)
	require.Equal(t, []any{"true", false}, []any{verdictsOf(t, third, r), verifies(t, second, r)})
	require.NotContains(t, shown(s.Tenant), "whsk_")

	moved, whole := newTenant(t), exportOf(s.Tenant, "?secrets=true")
	require.Equal(t, []string{"created", "unchanged"}, []string{importInto(moved, whole), importInto(moved, whole)})
	s.Tenant = moved
	require.Equal(t, "true", verdictsOf(t, third, next(s)))
}

func TestChangingTheKindOfSignatureMissesNothing(t *testing.T) {
	t.Parallel()
	s := newScene(t, nil)
	require.Equal(t, []string{"hmac", ""}, []string{s.Target.Signing, s.Target.PublicKey})
	stock, err := standardwebhooks.NewWebhook(s.Target.Secret)
	require.NoError(t, err)
	publicKey := s.Patch(s.Target.ID, JSON{"signing": "ed25519"}).PublicKey
	require.Equal(t, publicKey, s.Patch(s.Target.ID, JSON{"signing": "Ed25519"}).PublicKey, "a repeat changes nothing")
	r := next(s)
	require.Equal(t, "true false", verdictsOf(t, publicKey, r))
	require.NoError(t, stock.Verify(r.Body, r.Header))

	require.Empty(t, s.Patch(s.Target.ID, JSON{"signing": "hmac"}).PublicKey)
	r = next(s)
	require.Equal(t, "false true", verdictsOf(t, publicKey, r))
	require.NoError(t, stock.Verify(r.Body, r.Header), "going back brings the secret back")
}

func TestListenChecksEd25519(t *testing.T) {
	t.Parallel()
	// This is the first test vector of RFC 8032.
	const seed, publicKey = "whsk_nWGxne/9WmC6hEr0kuwsxERJxWl7MmkZcDusAxyuf2A=", "whpk_11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo="
	listener, address := testkit.Launch(t, nil, "listen", "--listen", "127.0.0.1:0", "--secret", publicKey), regexp.MustCompile(`http://\S+`)
	testkit.Eventually(t, "it listens", func() bool { return address.MatchString(listener.Output()) })
	tn, url := newTenant(t), address.FindString(listener.Output())
	e := tn.AddEndpoint(url, JSON{"secret": seed})
	require.Equal(t, []any{"ed25519", publicKey, 200}, []any{e.Signing, e.PublicKey, try(tn, e).StatusCode})
	require.Equal(t, 401, try(tn, tn.AddEndpoint(url, JSON{"signing": "ed25519"})).StatusCode)

	for want, fields := range map[string]JSON{
		"secret: .* public key, which cannot sign": {"secret": publicKey},
		"secret: .* 32-byte seed":                  {"secret": seed[:30]},
		"secret: .* is for ed25519":                {"secret": seed, "signing": "hmac"},
		"signing: .* hmac or ed25519":              {"signing": "rsa"},
	} {
		require.Regexp(t, want, refusal(tn, fields))
	}
	require.Regexp(t, "signing: the h profile.* only for HMAC", refusal(testkit.NewTenant(t, server(t).Client, "h"), JSON{"signing": "ed25519"}))
}
