package certs

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

const (
	// maxText is small because every turn of the endpoint reads its certificates.
	maxText = 32 << 10
	// maxKeyBytes admits RSA of 8,192 bits. Checking and using a longer key would take seconds.
	maxKeyBytes = 5000
	clockSkew   = time.Hour

	certField, keyField, caField = "tls.clientCert", "tls.clientKey", "tls.ca"
)

// HasKey reports whether a text holds a private key.
func HasKey(text string) bool { return strings.Contains(text, "PRIVATE KEY-----") }

// Authorities checks the certificates of a private CA, and returns them in plain PEM.
func Authorities(text string) (string, error) {
	if HasKey(text) {
		return "", domain.Invalid(caField, "%s holds a private key; give only the authority's certificate", caField)
	}
	certificates, err := readCertificates(caField, text)
	return writeCertificates(certificates), err
}

// Client checks a client certificate against its key. It returns the chain, leaf first, and the key, both in plain PEM.
func Client(certText, keyText string) (c domain.Certificates, keyPEM string, err error) {
	chain, err := readCertificates(certField, certText)
	if err != nil {
		return c, "", err
	}
	key, keyPEM, err := readKey(keyText)
	if err != nil {
		return c, "", err
	}
	public, _ := key.Public().(interface{ Equal(crypto.PublicKey) bool })
	isLeaf := func(c *x509.Certificate) bool { return public != nil && public.Equal(c.PublicKey) }
	var leaf *x509.Certificate
	for _, candidate := range chain {
		// A renewed certificate may have been added to the file of the old one.
		if isLeaf(candidate) && (leaf == nil || candidate.NotAfter.After(leaf.NotAfter)) {
			leaf = candidate
		}
	}
	if leaf == nil {
		return c, "", domain.Invalid(keyField, "%s does not match the client certificate; give the key that it was issued for", keyField)
	}
	if leaf.NotBefore.After(time.Now().Add(clockSkew)) {
		return c, "", domain.Invalid(certField, "%s is not valid until %s; give it then", certField, domain.FormatTime(leaf.NotBefore))
	}
	chain = slices.Insert(slices.DeleteFunc(chain, isLeaf), 0, leaf)
	return domain.Certificates{ClientCert: writeCertificates(chain), Subject: domain.Printable(leaf.Subject.String(), 512), ExpiresAt: leaf.NotAfter}, keyPEM, nil
}

func readCertificates(field, text string) (certificates []*x509.Certificate, err error) {
	if err := domain.CheckText(field, text, maxText); err != nil {
		return nil, err
	}
	for _, block := range Blocks([]byte(text), "") {
		if block.Type != "CERTIFICATE" {
			continue
		}
		certificate, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, domain.Invalid(field, "%s: certificate %d cannot be read (%v); check that all of it was copied", field, len(certificates)+1, err)
		}
		certificates = append(certificates, certificate)
	}
	if len(certificates) == 0 {
		return nil, domain.Invalid(field, "%s must be PEM that starts with -----BEGIN CERTIFICATE-----; convert a .der, .p7b or .pfx file with openssl", field)
	}
	return certificates, nil
}

func writeCertificates(certificates []*x509.Certificate) string {
	var text []byte
	for _, c := range certificates {
		text = append(text, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: c.Raw})...)
	}
	return string(text)
}

// readKey never quotes the key or a parser's words about it.
func readKey(text string) (_ crypto.Signer, keyPEM string, _ error) {
	blocks := Blocks([]byte(text), "")
	i := slices.IndexFunc(blocks, func(b pem.Block) bool { return strings.HasSuffix(b.Type, "PRIVATE KEY") })
	switch {
	case text == "":
		return nil, "", domain.Invalid(keyField, "%s is required with a client certificate", keyField)
	case strings.Contains(text, "ENCRYPTED"):
		return nil, "", domain.Invalid(keyField, "%s has a passphrase; remove it with openssl pkey", keyField)
	case i < 0:
		return nil, "", domain.Invalid(keyField, "%s must be PEM that starts with -----BEGIN PRIVATE KEY-----", keyField)
	case len(blocks[i].Bytes) > maxKeyBytes:
		return nil, "", domain.Invalid(keyField, "%s is too long; an RSA key may have up to 8,192 bits", keyField)
	}
	key, err := parseKey(blocks[i].Bytes)
	if err != nil {
		return nil, "", domain.Invalid(keyField, "%s is not a whole RSA, ECDSA or Ed25519 key; check that all of it was copied, and that it is not for RSA-PSS alone", keyField)
	}
	if isTooWeak(key) {
		return nil, "", domain.Invalid(keyField, "%s is too short for TLS; use RSA with 2,048 bits, or ECDSA with P-256", keyField)
	}
	return key, string(pem.EncodeToMemory(&blocks[i])), nil
}

// isTooWeak reports whether Go's TLS would refuse to sign with a key.
func isTooWeak(key crypto.Signer) bool {
	switch k := key.(type) {
	case *rsa.PrivateKey:
		return k.N.BitLen() < 1024
	case *ecdsa.PrivateKey:
		return k.Params().BitSize < 256
	}
	return false
}

func parseKey(der []byte) (crypto.Signer, error) {
	if key, err := x509.ParsePKCS1PrivateKey(der); err == nil {
		return key, nil
	}
	if key, err := x509.ParseECPrivateKey(der); err == nil {
		return key, nil
	}
	key, err := x509.ParsePKCS8PrivateKey(der)
	if signer, ok := key.(crypto.Signer); ok {
		return signer, nil
	}
	return nil, errors.Join(err, errors.New("the key cannot sign"))
}
