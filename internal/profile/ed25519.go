package profile

import (
	"bytes"
	"crypto/ed25519"
	"encoding/base64"
	"strings"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
)

// Standard Webhooks gives these spellings to Ed25519's keys and signatures.
const (
	privatePrefix   = "whsk_"
	PublicKeyPrefix = "whpk_"
	ed25519Format   = "v1a,"
)

// CheckEd25519 says why the profile's requests cannot carry an Ed25519 signature, if they cannot.
func (p *Profile) CheckEd25519() error {
	if !p.CarriesEd25519() {
		return domain.Invalid("signing", "the %s profile's signature header has room only for HMAC-SHA256, so its receivers could not tell an Ed25519 "+
			"signature from a wrong one; ed25519 needs a profile that signs as Standard Webhooks does, such as standard", p.Name)
	}
	return nil
}

// CarriesEd25519 reports whether the profile labels its signatures, and spells its secrets, as Standard Webhooks does.
func (p *Profile) CarriesEd25519() bool {
	s := p.Signature
	return s.Format == "v1,{mac}" && s.Encoding == "base64" && s.Separator == " " && p.Secret.Key != "text" && p.Secret.Prefix == "whsec_"
}

// SigningOf returns the kind of signature that a secret makes or, for a public key, checks.
func (p *Profile) SigningOf(secret string) domain.Signing {
	for _, prefix := range []string{privatePrefix, PublicKeyPrefix} {
		// Where any text can be an HMAC secret, or the profile's own have this prefix, it says nothing.
		if strings.HasPrefix(secret, prefix) && p.Secret.Key != "text" && !strings.HasPrefix(p.Secret.Prefix, prefix) {
			return domain.Ed25519
		}
	}
	return domain.HMAC
}

// GenerateSecret returns a fresh secret of a kind.
func (p *Profile) GenerateSecret(kind domain.Signing) string {
	if kind == domain.Ed25519 {
		return Ed25519Secret(seal.Random(ed25519.SeedSize))
	}
	return p.Secret.Generate()
}

// Ed25519Secret spells the private key of a 32-byte seed.
func Ed25519Secret(seed []byte) string {
	return privatePrefix + base64.StdEncoding.EncodeToString(ed25519.NewKeyFromSeed(seed))
}

// AcceptSecret validates a secret of either kind that is to sign.
func (p *Profile) AcceptSecret(secret string) error {
	switch {
	case p.SigningOf(secret) == domain.HMAC:
		return p.Secret.Accept(secret)
	case strings.HasPrefix(secret, PublicKeyPrefix):
		return domain.Invalid("secret", "secret is a public key, which cannot sign; give the private key, which starts with %s, or leave it out", privatePrefix)
	case privateKey(secret) == nil:
		return domain.Invalid("secret", "secret must be %q followed by the base64 of an Ed25519 private key: its 32-byte seed, or that and the public key", privatePrefix)
	}
	return p.CheckEd25519()
}

// AcceptVerifying validates a secret of either kind that is to check signatures.
func (p *Profile) AcceptVerifying(secret string) error {
	if !strings.HasPrefix(secret, PublicKeyPrefix) || p.SigningOf(secret) == domain.HMAC {
		return p.AcceptSecret(secret)
	}
	if publicKey(secret) == nil {
		return domain.Invalid("secret", "secret must be %q followed by the base64 of the 32 bytes of an Ed25519 public key", PublicKeyPrefix)
	}
	return p.CheckEd25519()
}

// PublicKey returns the public half of an Ed25519 secret, and "" for any other.
func (p *Profile) PublicKey(secret string) string {
	if p.SigningOf(secret) == domain.HMAC {
		return ""
	}
	return PublicKeyPrefix + base64.StdEncoding.EncodeToString(publicKey(secret))
}

func decodeKey(secret, prefix string) []byte {
	text, found := strings.CutPrefix(secret, prefix)
	raw, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(text, "="))
	if !found || err != nil {
		return nil
	}
	return raw
}

// privateKey returns nil for a secret that is not one.
func privateKey(secret string) ed25519.PrivateKey {
	raw := decodeKey(secret, privatePrefix)
	if len(raw) != ed25519.SeedSize && len(raw) != ed25519.PrivateKeySize {
		return nil
	}
	if key := ed25519.NewKeyFromSeed(raw[:ed25519.SeedSize]); bytes.HasPrefix(key, raw) {
		return key
	}
	return nil
}

// publicKey takes either half, and returns nil for anything else.
func publicKey(secret string) ed25519.PublicKey {
	if key := privateKey(secret); key != nil {
		return key.Public().(ed25519.PublicKey)
	}
	if raw := decodeKey(secret, PublicKeyPrefix); len(raw) == ed25519.PublicKeySize {
		return raw
	}
	return nil
}

// signEd25519 gives a signature that nothing verifies for a secret that an edit of the profile has turned into a bad key.
func signEd25519(secret string, content []byte) string {
	key := privateKey(secret)
	if key == nil {
		return ed25519Format
	}
	return ed25519Format + base64.StdEncoding.EncodeToString(ed25519.Sign(key, content))
}

func verifiesEd25519(secret string, content []byte, offered string) bool {
	key := publicKey(secret)
	return key != nil && ed25519.Verify(key, content, decodeKey(offered, ed25519Format))
}
