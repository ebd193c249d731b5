package cluster

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"google.golang.org/grpc/codes"
)

// front puts TLS before the cluster's Temporal, as a hosted service has, and returns the flags that reach it.
// It refuses a call for which judge returns any code but OK. Given clients, it demands one of their certificates.
func (c *cluster) front(t *testing.T, clients *x509.CertPool, judge func(*http.Request) codes.Code) (address, roots string) {
	quiet := log.New(io.Discard, "", 0)
	plain := &http.Transport{Protocols: &http.Protocols{}}
	plain.Protocols.SetUnencryptedHTTP2(true)
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: c.temporalAddress})
	proxy.Transport, proxy.ErrorLog = plain, quiet
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if code := judge(r); code != codes.OK {
			w.Header().Set("Content-Type", "application/grpc")
			w.Header().Set("Grpc-Status", strconv.Itoa(int(code)))
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	server.EnableHTTP2, server.Config.ErrorLog = true, quiet
	if clients != nil {
		server.TLS = &tls.Config{ClientAuth: tls.RequireAndVerifyClientCert, ClientCAs: clients}
	}
	server.StartTLS()
	t.Cleanup(func() {
		server.Close()
		plain.CloseIdleConnections()
	})
	return "--temporal-address=" + server.Listener.Addr().String(), "--temporal-tls-ca=" + writePEM(t, "CERTIFICATE", server.Certificate().Raw)
}

func writePEM(t *testing.T, kind string, der []byte) string {
	path := filepath.Join(t.TempDir(), "file.pem")
	require.NoError(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}

// clientCertificate returns the flags that present a new certificate, and a pool that trusts it.
func clientCertificate(t *testing.T) (certFlag, keyFlag string, trusting *x509.CertPool) {
	public, private, err := ed25519.GenerateKey(rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth}}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	require.NoError(t, err)
	certificate, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	require.NoError(t, err)
	trusting = x509.NewCertPool()
	trusting.AddCert(certificate)
	return "--temporal-tls-cert=" + writePEM(t, "CERTIFICATE", der), "--temporal-tls-key=" + writePEM(t, "PRIVATE KEY", key), trusting
}
