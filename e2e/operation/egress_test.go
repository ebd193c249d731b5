package operation

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"runtime"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/testkit"
)

const onceProfile = "{name: once, retry: {delays: []}}"

// tlsReceiver starts a receiver with a self-signed certificate, and returns its URL and the certificate's file.
func tlsReceiver(t *testing.T) (url, certFile string) {
	t.Helper()
	public, key, err := ed25519.GenerateKey(nil)
	require.NoError(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, public, key)
	require.NoError(t, err)
	certFile = filepath.Join(t.TempDir(), "ca.pem")
	require.NoError(t, os.WriteFile(certFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: der}), 0o600))
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) {}))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: [][]byte{der}, PrivateKey: key}}}
	server.StartTLS()
	t.Cleanup(server.Close)
	return server.URL, certFile
}

func TestAnAllowedNetworkWithAPrivateCA(t *testing.T) {
	t.Parallel()
	private, privateCA := tlsReceiver(t)
	public, systemCA := tlsReceiver(t)
	unknown, _ := tlsReceiver(t)
	server := testkit.NewServer(t, "--allow-network=127.0.0.1/32", "--ca-file", privateCA, testkit.Profiles(t, onceProfile))
	server.Env = append(server.Env, "SSL_CERT_FILE="+systemCA)
	require.NoError(t, server.Start(t.Context()))

	kinds := map[string]string{private: "", unknown: "TLS"}
	if runtime.GOOS == "linux" { // Other systems ignore SSL_CERT_FILE.
		kinds[public] = ""
	}
	for url, kind := range kinds {
		tenant := testkit.NewTenant(t, server.Client, "once")
		tenant.AddEndpoint(url)
		attempt := tenant.Finished(tenant.Publish("a", "1")).Attempts[0]
		require.Equal(t, kind, attempt.ErrorKind, attempt.Error)
	}
	plain := object{"url": testkit.NewReceiver(t, nil).URL, "eventTypes": []string{"*"}}
	require.Contains(t, testkit.NewTenant(t, server.Client, "once").Refused(http.StatusBadRequest, "POST /endpoints", plain).Error, "--allow-http")
}

func TestAProxyCarriesOnlyWhatIsAllowed(t *testing.T) {
	t.Parallel()
	receiver := testkit.NewReceiver(t, nil)
	always := []string{"--allow-http", "--proxy", testkit.Squid(t, "http_access allow all").URL}
	server := testkit.Serve(t, append(always, "--allow-network=127.0.0.1")...)
	tenant := testkit.NewTenant(t, server.Client, "standard")
	endpoint := tenant.AddEndpoint(receiver.URL + "/h")
	require.Equal(t, "SUCCEEDED", tenant.Finished(tenant.Publish("a", "1")).Status)

	server.Kill()
	server.Args = always
	require.NoError(t, server.Start(t.Context()))
	blocked := tenant.Finished(tenant.Publish("a", "2"))
	require.Equal(t, "BLOCKED_ADDRESS", blocked.FailureReason)
	require.Len(t, blocked.Attempts, 1, "there is no retry")
	require.Len(t, receiver.Requests(), 1)
	require.Contains(t, tenant.Refused(http.StatusBadRequest, "PATCH /endpoints/"+endpoint.ID, object{"url": receiver.URL}).Error, "--allow-network")
}

func TestABadEgressFlagStopsTheStart(t *testing.T) {
	t.Parallel()
	for flag, value := range map[string]string{"--allow-network": "127.0.0.0/33", "--proxy": "user:hunter2@proxy", "--ca-file": testkit.RepoPath(t, "go.mod")} {
		server := testkit.NewServer(t, flag, value)
		require.NoError(t, server.Launch())
		require.Positive(t, server.Wait(testkit.Patience))
		require.Contains(t, server.Output(), flag)
		require.NotContains(t, server.Output(), "hunter2")
	}
}
