package egress

import (
	"bufio"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/hookline/hookline/internal/domain"
)

var rsaKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// selfSigned returns a certificate whose common name is host.test, and a pool that trusts it.
func selfSigned(t *testing.T, alternativeNames ...string) (tls.Certificate, *x509.CertPool) {
	key, err := rsaKey()
	require.NoError(t, err)
	template := &x509.Certificate{Subject: pkix.Name{CommonName: "host.test"}, DNSNames: alternativeNames, NotAfter: time.Now().Add(time.Hour)}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	parsed, err := x509.ParseCertificate(der)
	require.NoError(t, err)
	roots := x509.NewCertPool()
	roots.AddCert(parsed)
	return tls.Certificate{Certificate: [][]byte{der}, PrivateKey: key}, roots
}

func TestWhatOnlyLegacyTLSAllowsIsNamed(t *testing.T) {
	for name, row := range map[string]struct {
		names  []string
		server *tls.Config
	}{
		"TLS 1.0":          {[]string{"host.test"}, &tls.Config{MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS10}},
		"RSA key exchange": {[]string{"host.test"}, &tls.Config{MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{tls.TLS_RSA_WITH_AES_128_GCM_SHA256}}},
		"a common name":    {nil, &tls.Config{}},
	} {
		t.Run(name, func(t *testing.T) {
			n := newNet(t)
			cert, roots := selfSigned(t, row.names...)
			row.server.Certificates = []tls.Certificate{cert}
			n.serveTLS(hostV4, ok, row.server)
			c := n.client(Config{Roots: roots})
			legacy := func(c *Client, url string) Reply {
				reply, err := c.Post(t.Context(), Request{Target: target(t, url), Body: []byte("{}"), TLS: TLS{Legacy: true}})
				require.NoError(t, err)
				return reply
			}
			require.Equal(t, http.StatusOK, legacy(c, "https://host.test").StatusCode)
			strict := post(t, c, "https://host.test")
			require.Equal(t, domain.KindTLS, strict.Kind, "another endpoint does not get the legacy connection")
			require.Contains(t, strict.Problem, "tls.legacy")
			require.Contains(t, legacy(c, "https://other.test").Problem, "not other.test")
			require.Contains(t, legacy(n.client(Config{Roots: x509.NewCertPool()}), "https://host.test").Problem, "--ca-file")
		})
	}
}

// Go's own server cannot renegotiate.
func TestAReceiverMayRenegotiateAfterTheRequest(t *testing.T) {
	if _, err := exec.LookPath("openssl"); err != nil {
		// This is testkit.Lacking, whose imports would take minutes to instrument for fuzzing.
		require.Empty(t, os.Getenv("HOOKLINE_TEST_REQUIRE_ALL"), "openssl is not on the PATH")
		t.Skip("openssl is not on the PATH")
	}
	cert, roots := selfSigned(t, "host.test")
	file := filepath.Join(t.TempDir(), "server.pem")
	require.NoError(t, os.WriteFile(file, append(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert.Certificate[0]}),
		pem.EncodeToMemory(&pem.Block{Type: "RSA PRIVATE KEY", Bytes: x509.MarshalPKCS1PrivateKey(cert.PrivateKey.(*rsa.PrivateKey))})...), 0o600))
	server := exec.CommandContext(t.Context(), "openssl", "s_server", "-accept", "127.0.0.1:0", "-cert", file, "-tls1_2", "-state")
	commands, err := server.StdinPipe()
	require.NoError(t, err)
	output, err := server.StdoutPipe()
	require.NoError(t, err)
	server.Stderr = server.Stdout
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	lines := bufio.NewScanner(output)
	await := func(text string) string {
		for lines.Scan() {
			if _, rest, found := strings.Cut(lines.Text(), text); found {
				return rest
			}
		}
		assert.Fail(t, "openssl never printed "+text)
		return ""
	}
	n := newNet(t)
	n.routes[hostV4] = await("ACCEPT ")
	go func() {
		await("POST / HTTP/1.1")
		// R renegotiates, and asks for a client certificate.
		_, _ = io.WriteString(commands, "R\n")
		await("write finished")
		_, _ = io.WriteString(commands, emptyOK)
	}()
	reply := post(t, n.client(Config{Roots: roots}), "https://host.test")
	require.Equal(t, http.StatusOK, reply.StatusCode, reply.Problem)
}
