package profile

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// Signature is the recipe of a profile's HMAC-SHA256 signature.
type Signature struct {
	Content   string `yaml:"content"`
	Timestamp string `yaml:"timestamp"`
	Encoding  string `yaml:"encoding"`
	Format    string `yaml:"format"`
	// Separator joins several signatures. Without one, a request carries a single signature.
	Separator string `yaml:"separator"`
}

// attemptPlaceholders may stand in a header or in the signed content.
var attemptPlaceholders = slices.Concat(eventPlaceholders, []string{"deliveryId", "timestamp", "version"})

// Message is what one attempt sends.
type Message struct {
	Event      domain.Event
	DeliveryID string
	Body       []byte
	At         time.Time
}

// Sign returns the profile's headers for a message, signed with each secret that the format has room for. With no secret, the signature is masked.
func (p *Profile) Sign(m Message, secrets []string) map[string]string {
	value := func(name string) string {
		switch name {
		case "deliveryId":
			return m.DeliveryID
		case "version":
			return p.version
		case "timestamp":
			if p.Signature.Timestamp == "rfc3339" {
				return domain.FormatTime(m.At)
			}
			return strconv.FormatInt(m.At.Unix(), 10)
		}
		return p.eventValue(m.Event, name)
	}
	if !p.CanOverlap() {
		secrets = secrets[:min(1, len(secrets))]
	}
	signatures := make([]string, len(secrets))
	for i, secret := range secrets {
		signatures[i] = p.signature(secret, m.Body, value)
	}
	headers := map[string]string{"Content-Type": p.ContentType}
	for _, h := range p.Headers {
		headers[h.Name] = expand(h.Template, func(name string) string {
			if name == "signature" {
				return cmp.Or(strings.Join(signatures, p.Signature.Separator), domain.Mask)
			}
			return value(name)
		})
	}
	return headers
}

// CanOverlap reports whether a request can carry the signatures of two secrets.
func (p *Profile) CanOverlap() bool { return p.Signature.Separator != "" }

func (p *Profile) signature(secret string, body []byte, value func(string) string) string {
	if p.SigningOf(secret) == domain.Ed25519 {
		return signEd25519(secret, slices.Concat(p.signedParts(body, value)...))
	}
	mac := hmac.New(sha256.New, p.Secret.key(secret))
	for _, part := range p.signedParts(body, value) {
		mac.Write(part)
	}
	return strings.Replace(p.Signature.Format, "{mac}", encode(p.Signature.Encoding, mac.Sum(nil)), 1)
}

// signedParts returns the signed content in pieces, so that HMAC need not copy the body.
func (p *Profile) signedParts(body []byte, value func(string) string) [][]byte {
	before, after, _ := strings.Cut(p.Signature.Content, "{body}")
	return [][]byte{[]byte(expand(before, value)), body, []byte(expand(after, value))}
}

// checkerOf returns a test of one signature against a secret or a public key.
func (p *Profile) checkerOf(secret string, body []byte, value func(string) string) func(offered string) bool {
	if p.SigningOf(secret) == domain.Ed25519 {
		content := slices.Concat(p.signedParts(body, value)...)
		return func(offered string) bool { return verifiesEd25519(secret, content, offered) }
	}
	want := p.signature(secret, body, value)
	return func(offered string) bool { return hmac.Equal([]byte(offered), []byte(want)) }
}

func encode(encoding string, raw []byte) string {
	if encoding == "base64" {
		return base64.StdEncoding.EncodeToString(raw)
	}
	return hex.EncodeToString(raw)
}

// SigningHeaders returns the headers that a receiver must read to check the signature.
func (p *Profile) SigningHeaders() []Field {
	needed := append(placeholders(p.Signature.Content), "signature")
	return slices.DeleteFunc(slices.Clone(p.Headers), func(h Field) bool {
		return !slices.ContainsFunc(placeholders(h.Template), func(name string) bool { return slices.Contains(needed, name) })
	})
}

// SignsTime reports whether the signature covers the time of the attempt.
func (p *Profile) SignsTime() bool { return strings.Contains(p.Signature.Content, "{timestamp}") }

// Check verifies a received request by reading the profile's recipe backwards, so it
// serves an operator's own profiles too. It returns the signed time, if there is one.
func (p *Profile) Check(header http.Header, body []byte, secret string) (time.Time, error) {
	values := map[string]string{}
	for _, h := range p.SigningHeaders() {
		if header.Get(h.Name) == "" || !match(h.Template, header.Get(h.Name), values) {
			return time.Time{}, fmt.Errorf("the header %s is missing or malformed", h.Name)
		}
	}
	offered := []string{values["signature"]}
	if p.CanOverlap() {
		offered = strings.Split(values["signature"], p.Signature.Separator)
	}
	if !slices.ContainsFunc(offered, p.checkerOf(secret, body, func(name string) string { return values[name] })) {
		return time.Time{}, errors.New("the signature does not match the secret and the body")
	}
	if seconds, err := strconv.ParseInt(values["timestamp"], 10, 64); err == nil {
		return time.Unix(seconds, 0), nil
	}
	at, _ := time.Parse(time.RFC3339, values["timestamp"]) // Zero where the format signs no time.
	return at, nil
}
