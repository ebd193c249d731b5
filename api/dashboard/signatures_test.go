package dashboard_test

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/testkit"
)

// The page's verifier is generated, so it is run against the page's own example for every profile.
func TestTheShownVerifierAcceptsTheShownExample(t *testing.T) {
	node, s := testkit.Program(t, "node"), newSite(t)
	r := s.byKey(adminKey)
	headerLine := regexp.MustCompile(`<span class="key">(.*?):</span> (.*)`)
	run := func(p *profile.Profile, page reply) {
		_, example, _ := strings.Cut(page.Body.String(), `id="example-headers"`)
		headers := map[string]string{}
		for _, m := range headerLine.FindAllStringSubmatch(example, -1) {
			headers[strings.ToLower(m[1])] = html.UnescapeString(m[2])
		}
		script := page.code("verifier") + fmt.Sprintf(`
			const [secret, headers, body] = [%q, %s, Buffer.from(%s)];
			const signedAt = Date.parse("2026-01-15T09:30:00Z");
			Date.now = () => signedAt;
			console.log(verify(secret, headers, body), verify(secret, headers, body.subarray(1)), verify(secret, {}, body));
			Date.now = () => signedAt + 301000;
			console.log(verify(secret, headers, body));`,
			page.code("example-secret"), must(json.Marshal(headers)), must(json.Marshal(page.code("example-body"))))
		out, err := exec.CommandContext(t.Context(), node, "--input-type=module", "--eval", script).CombinedOutput()
		want := fmt.Sprintf("true false false\n%t\n", !strings.Contains(p.Signature.Content, "{timestamp}"))
		if err != nil || string(out) != want {
			t.Errorf("%s: printed %q (%v), want %q\n%s", p.Name, out, err, want, script)
		}
	}
	for _, p := range s.service.Profiles().All() {
		s.tenant(p.Name, p.Name)
		r.get("/tenants/" + p.Name + "/catalog").is(http.StatusOK).has(p.Catalog.Types()...)
		run(p, r.get("/tenants/"+p.Name+"/signatures").is(http.StatusOK))
		if asymmetric := r.get("/tenants/" + p.Name + "/signatures?signing=ed25519"); p.Name == "standard" || p.Name == "svix" {
			run(p, asymmetric.has("whpk_", "v1a,").lacks("whsk_", "createHmac"))
		} else {
			asymmetric.is(http.StatusOK).lacks("Ed25519")
		}
	}
}

func TestTheSignaturesPageOffersThreeLanguages(t *testing.T) {
	s := newSite(t)
	s.tenant("acme", "h")
	s.tenant("custom", "github")
	r := s.byKey(adminKey)
	for language, call := range map[string]string{"": "verifyWebhook(", "cobol": "verifyWebhook(", "python": "verify_webhook(", "go": "verify.New("} {
		page := r.get("/tenants/acme/signatures?language="+language).is(http.StatusOK).has("Node.js", "language=python", "language=go")
		require.Contains(t, strings.ToLower(page.code("verifier")), "x-h-webhook-signature")
		require.Contains(t, page.code("package-call"), call)
	}
	r.get("/tenants/custom/signatures?language=python").is(http.StatusOK).has("def verify(").lacks("package-call")
}
