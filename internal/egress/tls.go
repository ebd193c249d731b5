package egress

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/hookline/hookline/internal/domain"
)

// Go gives a received alert no type that could be tested.
var alertOfCertificate = regexp.MustCompile(`certificate|access denied`)

// secure closes the connection if the handshake fails.
func (c *Client) secure(ctx context.Context, plain net.Conn, way route) (net.Conn, error) {
	// IIS renegotiates TLS 1.2 after it has read the request, to ask for a client certificate that may be optional.
	cfg := &tls.Config{ServerName: way.host, RootCAs: c.Roots, Renegotiation: tls.RenegotiateFreelyAsClient}
	cfg.ClientSessionCache = sessions{store: c.sessions}
	// asked is only read after a handshake that failed, when no renegotiation can set it.
	asked := false
	cfg.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		asked = true
		return way.identity.show(), nil
	}
	if way.identity != nil {
		cfg.RootCAs, cfg.ClientSessionCache = way.identity.roots, sessions{c.sessions, way.identity.serial}
	}
	if way.legacyTLS {
		allowLegacy(cfg)
	}
	conn := tls.Client(plain, cfg)
	err := conn.HandshakeContext(ctx)
	if err == nil {
		return conn, nil
	}
	_ = plain.Close()
	if ctx.Err() != nil {
		return nil, err
	}
	op, _ := errors.AsType[*net.OpError](err)
	cutOff := errors.Is(err, io.EOF) || op != nil && (op.Op == "read" || op.Op == "write")
	return nil, &failure{kind: domain.KindTLS, problem: explainHandshake(err, way, asked), mayBeTheProxy: cutOff}
}

// allowLegacy still checks the certificate's chain, dates and name.
func allowLegacy(cfg *tls.Config) {
	cfg.MinVersion, cfg.ClientSessionCache = tls.VersionTLS10, nil
	for _, suite := range slices.Concat(tls.CipherSuites(), tls.InsecureCipherSuites()) {
		if !strings.Contains(suite.Name, "RC4") {
			cfg.CipherSuites = append(cfg.CipherSuites, suite.ID)
		}
	}
	// A post-quantum key share spreads the first message over two packets, which some firewalls drop.
	cfg.CurvePreferences = []tls.CurveID{tls.X25519, tls.CurveP256, tls.CurveP384, tls.CurveP521}
	cfg.InsecureSkipVerify = true
	cfg.VerifyConnection = func(state tls.ConnectionState) error {
		return verifyWithCommonName(state.PeerCertificates, cfg.RootCAs, cfg.ServerName)
	}
}

// verifyWithCommonName is the usual check, but a certificate with no alternative names is known by its common name.
func verifyWithCommonName(certificates []*x509.Certificate, roots *x509.CertPool, host string) error {
	leaf, intermediates := *certificates[0], x509.NewCertPool()
	for _, certificate := range certificates[1:] {
		intermediates.AddCert(certificate)
	}
	chains, err := leaf.Verify(x509.VerifyOptions{Roots: roots, Intermediates: intermediates})
	if err != nil {
		return err
	}
	// An authority's limits on names are checked against the alternative names alone.
	limited := slices.ContainsFunc(chains[0], func(c *x509.Certificate) bool { return len(c.PermittedDNSDomains)+len(c.ExcludedDNSDomains) > 0 })
	if len(leaf.DNSNames)+len(leaf.IPAddresses) == 0 && !limited {
		leaf.DNSNames = []string{leaf.Subject.CommonName}
	}
	return leaf.VerifyHostname(host)
}

// explainHandshake is told whether the receiver asked for a client certificate.
func explainHandshake(err error, way route, asked bool) string {
	const allow = "turn on legacy TLS for the endpoint (tls.legacy)"
	problem := fmt.Sprint("The TLS handshake failed: ", withoutAddresses(err))
	wrongName, misnamed := errors.AsType[x509.HostnameError](err)
	_, untrusted := errors.AsType[x509.UnknownAuthorityError](err)
	_, invalid := errors.AsType[*tls.CertificateVerificationError](err)
	_, notTLS := errors.AsType[tls.RecordHeaderError](err)
	switch {
	case untrusted:
		return problem + ". The receiver must send its intermediate certificates. Give a private authority in the endpoint's tls.ca; the operator can trust one for all endpoints with --ca-file"
	case asked:
		return problem + clientCertHint(way)
	case way.legacyTLS || notTLS:
		return problem
	case misnamed && len(wrongName.Certificate.DNSNames)+len(wrongName.Certificate.IPAddresses) == 0:
		return problem + ". Reissue the certificate with a subject alternative name, or " + allow
	case invalid:
		return problem
	}
	return problem + ". If the receiver has only TLS 1.0 or 1.1, or only ciphers with RSA key exchange, " + allow
}

func clientCertHint(way route) string {
	switch shown := way.identity.show(); {
	case shown.Leaf == nil:
		return ". The receiver asks for a client certificate; give the endpoint one (tls.clientCert)"
	case time.Now().After(shown.Leaf.NotAfter):
		return ". The endpoint's client certificate expired at " + domain.FormatTime(shown.Leaf.NotAfter)
	}
	return ". Check that the receiver trusts the endpoint's client certificate, and that this comes with its intermediate certificates"
}
