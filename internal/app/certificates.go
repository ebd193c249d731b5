package app

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/asn1"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"regexp"
	"strings"
	"unicode"
)

var pemBlock = regexp.MustCompile(`-----BEGIN ([A-Z0-9 ]+)-----((?:[^-]|-[^-])*)`)

// readBlocks reads a file of PEM, however its parts were saved and joined, or of DER, which it takes for derType.
// A block that is not base64 has no bytes.
func readBlocks(flag, path, derType string) (blocks []pem.Block, err error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", flag, err)
	}
	// PEM is ASCII, so without the other bytes it is free of UTF-16 and of byte-order marks, in any mixture.
	text := bytes.Map(func(r rune) rune {
		if r == 0 || r > unicode.MaxASCII {
			return -1
		}
		return r
	}, raw)
	for _, m := range pemBlock.FindAllSubmatch(text, -1) {
		der, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(string(m[2])), ""))
		if err != nil {
			der = nil
		}
		blocks = append(blocks, pem.Block{Type: string(m[1]), Bytes: der})
	}
	if len(blocks) == 0 {
		return derBlocks(raw, derType), nil
	}
	return blocks, nil
}

// derBlocks returns the values that raw begins with, if any.
func derBlocks(raw []byte, blockType string) (blocks []pem.Block) {
	for {
		var value asn1.RawValue
		rest, err := asn1.Unmarshal(raw, &value)
		if err != nil || value.Tag != asn1.TagSequence {
			return blocks
		}
		blocks, raw = append(blocks, pem.Block{Type: blockType, Bytes: value.FullBytes}), rest
	}
}

// roots returns the system's roots and those in the file, or nil if there is no file.
func roots(flag, path string, log *slog.Logger) (*x509.CertPool, error) {
	if path == "" {
		return nil, nil
	}
	blocks, err := readBlocks(flag, path, "CERTIFICATE")
	if err != nil {
		return nil, err
	}
	pool, err := x509.SystemCertPool()
	if err != nil {
		pool = x509.NewCertPool()
	}
	var faults []error
	trusted := 0
	for i, block := range blocks {
		if block.Type == "TRUSTED CERTIFICATE" {
			// OpenSSL's notes on one may say that it is not to be trusted.
			faults = append(faults, fmt.Errorf("entry %d is in OpenSSL's own format; convert it with openssl x509", i+1))
		} else if block.Type != "CERTIFICATE" {
			continue
		} else if certificate, err := x509.ParseCertificate(block.Bytes); err != nil {
			faults = append(faults, fmt.Errorf("entry %d: %w", i+1, err))
		} else {
			pool.AddCert(certificate)
			trusted++
		}
	}
	if trusted == 0 {
		return nil, errors.Join(append([]error{fmt.Errorf("%s %s holds no certificate in PEM or DER; convert a .p7b or .pfx file with openssl", flag, path)}, faults...)...)
	}
	if len(faults) > 0 {
		// Bundles from elsewhere often hold an old root that Go refuses, which is no reason not to start.
		log.Warn("some certificates of "+flag+" cannot be read and are not trusted", "error", errors.Join(faults...))
	}
	return pool, nil
}

// keyPair reads a client certificate and its key.
func keyPair(certFlag, certPath, keyFlag, keyPath string) (tls.Certificate, error) {
	certificate, certErr := asPEM(certFlag, certPath, "CERTIFICATE")
	key, keyErr := asPEM(keyFlag, keyPath, "PRIVATE KEY")
	if err := errors.Join(certErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(certificate, key)
	if err != nil {
		return pair, fmt.Errorf("cannot load %s with %s, which must have no passphrase: %w", certFlag, keyFlag, err)
	}
	return pair, nil
}

func asPEM(flag, path, derType string) (text []byte, err error) {
	blocks, err := readBlocks(flag, path, derType)
	for _, block := range blocks {
		text = append(text, pem.EncodeToMemory(&block)...)
	}
	return text, err
}
