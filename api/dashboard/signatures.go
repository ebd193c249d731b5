package dashboard

import (
	"bytes"
	"cmp"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/hex"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/profile"
	"github.com/hookline/hookline/internal/snippet"
)

// signaturesView is derived from the profile's recipe, so it is right for an operator's own profiles too.
type signaturesView struct {
	*frame
	Ed25519 bool

	Languages []snippet.Language
	Language  snippet.Language
	// PackageCall is empty where no package knows the format, and under a brand, whose customers do not see Hookline's name.
	Verifier, PackageCall string

	ExampleSecret  string
	ExampleHeaders map[string]string
	ExampleBody    []byte
}

func showSignatures(v *visit) (err error) {
	p := v.scope.Profile
	page := signaturesView{
		frame:     v.frame("Verify signatures", "signatures", v.base()+"/signatures"),
		Ed25519:   v.query("signing") == string(domain.Ed25519) && p.CarriesEd25519(),
		Languages: snippet.Languages, Language: snippet.LanguageOf(v.query("language")),
	}
	signing, secret := domain.HMAC, exampleSecret(p.Secret)
	if page.Ed25519 {
		signing, secret = domain.Ed25519, profile.Ed25519Secret(sampleBytes(ed25519.SeedSize))
	}
	if page.Verifier, err = snippet.Verifier(page.Language, p, signing); err == nil && !page.Look.Branded {
		page.PackageCall, err = snippet.PackageCall(page.Language, p, signing)
	}
	if err != nil {
		return err
	}
	example := firstExample(v.scope.Catalog)
	message := profile.Message{Event: example, DeliveryID: exampleDeliveryID, Body: p.BodyOf(example), At: exampleTime}
	page.ExampleSecret, page.ExampleHeaders, page.ExampleBody = cmp.Or(p.PublicKey(secret), secret), p.Sign(message, []string{secret}), message.Body
	return v.render("signatures", page)
}

func sampleBytes(n int) []byte { return bytes.Repeat([]byte("sample"), n)[:n] }

func exampleSecret(s profile.Secret) string {
	raw := sampleBytes(s.Bytes)
	if s.Encoding == "base64" {
		return s.Prefix + base64.StdEncoding.EncodeToString(raw)
	}
	return s.Prefix + hex.EncodeToString(raw)
}
