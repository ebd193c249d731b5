package app

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"log/slog"
	"os"

	"github.com/hookline/hookline/internal/certs"
)

func readBlocks(flag, path, derType string) (blocks []pem.Block, err error) {
	raw, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read %s: %w", flag, err)
	}
	return certs.Blocks(raw, derType), nil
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
