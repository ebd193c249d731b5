package dashboard

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"
	"regexp"
	"slices"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
)

// signaturesView is derived from the profile's recipe, so it is right for an operator's own profiles too.
type signaturesView struct {
	*frame
	// Headers are those that verifying needs.
	Headers  []profile.Field
	Timed    bool
	Ed25519  bool
	Verifier string

	ExampleSecret  string
	ExampleHeaders map[string]string
	ExampleBody    []byte
}

func showSignatures(v *visit) error {
	p := v.scope.Profile
	example, secret := firstExample(v.scope.Catalog), exampleSecret(p.Secret)
	asymmetric := v.query("signing") == string(domain.Ed25519) && p.CarriesEd25519()
	if asymmetric {
		secret = profile.Ed25519Secret(sampleBytes(ed25519.SeedSize))
	}
	message := profile.Message{Event: example, DeliveryID: exampleDeliveryID, Body: p.BodyOf(example), At: exampleTime}
	return v.render("signatures", signaturesView{
		frame:   v.frame("Verify signatures", "signatures", v.base()+"/signatures"),
		Headers: signingHeaders(p), Timed: isTimed(p), Ed25519: asymmetric, Verifier: nodeVerifier(p, asymmetric),
		ExampleSecret: cmp.Or(p.PublicKey(secret), secret), ExampleHeaders: p.Sign(message, []string{secret}), ExampleBody: message.Body,
	})
}

func sampleBytes(n int) []byte { return bytes.Repeat([]byte("sample"), n)[:n] }

func exampleSecret(s profile.Secret) string {
	raw := sampleBytes(s.Bytes)
	if s.Encoding == "base64" {
		return s.Prefix + base64.StdEncoding.EncodeToString(raw)
	}
	return s.Prefix + hex.EncodeToString(raw)
}

var placeholder = regexp.MustCompile(`\{([A-Za-z]+)\}`)

func isTimed(p *profile.Profile) bool { return strings.Contains(p.Signature.Content, "{timestamp}") }

func signingHeaders(p *profile.Profile) []profile.Field {
	needed := func(name string) bool { return name == "{signature}" || strings.Contains(p.Signature.Content, name) }
	return slices.DeleteFunc(slices.Clone(p.Headers), func(h profile.Field) bool {
		return !slices.ContainsFunc(placeholder.FindAllString(h.Template, -1), needed)
	})
}
