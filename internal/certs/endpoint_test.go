package certs

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

func certify(t *testing.T, curve elliptic.Curve, lives ...time.Duration) (certs, keyPEM string) {
	key, err := ecdsa.GenerateKey(curve, rand.Reader)
	require.NoError(t, err)
	for _, life := range lives {
		template := &x509.Certificate{NotAfter: time.Now().Add(life)}
		der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
		require.NoError(t, err)
		certs += string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}))
	}
	der, err := x509.MarshalECPrivateKey(key)
	require.NoError(t, err)
	return certs, string(pem.EncodeToMemory(&pem.Block{Type: "EC PRIVATE KEY", Bytes: der}))
}

func TestTheRenewedOfTwoCertificatesIsTaken(t *testing.T) {
	c, _, err := Client(certify(t, elliptic.P256(), 5*domain.Day, 300*domain.Day))
	require.NoError(t, err)
	require.Equal(t, []any{1, false}, []any{strings.Count(c.ClientCert, "BEGIN"), c.ExpiresSoon()})
}

func TestAKeyThatTLSCannotUseIsRefused(t *testing.T) {
	_, _, err := Client(certify(t, elliptic.P224(), domain.Day))
	require.ErrorContains(t, err, "too short")
}
