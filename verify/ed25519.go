package verify

import (
	"crypto/ed25519"
	"errors"
	"slices"
	"strings"
)

// maxAsymmetric bounds the work that one request can ask for, since each
// Ed25519 signature takes its own pass over the body. Hookline sends two at most.
const maxAsymmetric = 8

// publicKey returns nil and no error for a secret that is not an Ed25519 key.
func (f format) publicKey(secret string) (ed25519.PublicKey, error) {
	text, isPublic := strings.CutPrefix(secret, "whpk_")
	switch {
	case f.asymmetric.header == "":
		return nil, nil
	case strings.HasPrefix(secret, "whsk_"):
		return nil, errors.New("is a private key; pass the public key, which starts with whpk_")
	case !isPublic:
		return nil, nil
	}
	key, err := decodeKey(text)
	if err != nil || len(key) != ed25519.PublicKeySize {
		return nil, errors.New("is not whpk_ followed by the base64 of 32 bytes")
	}
	return key, nil
}

func (v *Verifier) signedAsymmetrically(c claim, body []byte) bool {
	if len(v.publicKeys) == 0 {
		return false
	}
	content := append([]byte(c.signedHead), body...)
	return slices.ContainsFunc(v.publicKeys, func(key ed25519.PublicKey) bool {
		return slices.ContainsFunc(c.asymmetric[:min(len(c.asymmetric), maxAsymmetric)], func(signature []byte) bool {
			return ed25519.Verify(key, content, signature)
		})
	})
}
