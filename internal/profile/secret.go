package profile

import (
	"encoding/base64"
	"encoding/hex"
	"strings"
	"unicode"

	"github.com/hookline/hookline/internal/domain"
	"github.com/hookline/hookline/internal/seal"
)

// Secret says how a profile's signing secrets look and how they become a key.
type Secret struct {
	Prefix   string `yaml:"prefix"`
	Encoding string `yaml:"encoding"`
	Bytes    int    `yaml:"bytes"`
	// Key is "decoded" for the bytes behind the prefix, or "text" for the whole string.
	Key      string `yaml:"key"`
	Readable bool   `yaml:"readable"`
}

const (
	minSecretBytes = 8
	maxSecretBytes = 512
)

// Generate returns a fresh secret.
func (s Secret) Generate() string {
	return s.Prefix + encode(s.Encoding, seal.Random(s.Bytes))
}

// Accept validates a secret that comes from another sender. It is lenient about
// form, because the receiver already has that secret and will not change.
func (s Secret) Accept(secret string) error {
	if len(secret) < minSecretBytes || len(secret) > maxSecretBytes || strings.Trim(secret, "*") == "" {
		return domain.Invalid("secret", "secret must be the real secret, %d to %d characters long", minSecretBytes, maxSecretBytes)
	}
	if secret != strings.TrimSpace(secret) || strings.ContainsFunc(secret, unicode.IsControl) {
		return domain.Invalid("secret", "secret has a control character, or a space at one end; remove it")
	}
	if len(s.key(secret)) < minSecretBytes {
		return domain.Invalid("secret", "secret must be %q followed by the %s of at least %d bytes", s.Prefix, s.Encoding, minSecretBytes)
	}
	return nil
}

// key returns nil for a secret that does not decode.
func (s Secret) key(secret string) []byte {
	if s.Key == "text" {
		return []byte(secret)
	}
	decode, text := hex.DecodeString, strings.TrimPrefix(secret, s.Prefix)
	if s.Encoding == "base64" {
		decode, text = base64.RawStdEncoding.DecodeString, strings.TrimRight(text, "=")
	}
	key, err := decode(text)
	if err != nil {
		return nil
	}
	return key
}
