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

// Box encrypts with AES-256-GCM.
type Box struct {
	aead cipher.AEAD
}

// NewKey returns a fresh encryption key.
func NewKey() string {
	return base64.StdEncoding.EncodeToString(Random(keyBytes))
}

// NewBox takes a key as the base64 of 32 bytes.
func NewBox(key string) (*Box, error) {
	raw, err := base64.StdEncoding.DecodeString(strings.TrimSpace(key))
	if err != nil || len(raw) != keyBytes {
		return nil, errors.New("the encryption key is not the base64 of 32 bytes; data opens only with the key that it was written with, so check that this was copied whole (for a new install: openssl rand -base64 32)")
	}
	return newBox(raw)
}

// BoxOf returns a box that only the holder of a token can open. The token's stored hash does not give its key.
func BoxOf(token string) (*Box, error) {
	key, err := hkdf.Key(sha256.New, []byte(token), nil, "hookline box", keyBytes)
	if err != nil {
		return nil, err
	}
	return newBox(key)
}

func newBox(key []byte) (*Box, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return &Box{aead: aead}, err
}

// Seal encrypts plain for one owner, so that it cannot be copied to another's row.
func (b *Box) Seal(owner string, plain []byte) []byte {
	return b.aead.Seal(nil, nil, plain, []byte(owner))
}

// Open reverses Seal.
func (b *Box) Open(owner string, sealed []byte) ([]byte, error) {
	return b.aead.Open(nil, nil, sealed, []byte(owner))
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
