package verify

import (
	"crypto/ed25519"
	"crypto/hmac"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"
)

// Verifier checks the requests of one endpoint. Make one with [New]. It is safe
// for concurrent use.
type Verifier struct {
	format       format
	keys         [][]byte
	publicKeys   []ed25519.PublicKey
	tolerance    time.Duration
	now          func() time.Time
	maxBodyBytes int64
}

// New returns a Verifier that accepts a request signed with any of the secrets.
// Pass both the old and the new one during a rotation. With [Standard] or
// [Svix], a secret may be an Ed25519 public key, which starts with whpk_.
//
// It fails on an unknown profile, a bad option, or a secret that is empty or
// not in the profile's form.
func New(profile Profile, secrets []string, opts ...Option) (*Verifier, error) {
	f, ok := formats[profile]
	if !ok {
		return nil, fmt.Errorf("verify: unknown profile %q; use one of %v", profile, slices.Sorted(maps.Keys(formats)))
	}
	if len(secrets) == 0 {
		return nil, errors.New("verify: no secret given; pass the endpoint's signing secret")
	}

	v := &Verifier{format: f, tolerance: defaultTolerance, now: time.Now, maxBodyBytes: defaultMaxBodyBytes}
	for i, secret := range secrets {
		if err := v.addSecret(secret); err != nil {
			return nil, fmt.Errorf("verify: secret %d of %d %w", i+1, len(secrets), err)
		}
	}
	for _, opt := range opts {
		if opt.apply == nil {
			continue
		}
		if err := opt.apply(v); err != nil {
			return nil, fmt.Errorf("verify: %w", err)
		}
	}
	return v, nil
}

func (v *Verifier) addSecret(secret string) error {
	if public, err := v.format.publicKey(secret); err != nil || public != nil {
		v.publicKeys = append(v.publicKeys, public)
		return err
	}
	key, err := v.format.key(secret)
	// Anyone can sign with an empty key, so an unset variable must stop the start.
	if strings.TrimSpace(secret) == "" || (err == nil && len(key) == 0) {
		return errors.New("is empty; pass the endpoint's signing secret")
	}
	v.keys = append(v.keys, key)
	return err
}

// Verify checks a request's signature and timestamp and returns its event. The
// body must be the bytes as they arrived: JSON that was parsed and written
// again no longer matches. Any error is an [*Error].
func (v *Verifier) Verify(header http.Header, body []byte) (Event, error) {
	c, err := v.format.readClaim(header)
	if err != nil {
		return Event{}, err
	}
	// The signature comes first so that ErrTimestamp is only ever reported
	// for a time that the sender vouched for.
	if !v.signed(c, body) && !v.signedAsymmetrically(c, body) {
		return Event{}, &Error{
			Err:    ErrSignature,
			Header: v.format.signature.header,
			detail: "matches no secret; check the secret, and that the body is unchanged",
		}
	}
	if err := v.checkAge(c.sentAt); err != nil {
		return Event{}, err
	}
	return v.format.readEvent(c, header, body), nil
}

// signed hashes the body once for each key, so that a request cannot multiply
// the work by listing many signatures.
func (v *Verifier) signed(c claim, body []byte) bool {
	for _, key := range v.keys {
		mac := hmac.New(sha256.New, key)
		mac.Write([]byte(c.signedHead))
		mac.Write(body)
		want := mac.Sum(nil)
		for _, signature := range c.signatures {
			if hmac.Equal(signature, want) {
				return true
			}
		}
	}
	return false
}

func (v *Verifier) checkAge(sentAt time.Time) error {
	age := v.now().Sub(sentAt)
	if age.Abs() <= v.tolerance {
		return nil
	}
	direction := "past"
	if age < 0 {
		direction = "future"
	}
	return &Error{
		Err:    ErrTimestamp,
		Header: v.format.timestamp.header,
		detail: fmt.Sprintf("is %s in the %s and the limit is %s; check both clocks",
			age.Abs().Round(time.Millisecond), direction, v.tolerance),
	}
}
