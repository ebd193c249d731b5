// Package seal encrypts credentials for storage and makes and hashes tokens.
package seal

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"strings"
)

const keyBytes = 32

// Key encrypts with AES-256-GCM.
type Key struct {
	aead cipher.AEAD
	// ID tells keys apart, and gives nothing of them away.
	ID string
}

// NewKey returns the text of a fresh encryption key.
func NewKey() string {
	return base64.StdEncoding.EncodeToString(Random(keyBytes))
}

// ParseKey takes a key as the base64 of 32 bytes.
func ParseKey(text string) (*Key, error) {
	raw, err := base64.StdEncoding.DecodeString(strings.TrimSpace(text))
	if err != nil || len(raw) != keyBytes {
		return nil, errors.New("the encryption key is not the base64 of 32 bytes; data opens only with the key that it was written with, so check that this was copied whole (for a new install: openssl rand -base64 32)")
	}
	return newKey(raw)
}

// KeyOf returns a key that only the holder of a token has. The token's stored hash does not give it.
func KeyOf(token string) (*Key, error) {
	raw, err := hkdf.Key(sha256.New, []byte(token), nil, "hookline box", keyBytes)
	if err != nil {
		return nil, err
	}
	return newKey(raw)
}

func newKey(raw []byte) (*Key, error) {
	block, err := aes.NewCipher(raw)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return &Key{aead: aead, ID: Hash("key id " + string(raw))[:16]}, err
}

// Seal encrypts plain for one owner, so that it cannot be copied to another's row.
func (k *Key) Seal(owner string, plain []byte) []byte {
	return k.aead.Seal(nil, nil, plain, []byte(owner))
}

// Open reverses Seal.
func (k *Key) Open(owner string, sealed []byte) ([]byte, error) {
	return k.aead.Open(nil, nil, sealed, []byte(owner))
}

// Box holds the encryption keys that a process was given. It only opens, since the store says which of them seals.
type Box struct {
	Current *Key
	// Previous is nil except while the key is being changed.
	Previous *Key
}

// Open decrypts what either key has sealed.
func (b Box) Open(owner string, sealed []byte) ([]byte, error) {
	plain, err := b.Current.Open(owner, sealed)
	if err != nil && b.Previous != nil {
		return b.Previous.Open(owner, sealed)
	}
	return plain, err
}

// Random returns n unguessable bytes.
func Random(n int) []byte {
	raw := make([]byte, n)
	_, _ = rand.Read(raw) // It never fails: the runtime stops the program instead.
	return raw
}

// NewToken returns a bearer token with 192 random bits.
func NewToken(prefix string) string {
	return prefix + hex.EncodeToString(Random(24))
}

// Hash is the stored form of a token. Tokens are random, so a slow hash would add nothing.
func Hash(token string) string {
	sum := sha256.Sum256([]byte(token))
	return hex.EncodeToString(sum[:])
}
